"""How an agent comes to know the reference: by itself if it is pinned, or through a `Relay`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control.spine import Spine
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import Box, RelayState


class Detour(NamedTuple):
    """What a robot that has left its slot on purpose asks of the reference."""

    lag: Vector | None = None  # what counts as its error meanwhile; for joints, a share
    barred: Vector | None = None  # the direction in which an obstacle leaves it no way


NO_DETOUR = Detour()


class Hindrance(NamedTuple):
    """What kept an agent from following the reference."""

    was_limited: bool = False  # its command was cut short
    is_displaced: bool = False  # a stopped robot stands on its slot, so it is not waited for
    detour: Detour = NO_DETOUR


UNHINDERED = Hindrance()


class Situation(NamedTuple):
    """What the reference must allow for in one agent."""

    output: Vector
    spread: float  # its standard deviation
    is_located: bool  # it can be believed
    may_lead: bool  # if the agent is the leader, it may move the reference on
    hindrance: Hindrance


class ReferencePoint(NamedTuple):
    """The reference at one tick."""

    position: Vector
    is_known: bool  # if not, `position` is only a stand-in
    velocity: Vector | None  # to feed forward
    angle: float = 0.0  # of the formation
    turn_rate: float = 0.0
    spine: Spine | None = None  # along which the formation bends, instead of turning


class Sharing(ABC):
    """One way to know the reference."""

    state: RelayState | None = None  # what the neighbours are told
    own_bounds: Box | None = None  # where the reference keeps this agent's slot inside the fence

    @abstractmethod
    def update(
        self, tick: Tick, centre: Vector, situation: Situation, spare: float
    ) -> ReferencePoint:
        """Return the reference.

        Args:
            centre: of the formation, by this agent's output and offset.
            spare: the share of the robots' speed that a change of shape leaves.
        """

    @property
    def is_at_fence(self) -> bool:
        """Whether the reference can go no further one way, since a slot would leave the fence."""
        return False

    def is_abandoned(self, step: int) -> bool:
        """Say whether its leader has gone, and no other agent has taken over."""
        return False

    def widen(self, radius: float) -> None:
        """Take in how far this agent's slot ever is from the formation's centre."""
        return

    def restart(self, step: int) -> None:
        """Forget the reference, and learn it from the neighbours again."""
        return


class Unshared(Sharing):
    """Only pinned agents know the reference, as the paper's leader-following has it."""

    def __init__(self, reference: Reference | None, is_pinned: bool) -> None:
        self._pinned_to = reference if is_pinned else None
        self._feedforward = reference.feedforward if reference else None
        self._was_located = True

    def update(
        self, tick: Tick, centre: Vector, situation: Situation, spare: float
    ) -> ReferencePoint:
        if self._pinned_to is None:
            return ReferencePoint(centre, False, self._feedforward)
        # A reference that outran the robot would go on pulling it after the stick is let go.
        may_move = self._was_located and not situation.hindrance.was_limited
        self._was_located = situation.is_located
        position = self._pinned_to.at(tick.driven, centre, may_move, tick.now)
        return ReferencePoint(position, True, self._feedforward)
