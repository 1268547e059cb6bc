"""The supervisor: a state machine that decides, once a tick, whether an agent may drive."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from sync_nodes.agent.supervisor.operator import DISABLED, Operator
from sync_nodes.agent.supervisor.stops import Condition, Stop


class State(Enum):
    """Only a running agent drives."""

    RUNNING = auto()
    PAUSED = auto()
    FAULTED = auto()
    TRIPPED = auto()
    LOCKED = auto()  # both faulted and tripped
    DISABLED = auto()


class Transition(NamedTuple):
    """One row of the table: from any of the `sources`, on a `condition`, to the `target`."""

    sources: tuple[State, ...]
    condition: Condition
    target: State


# A step goes through the rows once, from the top, and takes each that applies. So a false and a
# true within one tick both count, and a stop overrules a true of the same tick.
TRANSITIONS = (
    Transition(tuple(State), Condition.DISABLE, State.DISABLED),
    Transition((State.DISABLED,), Condition.ENABLE, State.RUNNING),
    Transition((State.DISABLED, State.TRIPPED), Condition.NEW_ENABLE, State.RUNNING),
    Transition((State.LOCKED,), Condition.NEW_ENABLE, State.FAULTED),
    Transition((State.RUNNING, State.PAUSED), Condition.FAULT, State.FAULTED),
    Transition((State.RUNNING, State.PAUSED), Condition.TRIP, State.TRIPPED),
    Transition((State.FAULTED,), Condition.TRIP, State.LOCKED),
    Transition((State.RUNNING,), Condition.PAUSE, State.PAUSED),
    Transition((State.PAUSED,), Condition.NO_PAUSE_LEFT, State.RUNNING),
)

# The kinds of stop that each state remembers after their cause has gone.
_LATCHES = {
    State.FAULTED: (Condition.FAULT,),
    State.TRIPPED: (Condition.TRIP,),
    State.LOCKED: (Condition.FAULT, Condition.TRIP),
    State.DISABLED: (Condition.DISABLE,),
}
_ENABLED = (State.RUNNING, State.PAUSED, State.FAULTED)


class Decision(NamedTuple):
    """The supervisor's answer for one tick."""

    state: State
    stops: tuple[Stop, ...] = ()  # all that are in force, in the order of the table of stops

    @property
    def stop(self) -> Stop | None:
        """The stop to report; None exactly if the agent may drive."""
        return self.stops[0] if self.stops else None

    @property
    def is_enabled(self) -> bool:
        """Whether the agent counts itself as part of a fleet that is to drive."""
        return self.state in _ENABLED

    @property
    def hides_output(self) -> bool:
        """Whether the agent's position is in doubt."""
        return bool(self.stops) and any(stop.reason.hides_output for stop in self.stops)

    def of_kind(self, condition: Condition) -> list[Stop]:
        """Return the stops in force that are of one kind."""
        return [stop for stop in self.stops if stop.reason.condition is condition]


def decide(before: Decision, found: Sequence[Stop], request: Condition | None) -> Decision:
    """Take one step, given the stops whose cause is present and the operator's request."""
    if not (before.stops or found):  # no row can apply
        return before
    pauses = [stop for stop in found if stop.reason.condition is Condition.PAUSE]
    conditions = [request, *(stop.reason.condition for stop in found)]
    if not pauses:
        conditions.append(Condition.NO_PAUSE_LEFT)
    state = before.state
    latched = [stop for stop in before.stops if stop.reason.condition is not Condition.PAUSE]
    for sources, condition, target in TRANSITIONS:
        if state in sources and condition in conditions:
            state = target
            causes = [stop for stop in found if stop.reason.condition is condition]
            kinds = _LATCHES.get(state, ())
            latched = [s for s in dict.fromkeys(latched + causes) if s.reason.condition in kinds]
    if Condition.FAULT in _LATCHES.get(state, ()):  # a further fault needs no transition to count
        known = [stop.reason for stop in latched]
        latched += [
            s for s in found if s.reason.condition is Condition.FAULT and s.reason not in known
        ]
    return Decision(state, tuple(sorted(latched + pauses, key=lambda stop: stop.reason.rank)))


class Supervisor:
    """Keeps the last `decision`. Only `step` changes it."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.decision = (
            Decision(State.RUNNING)
            if operator.starts_enabled
            else Decision(State.DISABLED, (DISABLED,))
        )

    def preview(self, found: Sequence[Stop]) -> Decision:
        """Return what a step would decide now, without taking it."""
        return decide(self.decision, [*self.operator.stops, *found], self.operator.request)

    def step(self, found: Sequence[Stop]) -> Decision:
        """Decide on this tick."""
        self.decision = self.preview(found)
        self.operator.mark_as_handled()
        return self.decision
