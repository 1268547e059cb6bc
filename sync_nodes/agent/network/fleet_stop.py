"""`safety.on_fault: stop`: one machine's trouble stops all, with no central node."""

from __future__ import annotations

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings

_ENABLE_SPREAD = 0.2  # s by which two agents may hear the operator apart

_STOP = Stop(
    Reason.FLEET_STOP,
    "stopped with the fleet, as an agent has a fault or is silent; repair or clear that one, and "
    "publish true on fleet/enable",
    Level.OK,
)
_PENDING = Stop(Reason.FLEET_STOP_PENDING, "waiting to hear whether the fault has ended", Level.OK)


class FleetStop:
    """Each agent passes on the last step at which any agent gave cause to stop the fleet.

    An agent stops if that step is later than the one at which it was last enabled. After an
    enable it waits until the reports have ended, so it does not move if the cause is still there.

    Attributes:
        stop: this tick's, if there is one.
    """

    def __init__(self, settings: AgentSettings) -> None:
        self.fault_step = 0
        self.stop: Stop | None = None
        # An agent that starts by itself must first get past the stops of discovery.
        self._is_armed = not settings.starts_enabled
        self._spread = ticks_in(_ENABLE_SPREAD, settings.rate) + 1
        self._disabled_at = 0  # the last step at which this agent was not enabled
        self._is_reporting = False

    def update(self, step: int, last: Decision, coming: Decision, table: NeighbourTable) -> None:
        """Take in the decision at `step`, the one that is coming, and what the neighbours say."""
        is_cleared = coming.has(Reason.CLEARED)
        is_stopped = any(stop.reason.stops_fleet for stop in coming.stops)
        self._is_armed |= not is_stopped
        is_cause = (is_stopped and self._is_armed and not is_cleared) or table.has_lost_an_agent()
        # Even a brief cause is reported until the operator answers, so that no one misses it.
        is_unanswered = self._is_reporting and _STOP in last.latched and not is_cleared
        self._is_reporting = is_cause or is_unanswered
        heard = (neighbour.fault_step for neighbour in table)
        self.fault_step = max(self.fault_step, step * self._is_reporting, *heard)
        if not last.is_enabled:
            self._disabled_at = step - 1  # the last decision is a tick old
        is_news = self.fault_step > self._disabled_at + self._spread
        is_recent = self.fault_step > max(step - self._spread, 0)
        self.stop = _STOP if is_cause or is_news else _PENDING if is_recent else None
