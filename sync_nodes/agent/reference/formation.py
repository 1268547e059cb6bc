"""The slots of one agent or of many, as the formation changes its shape and turns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.spine import Spine
from sync_nodes.scenario.formations import RESHAPING_SPEED, turned
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.world import FOR_EVER

_MOMENT = 0.02  # s over which the velocity of a bent slot is found


class Move(NamedTuple):
    """A change of shape. Times are seconds for which the fleet has been enabled."""

    start: float
    seconds: float
    slots: Array  # (N, m)


class Formation:
    """All slots move on straight lines and in time with each other, so that none cross.

    Args:
        lead: seconds by which a velocity must be commanded before the motion.

    Attributes:
        offsets: (N, m), in the shared frame.
        velocity: (N, m) of the offsets, to feed forward; None while they rest.
        spare_speed: the share of the robots' speed that is left for the reference.
    """

    def __init__(self, members: Sequence[AgentSettings], channels: int, lead: float) -> None:
        self._first = np.array([member.offset or [0.0] * channels for member in members])
        self.offsets, self.spare_speed = self._first, 1.0
        self.velocity: Array | None = None
        self._lead, self.is_turned = lead, False
        self._angle = self._turn_rate = np.zeros(len(members))
        plan = members[0].reshape
        goals = np.array([member.reshape.offset for member in members]).reshape(
            len(members), -1, channels
        )
        self.moves = [
            Move(*each) for each in zip(plan.time, plan.seconds, goals.swapaxes(0, 1), strict=True)
        ]
        self._planned = list(self.moves)
        self._slots, self._rate = self._first, None
        self._bend: tuple[Spine, float] | None = None
        if yaw := members[0].reference and members[0].reference.yaw:
            self.turn(self._angle + yaw, self._turn_rate)

    @property
    def radii(self) -> Array:
        """How far from the centre each agent's slot ever is, in the plane."""
        shapes = np.array([self._first, *(move.slots for move in self.moves)])
        return np.linalg.norm(shapes[..., :2], axis=2).max(axis=0)

    def heading_for(self, time: float) -> Array:
        """Return the slots once the moves that are due by some time are over."""
        return next(
            (move.slots for move in reversed(self.moves) if move.start <= time), self._first
        )

    def add(self, move: Move) -> None:
        """Take in a change of shape. It waits for those before it."""
        self.moves = sorted([*self.moves, move], key=lambda each: each.start)

    def start_next(self, time: float) -> None:
        """Let the first planned move that waits for a waypoint start at a time."""
        first = next(k for k, move in enumerate(self.moves) if move.start >= FOR_EVER)
        self.add(self.moves.pop(first)._replace(start=time))

    def take_role(self, slots: Array) -> None:
        """Give a lone agent another first slot, and another after each planned move."""
        self._first = self._slots = slots[:1]
        for move, slot in zip(self._planned, slots[1:], strict=True):
            move.slots[:] = slot
        self._place()

    def shape_at(self, time: float) -> None:
        """Bring the slots up to a time, at the angle that they last had."""
        if not self.moves:
            return
        slots, free, self._rate, self.spare_speed = self._first, -math.inf, None, 1.0
        for start, seconds, goal in self.moves:
            start = max(start, free)
            if time < start - 1:
                break
            if time >= (free := start + seconds):
                slots = goal
                continue
            # Half a cosine wave, after a second in which the reference slows down.
            done = math.pi * max(time - start, 0.0) / seconds
            ahead = math.pi * min(max((time + self._lead - start) / seconds, 0.0), 1.0)
            self._rate = (goal - slots) * round(math.sin(ahead), 12) * math.pi / (2 * seconds)
            self.spare_speed = 1 - RESHAPING_SPEED * min(time - start + 1, 1.0)
            slots = slots + (goal - slots) * (1 - math.cos(done)) / 2
            break
        self._slots = slots
        self._place()

    def _place(self) -> None:
        if self._bend:
            self.bend(*self._bend)
        else:
            self.turn(self._angle, self._turn_rate)

    def bend(self, spine: Spine, turn_rate: float) -> None:
        """Lay the slots along a curve, which slides or else turns."""
        self._bend = spine, turn_rate
        self.offsets, self.velocity = bent(self._slots, spine), None
        if spine.speed or turn_rate or self._rate is not None:
            later = self._slots if self._rate is None else self._slots + _MOMENT * self._rate
            soon = bent(self._slots, spine.after(self._lead, turn_rate))
            self.velocity = (
                bent(later, spine.after(self._lead + _MOMENT, turn_rate)) - soon
            ) / _MOMENT

    def turn(self, angle: Array, turn_rate: Array) -> None:
        """Turn the slots about the centre, each by its own agent's idea of the angle, (N,)."""
        self._angle, self._turn_rate, self.is_turned = angle, turn_rate, any(angle.tolist())
        self.offsets, self.velocity = self._slots, self._rate
        if not self.is_turned:
            return
        self.offsets = turned(self._slots, np.exp(1j * angle))
        facing = np.exp(1j * (angle + turn_rate * self._lead))
        self.velocity = turned(self._slots, 1j * turn_rate * facing)
        self.velocity[:, 2:] = 0
        if self._rate is not None:
            self.velocity += turned(self._rate, facing)


def bent(slots: Array, spine: Spine) -> Array:
    """Return (N, m) slots as offsets in the shared frame."""
    offsets = slots.copy()
    for row in offsets:
        planar = spine.offset(complex(row[0], row[1]))
        row[0], row[1] = planar.real, planar.imag
    return offsets
