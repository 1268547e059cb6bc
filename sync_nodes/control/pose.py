"""From a robot's pose messages, at their own rate, to its state at each tick."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array

_MOST_AHEAD = 1.5  # intervals between poses; further extrapolation would amplify noise


def in_shared_frame(points: Array, origin: Sequence[float]) -> Array:
    """Move points, x and y first, from an odometry frame that lies at (x, y, yaw)."""
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    moved = points.copy()
    moved[..., :2] = points[..., :2] @ [[cos, sin], [-sin, cos]] + origin[:2]
    return moved


def yaw_of(quaternion: Array) -> Array:
    """Return the heading of (x, y, z, w) quaternions of any length."""
    x, y, z, w = quaternion.T
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class PoseTrack:
    """The last two states (position, then yaw), and the line through them."""

    def __init__(self, dimension: int, origin: Sequence[float]) -> None:
        self._dimension = dimension
        self._origin = origin or (0.0, 0.0, 0.0)
        self._state: Array | None = None
        self._change = np.zeros(dimension + 1)
        self._time = self._interval = 0.0

    def add(self, time: float, pose: Sequence[float]) -> tuple[float, float, float]:
        """Add a position and quaternion. Return the distance, turn and time since the last."""
        position = in_shared_frame(np.array(pose[: self._dimension]), self._origin)
        state = np.append(position, yaw_of(np.array(pose[3:])) + self._origin[2])
        if self._state is not None:
            self._change, self._interval = state - self._state, max(time - self._time, 0.0)
            self._change[-1] = math.remainder(self._change[-1], math.tau)
        self._state, self._time = state, time
        return math.hypot(*self._change[:-1]), abs(self._change[-1]), self._interval

    def break_line(self) -> None:
        """Do not carry the last change forward: it was a jump, not motion."""
        self._interval = 0.0

    def at(self, time: float) -> Array:
        """Return the state at a time near the last pose's."""
        assert self._state is not None
        if not self._interval:
            return self._state
        return self._state + self._change * min(
            max((time - self._time) / self._interval, -1), _MOST_AHEAD
        )
