"""The supervisor: once a tick it decides which stops are in force. Nothing else latches one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.agent.supervisor.operator import DISABLED, Enable, Operator
from sync_nodes.agent.supervisor.stops import Kind, Reason, Stop
from sync_nodes.scenario.parameters import AgentSettings


class Decision(NamedTuple):
    """The supervisor's answer for one tick. A machine follows its law only if there is no stop."""

    stops: tuple[Stop, ...] = ()  # all that are in force; the first is reported
    latched: tuple[Stop, ...] = ()  # those of them that last until the operator answers

    @property
    def stop(self) -> Stop | None:
        return self.stops[0] if self.stops else None

    @property
    def is_enabled(self) -> bool:
        """Whether the agent counts itself as part of a fleet that is to drive."""
        return not self.latched or all(stop.reason.kind is Kind.FAULT for stop in self.latched)

    @property
    def has_fault(self) -> bool:
        return bool(self.latched) and any(stop.reason.kind is Kind.FAULT for stop in self.latched)

    @property
    def hides_output(self) -> bool:
        """Whether the agent's output is in doubt."""
        return bool(self.stops) and any(stop.reason.hides_output for stop in self.stops)

    def has(self, reason: Reason) -> bool:
        return any(stop.reason == reason for stop in self.stops)


def decide(
    before: Decision, found: Sequence[Stop], enable: Enable | None, is_airborne: bool
) -> Decision:
    """Take one step, given the stops whose cause is present and any true from the operator.

    The true counts first. So a false and a true within one tick both count, and a stop overrules a
    true of the same tick.
    """
    if not (before.stops or found):
        return before
    is_disabled = any(stop.reason is Reason.DISABLED for stop in (*before.latched, *found))
    answered = {Kind.TRIP} if enable is Enable.NEW else set()
    if enable and is_disabled:
        # No one can have inspected a drone that is still in the air.
        answered = {Kind.DISABLE, Kind.TRIP} | (set() if is_airborne else {Kind.FAULT})
    latches = {Kind.FAULT} | (set() if enable else {Kind.DISABLE})
    is_disabled = is_disabled and not enable
    if is_airborne or not is_disabled:  # otherwise a trip interrupts nothing
        latches.add(Kind.TRIP)

    latched = {stop.reason: stop for stop in before.latched if stop.reason.kind not in answered}
    passing = []
    for stop in found:
        if stop.reason.kind in latches:
            latched.setdefault(stop.reason, stop)
        elif stop.reason.kind is not Kind.DISABLE and stop.reason not in latched:
            passing.append(stop)

    def precedence(stop: Stop) -> tuple[bool, int]:
        return is_disabled and stop.reason.kind is Kind.TRIP, stop.reason.rank

    stops = sorted([*latched.values(), *passing], key=precedence)
    return Decision(tuple(stops), tuple(stop for stop in stops if stop.reason in latched))


class Supervisor:
    """Keeps the last `decision`. Only `step` changes it."""

    def __init__(self, settings: AgentSettings) -> None:
        self.operator = Operator(settings)
        stops = () if self.operator.starts_enabled else (DISABLED,)
        self.decision, self._is_airborne = Decision(stops, stops), False

    def preview(self, found: Sequence[Stop] = ()) -> Decision:
        """Return what a step would decide now, without taking it."""
        operator = self.operator
        return decide(self.decision, [*operator.stops, *found], operator.enable, self._is_airborne)

    def step(self, found: Sequence[Stop], is_airborne: bool) -> Decision:
        """Decide on this tick."""
        self._is_airborne = is_airborne
        self.decision = self.preview(found)
        self.operator.mark_as_handled()
        return self.decision
