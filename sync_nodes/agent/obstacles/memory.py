"""The obstacles near a robot, also those that it can no longer see."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.obstacles.view import View
from sync_nodes.control import Array

_GRID = 0.02  # m; one point is kept in each such square
_SAME_SURFACE = 0.05  # m
_FLICKER = 0.5  # s for which a surface may give no return, as a dark one does
_HIDDEN = 60.0  # s for which a point is kept that is out of view
_MOST_POINTS = 2000


class ObstacleMemory:
    """Points in the shared frame. They are seconds old, so odometry places them well enough.

    A point is forgotten when a ray reaches it or passes it, or when its direction has had no return
    for a while. One that is too near to be seen is kept, for however long.
    """

    def __init__(self) -> None:
        self.points: Array = np.zeros(0, complex)
        self._seen_at: Array = np.zeros(0)

    def update(self, view: View, new: Array, horizon: float) -> None:
        """Take in a scan, of whose points the `new` ones are to be kept."""
        distances, ranges = view.toward(self.points)
        ages, is_too_near = view.time - self._seen_at, distances < view.nearest
        is_hidden = (ranges < distances - _SAME_SURFACE) & ((ages < _HIDDEN) | is_too_near)
        is_missed = (ranges == np.inf) & ((ages < _FLICKER) | is_too_near)
        kept = (is_hidden | is_missed) & (distances < horizon)
        points = np.concatenate([new, self.points[kept]])[:_MOST_POINTS]
        seen_at = np.concatenate([np.full(len(new), view.time), self._seen_at[kept]])
        squares = np.rint(points.real / _GRID) + np.rint(points.imag / _GRID) * 2**20
        firsts = np.sort(np.unique(squares, return_index=True)[1])
        self.points, self._seen_at = points[firsts], seen_at[firsts]
