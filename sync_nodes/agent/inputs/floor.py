"""The floor under a drone, from the heights that it reports while it stands."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

_WINDOW = 0.5  # s over which a drone must keep its height to count as standing


class Floor:
    """The floor is where the drone last stood.

    Args:
        is_flying: says whether a flight is under way, during which the floor stays as it is.
        is_zero: the floor is the shared frame's z = 0, as with an `odom_origin`.

    Attributes:
        is_steady: whether the height is kept, unlike in a landing. None until that can be told.
        offset: a height in the drone's own frame, less the same in the shared one.
    """

    def __init__(self, is_flying: Callable[[], bool], vertical_speed: float, is_zero: bool) -> None:
        self._is_flying, self._is_zero, self._speed = is_flying, is_zero, vertical_speed
        self._tolerance = vertical_speed * _WINDOW / 2
        self._heights: deque[tuple[float, float]] = deque()  # with their times
        self._level = self.offset = 0.0  # in the drone's own frame
        self.is_steady: bool | None = None

    @property
    def z(self) -> float:
        """The floor's height in the shared frame."""
        return self._level - self.offset

    def see(self, time: float, height: float) -> float:
        """Take in a pose's height, and return it in the shared frame."""
        heights = self._heights
        seconds = time - heights[-1][0] if heights else math.inf
        if not heights and self._is_zero:
            self.offset = height
        if self._is_flying() or not 0 <= seconds < 4 * _WINDOW:
            heights.clear()
        heights.append((time, height))
        while len(heights) > 1 and heights[1][0] <= time - _WINDOW:
            heights.popleft()
        is_known = heights[0][0] <= time - _WINDOW
        self.is_steady = abs(height - heights[0][1]) < self._tolerance if is_known else None
        if not self._is_flying():  # the median leaves out most of the noise
            self._level = sorted(z for _, z in heights)[len(heights) // 2]
            if self._is_zero:
                self._follow_level(min(max(seconds, 0.0), _WINDOW))
        return height - self.offset

    def _follow_level(self, seconds: float) -> None:
        """Move the offset as a drone could move, so that it neither makes a jump nor hides one."""
        most = 2 * self._speed * seconds
        self.offset += min(max(self.z, -most), most)
        if abs(self.z) > self._tolerance:
            self.is_steady = False
