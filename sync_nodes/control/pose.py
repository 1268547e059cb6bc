"""From a robot's pose messages, at their own rate, to its state at each tick."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array

_MOST_AHEAD = 1.5  # times the line's own length; going further would amplify noise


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
    """The recent states (position, then yaw), and a line through two of them."""

    def __init__(self, dimension: int, origin: Sequence[float]) -> None:
        self._dimension = dimension
        self._origin = origin or (0.0, 0.0, 0.0)
        self._recent: deque[tuple[float, Array]] = deque(maxlen=64)

    def add(self, time: float, pose: Sequence[float]) -> tuple[float, float, float]:
        """Add a position and quaternion. Return the distance, turn and time since the last."""
        position = in_shared_frame(np.array(pose[: self._dimension]), self._origin)
        state = np.append(position, yaw_of(np.array(pose[3:])) + self._origin[2])
        then, last = self._recent[-1] if self._recent else (time, state)
        turn = math.remainder(state[-1] - last[-1], math.tau)
        state[-1] = last[-1] + turn
        if time < then:
            self._recent.clear()
        self._recent.append((time, state))
        return math.dist(position, last[:-1]), abs(turn), max(time - then, 0.0)

    def break_line(self) -> None:
        """Do not carry the last change forward: it was a jump, not motion."""
        while len(self._recent) > 1:
            self._recent.popleft()

    def at(self, time: float) -> Array:
        """Return the state at a time near the last pose's. An older pose takes a longer line."""
        latest, state = self._recent[-1]
        ahead, length, start = time - latest, 0.0, state
        for then, start in reversed(self._recent):  # noqa: B007
            if _MOST_AHEAD * (length := latest - then) > abs(ahead):
                break
        if not length:
            return state
        return state + (state - start) * min(max(ahead / length, -_MOST_AHEAD), _MOST_AHEAD)
