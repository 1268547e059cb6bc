"""Keeping out of the strip that a walker is about to cross."""

from __future__ import annotations

from collections.abc import Iterable

from sync_nodes.agent.obstacles.limits import GAIN, planar_constraint
from sync_nodes.agent.obstacles.sorting import Walker
from sync_nodes.control.barrier import Constraint
from sync_nodes.wire.state import Footprint

_WALKING = 5.0  # s of a walker's path that are kept free
_RESPECT = 0.1  # m of further room for a walker
_URGENCY = 3.0  # times the top speed, so that leaving the strip outweighs all else


class Strips:
    """A robot that is in a strip leaves it on the nearer side, and then keeps to that choice.

    The strip's direction is noisy, so a robot near its middle would otherwise turn to and fro.
    """

    def __init__(self, clearance: float, top_speed: float) -> None:
        self._clearance, self._top_speed = clearance, top_speed
        self._sides: dict[int, float] = {}  # by walker: 1 for its left, -1 for its right

    def constraints(
        self, walkers: Iterable[Walker], time: float, own: Footprint
    ) -> list[Constraint]:
        """Take a tick."""
        constraints, rest = [], own.position.xy + own.stopping.xy
        sides, self._sides = self._sides, {}
        for seen_at, position, velocity, radius, number in walkers:
            width, heading = radius + self._clearance + _RESPECT, velocity / abs(velocity)
            offset = (rest - position - velocity * (time - seen_at)) / heading
            away = offset - min(max(offset.real, 0.0), _WALKING * abs(velocity))
            normal, distance = away / (abs(away) or 1.0), abs(away)
            if distance < width and offset.real > 0:
                side = self._sides[number] = sides.get(number, 1.0 if away.imag > 0 else -1.0)
                normal, distance = 1j * side, side * away.imag
            if (least := GAIN * (width - distance)) > -self._top_speed:
                least = min(least, _URGENCY * self._top_speed)
                constraints.append(planar_constraint(normal * heading, least, own))
        return constraints
