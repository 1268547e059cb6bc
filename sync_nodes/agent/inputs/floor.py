"""The floor under a drone, from the heights that it reports while it stands."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

_WINDOW = 0.5  # s over which a drone must keep its height to count as standing


class Floor:
    """The floor is where the drone last stood. Heights here are in the frame of its own poses.

    Args:
        is_flying: says whether a flight is under way, during which the floor stays as it is.
        is_zero: the floor is the shared frame's z = 0, as with an `odom_origin`.

    Attributes:
        is_steady: whether the height is kept, unlike in a landing. None until that can be told.
    """

    def __init__(self, is_flying: Callable[[], bool], vertical_speed: float, is_zero: bool) -> None:
        self._is_flying, self._is_zero = is_flying, is_zero
        self._tolerance = vertical_speed * _WINDOW / 2
        self._heights: deque[tuple[float, float]] = deque()
        self._level = 0.0
        self.is_steady: bool | None = None

    @property
    def z(self) -> float:
        """The floor's height in the shared frame."""
        return self._level - self.offset

    @property
    def offset(self) -> float:
        """A height in the drone's own frame, less the same in the shared one."""
        return self._level if self._is_zero else 0.0

    def see(self, time: float, height: float) -> float:
        """Take in a pose's height, and return it in the shared frame."""
        heights = self._heights
        if self._is_flying() or (heights and not 0 <= time - heights[-1][0] < 4 * _WINDOW):
            heights.clear()
        heights.append((time, height))
        while len(heights) > 1 and heights[1][0] <= time - _WINDOW:
            heights.popleft()
        is_known = heights[0][0] <= time - _WINDOW
        self.is_steady = abs(height - heights[0][1]) < self._tolerance if is_known else None
        if not self._is_flying():  # the median leaves out most of the noise
            self._level = sorted(z for _, z in heights)[len(heights) // 2]
            return 0.0 if self._is_zero else height
        return height - self.offset
