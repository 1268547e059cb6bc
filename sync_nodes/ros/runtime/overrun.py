"""Noticing that a process cannot keep up with its ticks."""

from __future__ import annotations

WARNING = "this computer cannot keep up, which acts as delay; lower `rate`, or run fewer agents"
_WINDOW = 3.0  # seconds
_LONGEST = 0.5  # seconds that one overrun counts for: a freeze has its own message


class Overrun:
    """Adds up the time spent on ticks that ended after the next was due."""

    def __init__(self) -> None:
        self._since = self._total = 0.0

    def is_lasting(self, began: float, ended: float) -> bool:
        """Count such a tick, and say whether they have lately filled half of the time."""
        if began > self._since + _WINDOW:
            self._since, self._total = began, 0.0
        self._total += min(ended - began, _LONGEST)
        return self._total > _WINDOW / 2
