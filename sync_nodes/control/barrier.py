"""Control barrier functions on a velocity: half-planes, and the nearest velocity within them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.control.vector import Vector

_ROUNDING = 1e-12
_FURTHEST = 1e3  # m/s; a solution that is further off comes of half-planes that barely meet


class Constraint(NamedTuple):
    """The half-plane of velocities u with normal·u ≥ least."""

    normal: Vector
    least: float


class Barrier(NamedTuple):
    """Keeps points `radius` apart: each closes on another at no more than gain·(gap − radius)/2.

    Both robots of a pair do half of the work, so their gap obeys ḋ ≥ −gain·(d − radius). Standing
    still is always allowed outside the radius, so slowing a safe command down leaves it safe.
    """

    radius: float
    gain: float

    def least(self, gap: float, yields: bool) -> float:
        """Return the least speed away from another robot, which does its half if it `yields`."""
        room = gap - self.radius
        return -self.gain * (0.5 * room if yields or room > 0 else room)


def from_line(point: Vector, start: Vector, line: Vector) -> Vector:
    """Return the vector to a point from the nearest point of a line segment."""
    away = point - start
    along = min(away.dot(line) / max(line.dot(line), 1e-12), 1.0)
    return away - line * along if along > 0 else away


def allowing_rest(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Return constraints that forbid coming closer, but do not demand backing away."""
    return [Constraint(normal, min(least, 0.0)) for normal, least in constraints]


def nearest_safe(velocity: Vector, constraints: Sequence[Constraint]) -> Vector:
    """Return the nearest velocity that meets the constraints."""
    # A robot that is too near to several cannot always back away from all; it can stand still.
    return (
        _projected(velocity, constraints)
        or _projected(velocity, allowing_rest(constraints))
        or Vector.zero(len(velocity))
    )


def _projected(point: Vector, constraints: Sequence[Constraint]) -> Vector | None:
    """Solve the quadratic program exactly, one constraint at a time; None if it is infeasible.

    If the best point so far breaks the next constraint, the answer lies on that constraint's
    boundary. There it is the same problem with one dimension less.
    """
    best: Vector | None = point
    for count, (normal, least) in enumerate(constraints):
        if best is None or normal.dot(best) >= least - _ROUNDING:
            continue
        squared, shortfall = normal.dot(normal), least - normal.dot(point)
        if squared < _ROUNDING**2 or shortfall > _FURTHEST * math.sqrt(squared):
            return None
        on_boundary = []
        for other, bound in constraints[:count]:
            share = other.dot(normal) / squared
            on_boundary.append(Constraint(other - normal * share, bound - share * least))
        best = _projected(point + normal * (shortfall / squared), on_boundary)
    return best
