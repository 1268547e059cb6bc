"""Frames and headings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

from sync_nodes.control import Array

_Numbers = TypeVar("_Numbers", float, "Array")


def in_shared_frame(points: Array, origin: Sequence[float]) -> Array:
    """Move points, x and y first, from an odometry frame that lies at (x, y, yaw)."""
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    moved = points.copy()
    moved[..., :2] = points[..., :2] @ [[cos, sin], [-sin, cos]] + origin[:2]
    return moved


def facing(x: _Numbers, y: _Numbers, z: _Numbers, w: _Numbers) -> tuple[_Numbers, _Numbers]:
    """Return the sine and cosine of a quaternion's heading, both times one positive factor."""
    return 2 * (w * z + x * y), w * w + x * x - y * y - z * z
