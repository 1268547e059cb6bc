"""Telling a neighbour's clock error from the link's delay."""

from __future__ import annotations

from collections import deque

from sync_nodes.wire.cdr import NANOSECONDS

_ENOUGH = 16  # messages, to judge a lag by


class Skew:
    """One link's clock offset, from each end's lag: its clock at receipt less the stamp.

    Delay is never negative, so the offset (their clock less ours) lies between minus our lag and
    their lag. Ticks are realigned only when those bounds prove the present alignment wrong, so no
    amount of delay is ever taken for skew. One end `decides` and the other copies, which keeps the
    two alignments exactly opposite.
    """

    def __init__(self, period: int, tolerance: float, decides: bool) -> None:
        self.shift = 0  # add to their tick to get ours
        self.lags: deque[int] = deque(maxlen=32)
        self._period = period / NANOSECONDS
        self._tolerance = tolerance
        self._decides = decides
        self._their_lag: float | None = None

    def lag(self) -> float:
        """Return our lag in seconds: a low quantile, which stalls and stray stamps do not move."""
        return sorted(self.lags)[len(self.lags) // 4] / NANOSECONDS

    def offset(self) -> float | None:
        """Return the best guess at their clock less ours, once both lags are known."""
        return (
            None if self._their_lag is None or not self.lags else (self._their_lag - self.lag()) / 2
        )

    def proven(self, assumed: float = 0.0) -> float:
        """Return by how many seconds, at least, the offset differs from `assumed`."""
        if not self.lags:
            return 0.0
        ahead = -self.lag() - assumed
        return max(0.0, ahead, 0.0 if self._their_lag is None else assumed - self._their_lag)

    def hear(self, their_lag: float, their_shift: int) -> bool:
        """Take in the other end's view. Return whether the alignment changed."""
        self._their_lag = their_lag
        before = self.shift
        if not self._decides:
            self.shift = -their_shift
        # Bounds that contradict each other straddle a step of one clock; wait for newer ones.
        elif (
            self.shift or self.proven() > self._tolerance
        ) and their_lag + self.lag() > -self._tolerance:
            if self.proven() <= self._tolerance / 2:
                self.shift = 0
            elif self.proven(-self.shift * self._period) > self._tolerance:
                self.shift = -round((self.offset() or 0.0) / self._period)
        return self.shift != before

    def align_alone(self) -> bool:
        """Align a link whose other end does not hear us. Return whether the alignment changed.

        Delay cannot be told from skew there, so too much of either is taken for skew. That way it
        never delays the answer to our own output, and cannot make the loop unstable.
        """
        if self._their_lag is not None or len(self.lags) < _ENOUGH:
            return False
        lag, before = self.lag(), self.shift
        if abs(lag - self.shift * self._period) > self._tolerance:
            self.shift = round(lag / self._period) if abs(lag) > self._tolerance else 0
        return self.shift != before
