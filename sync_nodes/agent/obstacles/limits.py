"""What a lidar shows, and what it cannot, as constraints on a robot's velocity."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.avoidance import Sector
from sync_nodes.control import Array
from sync_nodes.control.barrier import Constraint
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import Footprint

GAIN = 2.0  # 1/s: the speed toward an obstacle, for each metre that is left after braking
_DIRECTIONS = 16  # the nearest point in each is enough


def reach(own: Footprint, clearance: float, top_speed: float) -> float:
    """Return the distance beyond which a point constrains nothing."""
    return clearance + own.stopping.norm() + top_speed / GAIN


def point_constraints(
    points: Array, own: Footprint, clearance: float, top_speed: float
) -> list[Constraint]:
    """Keep the point at which the robot would come to rest `clearance` from all `points`."""
    away, stopping = own.position.xy - points, own.stopping.xy
    distances = np.abs(away)
    is_near = distances < reach(own, clearance, top_speed)
    if not is_near.any():
        return []
    normals = away[is_near] / np.maximum(distances[is_near], 1e-9)
    rooms = distances[is_near] + np.minimum((normals * stopping.conjugate()).real, 0) - clearance
    order = rooms.argsort()[::-1]
    directions = (np.angle(normals[order]) * (_DIRECTIONS / math.tau)) // 1
    nearest = dict(zip(directions.tolist(), order.tolist(), strict=True)).values()
    return [
        planar_constraint(normals.item(k), -GAIN * max(rooms.item(k), 0.0), own)
        for k in nearest
        if GAIN * rooms.item(k) < top_speed
    ]


def edges_of_view(blind: Sequence[Sector], wanted: complex) -> list[complex]:
    """Return the normals of half-planes, in the robot's frame, in which all directions are seen.

    A narrow sector can be passed on either side, and the side nearer to the `wanted` one is chosen.
    """
    normals = []
    for start, width in blind:
        sides = [-1j * cmath.rect(1, start), 1j * cmath.rect(1, start + width)]
        if width < math.pi:
            sides = [max(sides, key=lambda side: (wanted / side).real)]
        elif width > 1.5 * math.pi:  # the two alone may still admit the opposite direction
            sides.append(-cmath.rect(1, start + width / 2))
        normals += sides
    return normals


def planar_constraint(normal: complex, least: float, own: Footprint) -> Constraint:
    """Return a constraint with as many axes as a robot has."""
    return Constraint(Vector.of(normal, size=len(own.position)), least)
