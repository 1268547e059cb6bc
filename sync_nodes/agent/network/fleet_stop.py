"""One machine's trouble stops all, with no central node."""

from __future__ import annotations

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Kind, Level, Reason, Stop
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings

_ENABLE_SPREAD = 0.2  # s by which two agents may hear the operator apart
_DISCOVERY = 3.0  # s by which two agents that start by themselves may become ready apart
_ADVICE = "repair or clear that one, and publish true on fleet/enable"
_PENDING = Stop(Reason.FLEET_STOP_PENDING, "waiting to hear whether the fault has ended", Level.OK)
# The stops of a neighbour that does not run with the others.
_LEFT_BEHIND = {
    each.code for each in Reason if each.stops_fleet or each.kind in (Kind.DISABLE, Kind.TRIP)
} - {Reason.FLEET_STOP.code}


class FleetStop:
    """Each agent passes on the last step at which any agent gave cause to stop the fleet.

    An agent stops if that step is later than the one at which it was last enabled. An earlier step
    that is new to it makes it wait, until each neighbour has sent a message with no new report.
    So after an enable, those that hear the faulty agent do not move while its fault lasts. Others
    may, for as long as its reports are lost or late.
    Without `safety.on_fault: stop`, the only cause is a clock that was set back.

    Attributes:
        stop: this tick's, if there is one.
    """

    def __init__(self, settings: AgentSettings) -> None:
        self.fault_step = 0
        self.stop: Stop | None = None
        self._on_any_fault = settings.safety.on_fault == "stop"
        # An agent that starts by itself must first get past the stops of discovery.
        self._is_armed = not settings.starts_enabled
        self._spread = ticks_in(_ENABLE_SPREAD, settings.rate) + 1
        grace = _DISCOVERY if settings.starts_enabled else 2 * _ENABLE_SPREAD
        self._grace = ticks_in(grace + settings.round_trip, settings.rate)
        self._disabled_at = self._stopped_at = 0  # the last step at which this agent was
        self._is_reporting = False
        self._reported_at = 0  # the last step that brought a new report
        self._heard: list[int] = []  # each neighbour's `fault_step`, a tick ago

    def update(self, tick: Tick, last: Decision, coming: Decision, table: NeighbourTable) -> None:
        """Take in the last tick's decision, the one that is coming, and what the neighbours say."""
        step = tick.step - 1
        cause = "the clock was set back" if coming.has(Reason.CLOCK_RESET) else None
        if self._on_any_fault:
            cause = self._cause(step, coming, table)
        # Even a brief cause is reported until the operator answers, so that no one misses it.
        is_unanswered = self._is_reporting and any(
            stop.reason is Reason.FLEET_STOP for stop in last.latched
        )
        self._is_reporting = bool(cause) or (is_unanswered and not coming.has(Reason.CLEARED))
        heard = [neighbour.fault_step for neighbour in table.rows]
        newest = max([self.fault_step, step * self._is_reporting, *heard])
        # A late report may be below our own `fault_step`. It starts no wait, but prolongs one.
        if newest > self.fault_step or (self.stop and heard != self._heard):
            self._reported_at = step
        self.fault_step, self._heard = newest, heard
        if not last.is_enabled:
            self._disabled_at = step - 1  # the last decision is a tick old
        if cause or self.fault_step > self._disabled_at + self._spread:
            message = f"stopped with the fleet, as {cause or 'another agent has stopped'}"
            self.stop = Stop(Reason.FLEET_STOP, f"{message}; {_ADVICE}", Level.OK)
        else:
            self.stop = _PENDING if self.fault_step and self._is_in_doubt(tick, table) else None

    def _is_in_doubt(self, tick: Tick, table: NeighbourTable) -> bool:
        """Say whether the reports may still be going on, for all that has been heard since."""
        ages = (tick.number - row.heard_at for row in table.rows if not row.is_silent)
        return tick.step - max(ages, default=1) < self._reported_at + self._spread

    def _cause(self, step: int, coming: Decision, table: NeighbourTable) -> str | None:
        own = next((stop for stop in coming.stops if stop.reason.stops_fleet), None)
        self._is_armed |= not own
        if coming.stops:
            self._stopped_at = step
        if own and self._is_armed and not coming.has(Reason.CLEARED):
            return f"this agent reported {own.reason.label}"
        for row in table.rows:
            if row.is_lost:
                return f"{row.name} fell silent"
            is_left_behind = row.stop in _LEFT_BEHIND and not (row.is_silent or row.is_cleared)
            if is_left_behind and step > self._stopped_at + self._grace:
                return f"{row.name} was stopped"
        return None
