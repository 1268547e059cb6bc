"""`safety.on_fault: stop`: one robot's fault stops all, with no central node."""

from __future__ import annotations

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.supervisor.machine import Decision
from sync_nodes.agent.supervisor.stops import Condition, Level, Reason, Stop
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings

_ENABLE_SPREAD = 0.2  # s by which two agents may hear the operator apart
_STOP = Stop(
    Reason.FLEET_STOP,
    "stopped with the fleet, as a robot had a fault; publish true on fleet/enable to go on",
    Level.OK,
)


class FleetStop:
    """Each agent passes on the last step at which any robot had a fault.

    An agent stops if that step is later than the one at which it was last enabled.

    Attributes:
        stops: this tick's stop, if there is one.
    """

    def __init__(self, settings: AgentSettings) -> None:
        self.fault_step = 0
        self.stops: list[Stop] = []
        self._is_wanted = settings.safety.on_fault == "stop"
        self._spread = ticks_in(_ENABLE_SPREAD, settings.rate) + 1
        self._disabled_at = 0  # the last step at which this agent was not enabled
        self._is_reporting = False
        # A fleet that starts by itself must get past the faults that discovery causes.
        self._is_armed = not settings.starts_enabled

    def update(self, step: int, faults: list[Stop], last: Decision, table: NeighbourTable) -> None:
        """Take in this robot's `faults` since `step`, and what its neighbours say."""
        if not self._is_wanted:
            return
        has_fault = bool(faults or last.of_kind(Condition.FAULT))
        is_cleared = any(stop.reason is Reason.CLEARED for stop in faults)
        self._is_armed |= not has_fault
        if not last.is_enabled:
            self._disabled_at = step - 1
        is_cause = (has_fault and self._is_armed and not is_cleared) or table.has_lost_a_robot()
        # Even a brief fault is reported until the operator answers, so that no one misses it.
        self._is_reporting = is_cause or (
            self._is_reporting and _STOP in last.stops and not is_cleared
        )
        heard = (neighbour.fault_step for neighbour in table)
        self.fault_step = max(self.fault_step, step * self._is_reporting, *heard)
        is_news = self.fault_step > self._disabled_at + self._spread
        self.stops = [_STOP] if is_cause or is_news else []
