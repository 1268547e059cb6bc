"""One stream's values, to be read at any time."""

from __future__ import annotations

import numpy as np

from sync_nodes.bags.streams import is_gap, timing
from sync_nodes.control import Array

_LONGEST_PAUSE = 0.6  # seconds between two bursts


class Track:
    """One stream's values at rising times.

    Attributes:
        usual: the interval that gaps are measured against.
        period: the interval at which it is worth sampling.
    """

    def __init__(self, time: Array, values: Array) -> None:
        self.time, self.values = time, values
        if (np.diff(time) <= 0).any():
            self.time, order = np.unique(time, return_index=True)
            self.values = values[order]
        intervals = np.diff(self.time)
        median, long = np.quantile(intervals, [0.5, 0.9])
        self.usual = self.period = float(max(median, long / 2))
        # Where messages come in bursts, most of the time passes in many short pauses.
        pauses = intervals[is_gap(intervals, self.usual) & (intervals < _LONGEST_PAUSE)]
        within = intervals[~is_gap(intervals, self.usual)]
        if len(pauses) >= 5 and pauses.sum() > within.sum():
            self.usual = float(np.median(pauses))
            first, *_, last = np.flatnonzero(is_gap(intervals, self.period))  # whole bursts only
            whole = intervals[first:last]
            self.period = float(whole[~is_gap(whole, self.usual)].mean())
            self.timing = timing(self.time, self.usual) | {"rate": 1 / self.period}
        else:
            self.timing = timing(self.time, self.usual)

    def at(self, time: Array) -> Array:
        """Interpolate linearly; NaN in a gap and beyond the ends."""
        after = np.searchsorted(self.time, time).clip(1, len(self.time) - 1)
        interval = self.time[after] - self.time[after - 1]
        fraction = (time - self.time[after - 1]) / interval
        before = self.values[after - 1]
        values = before + fraction[:, None] * (self.values[after] - before)
        on_a_sample = np.minimum(np.abs(fraction), np.abs(1 - fraction)) * interval < 1e-7
        is_unknown = (fraction < 0) | (fraction > 1) | is_gap(interval, self.usual)
        values[is_unknown & ~on_a_sample] = np.nan
        return values
