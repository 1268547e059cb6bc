"""Measuring how far a localizer's error wanders."""

from __future__ import annotations

import math
from collections import deque

_INTERVAL = 0.2  # s between two samples
_MEMORY = 40  # samples
_SIZE = 2.2  # of a wander that lasts for seconds, over its roughness
_WHITE = 40  # the variance of a third difference, on two axes of unit noise
_MEDIAN = math.sqrt(2 * math.log(2))  # of the length of a planar vector of unit noise


class Wander:
    """A wind moves a robot smoothly, whereas a localizer's error moves in jerks.

    So the roughness of the motion that the commands do not explain is the localizer's. Third
    differences measure it, and hardly show even a gust. As much as the commanded motion has is
    left out, since the model may be wrong by that. The median ignores a lone correction.

    Attributes:
        size: m, about the standard deviation of that error.
    """

    def __init__(self) -> None:
        self.size, self._due = 0.0, -math.inf
        self._paths: deque[tuple[complex, complex]] = deque(maxlen=4)
        self._samples: deque[float] = deque([0.0] * 4, maxlen=_MEMORY)

    def add(self, time: float, drift: complex, commanded: complex, jitter: float) -> None:
        """Take in the unexplained motion so far, and the commanded one. `jitter` is white noise."""
        if self._due - _INTERVAL <= time < self._due - 1e-6:
            return
        self._due = time + _INTERVAL
        self._paths.append((drift, commanded))
        if len(self._paths) == 4:
            rough, excused = (
                abs(d - 3 * c + 3 * b - a) for a, b, c, d in zip(*self._paths, strict=True)
            )
            self._samples.append(
                math.sqrt(max(max(rough - excused, 0.0) ** 2 - _WHITE * jitter**2, 0.0))
            )
            self.size = _SIZE / _MEDIAN * sorted(self._samples)[len(self._samples) // 2]
