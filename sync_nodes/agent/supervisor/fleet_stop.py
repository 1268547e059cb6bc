"""`safety.on_fault: stop`: one robot's trouble stops all, with no central node."""

from __future__ import annotations

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.supervisor.machine import Supervisor
from sync_nodes.agent.supervisor.stops import Condition, Level, Reason, Stop
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings

_ENABLE_SPREAD = 0.2  # s by which two agents may hear the operator apart
_STOP = Stop(
    Reason.FLEET_STOP,
    "stopped with the fleet, as a robot has stopped or is silent; repair or clear that one, and "
    "publish true on fleet/enable",
    Level.OK,
)


class FleetStop:
    """Each agent passes on the last step at which any robot gave cause to stop the fleet.

    An agent stops if that step is later than the one at which it was last enabled.

    Attributes:
        stops: this tick's stop, if there is one.
        is_armed: a robot that has only just started must first get past the stops of discovery.
    """

    def __init__(self, settings: AgentSettings) -> None:
        self.fault_step, self.is_armed = 0, not settings.starts_enabled
        self.stops: list[Stop] = []
        self._is_wanted = settings.safety.on_fault == "stop"
        self._spread = ticks_in(_ENABLE_SPREAD, settings.rate) + 1
        self._disabled_at = 0  # the last step at which this agent was not enabled
        self._is_reporting = False

    def update(
        self, step: int, own_stops: list[Stop], supervisor: Supervisor, table: NeighbourTable
    ) -> None:
        """Take in this robot's stops since `step`, and what its neighbours say."""
        if not self._is_wanted:
            return
        last, is_cleared = supervisor.decision, any(s.reason is Reason.CLEARED for s in own_stops)
        is_cause = self._is_cause(own_stops, supervisor) and not is_cleared
        is_cause |= table.has_lost_a_robot()
        # Even a brief cause is reported until the operator answers, so that no one misses it.
        is_unanswered = self._is_reporting and _STOP in last.stops and not is_cleared
        self._is_reporting = is_cause or is_unanswered
        heard = (neighbour.fault_step for neighbour in table)
        self.fault_step = max(self.fault_step, step * self._is_reporting, *heard)
        if not last.is_enabled:
            self._disabled_at = step - 1  # the last decision is a tick old
        is_news = self.fault_step > self._disabled_at + self._spread
        self.stops = [_STOP] if is_cause or is_news else []

    def _is_cause(self, own_stops: list[Stop], supervisor: Supervisor) -> bool:
        """Only stops count that the supervisor is about to keep in force."""
        kept = supervisor.preview(own_stops)
        is_stopped = bool(kept.of_kind(Condition.FAULT)) or any(s in kept.stops for s in own_stops)
        self.is_armed |= not is_stopped
        return is_stopped and self.is_armed
