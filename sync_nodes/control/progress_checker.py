"""The one rule for "no progress"."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, TypeVar

Mark = TypeVar("Mark")  # a place, or a distance that is left


class ProgressChecker(Generic[Mark]):
    """Something has stalled if it has not gained a `step` on its baseline within `patience` s.

    Args:
        gain: how much a mark has gained on the baseline. For places that is their distance.
    """

    def __init__(
        self, step: float, patience: float, gain: Callable[[Mark, Mark], float], baseline: Mark
    ) -> None:
        self._step, self._patience, self._gain = step, patience, gain
        self.restart(-math.inf, baseline)

    def restart(self, time: float, mark: Mark) -> None:
        """Count from here and now."""
        self.baseline, self._since = mark, time

    def excuse(self, time: float) -> None:
        """Count from now, but keep the baseline: to wait on purpose is no failure."""
        self._since = time

    def has_stalled(self, time: float, mark: Mark, patience: float | None = None) -> bool:
        """Take in the newest mark, which becomes the baseline if it is a step ahead."""
        if self._gain(self.baseline, mark) > self._step:
            self.restart(time, mark)
        return time > self._since + (patience or self._patience)
