"""Putting other people's streams on one time axis, and saying where their clocks are in doubt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.bags.series import Series
from sync_nodes.bags.streams import seconds
from sync_nodes.control import Array
from sync_nodes.wire.cdr import NANOSECONDS

BACK = NANOSECONDS // 2  # a longer step back is a new start, and no mere reordering
EARLIEST_DATE = 10**17  # ns; no real clock that is set shows an earlier time than 1973
_BETWEEN = 2 * NANOSECONDS  # left between stretches; and within which restarts are one
_MOST_LEAPS, _AROUND = 5, 5 * NANOSECONDS
_FRESH = 0.9  # a clock shows in the messages that were least delayed
SKEW = 0.2  # seconds by which delay alone may part two streams' stamps


class Axis(NamedTuple):
    times: dict[str, Array]  # seconds from the first sample
    stretches: list[tuple[float, float]]  # more than one if time starts again


def time_axis(series: Mapping[str, Series], by_header: bool) -> Axis:
    """Where time starts again, lay the stretches one after the other."""
    stamps = {name: _stamps(each) if by_header else each.recorded for name, each in series.items()}
    restarts = {name: _restarts(each) for name, each in stamps.items()}
    if len({len(each) for each in restarts.values()}) == 1:
        parts = {
            name: np.searchsorted(at, np.arange(len(stamps[name])), "right")
            for name, at in restarts.items()
        }
    else:  # some began late, or only one clock was set
        cuts = np.sort(np.concatenate([series[name].recorded[at] for name, at in restarts.items()]))
        cuts = cuts[np.diff(cuts, prepend=cuts[0] - 2 * _BETWEEN) > _BETWEEN]
        parts = {
            name: np.searchsorted(cuts, each.recorded, "right") for name, each in series.items()
        }
    times = {name: np.zeros(len(each)) for name, each in stamps.items()}
    stretches, start = [], 0.0
    for part in range(1 + max(int(each[-1]) for each in parts.values())):
        rows = {name: own for name in stamps if (own := parts[name] == part).any()}
        origin = min((int(stamps[name][own].min()) for name, own in rows.items()), default=0)
        for name, own in rows.items():
            times[name][own] = start + seconds(stamps[name][own], origin)
        end = max((float(times[name][own].max()) for name, own in rows.items()), default=start)
        stretches.append((start, end))
        start = float(np.ceil(end + _BETWEEN / NANOSECONDS))
    return Axis(times, stretches)


class Disagreement(NamedTuple):
    words: str
    seconds: float


def disagreement(series: Mapping[str, Series]) -> Disagreement | None:
    """Say whose clock was set while it was recorded, or whose clocks differ throughout."""
    dated = {name: each for name, each in series.items() if each.stamps.any()}
    for name, each in dated.items():
        if step := clock_step(each, [other for other in dated.values() if other is not each]):
            direction = "ahead" if step > 0 else "back"
            return Disagreement(
                f"the clock of {name} steps {abs(step):.3g} s {direction}", abs(step)
            )
    fast, slow, skew = _widest_skew(dated)
    words = f"the stamps of {fast} run {skew:.3g} s ahead of those of {slow}"
    return Disagreement(f"{words}, so their clocks disagree", skew) if skew > SKEW else None


def clock_step(own: Series, others: Sequence[Series]) -> float:
    """Return the seconds by which a stream's stamps leap for good, and the others' do not; or 0.

    Messages that are held up leave their stamps evenly spaced, so they cannot look like this.
    """
    intervals = np.diff(_stamps(own)) / NANOSECONDS
    if not len(intervals):
        return 0.0
    unrecorded = np.abs(intervals - np.diff(own.recorded) / NANOSECONDS)
    leaps = np.minimum(np.abs(intervals - np.median(intervals)), unrecorded)
    for k in np.argsort(-leaps)[:_MOST_LEAPS]:
        if leaps[k] > SKEW:
            theirs = [_gain(each, own.recorded[k + 1]) for each in others] or [0.0]
            gain = _gain(own, own.recorded[k + 1])
            if min(abs(gain), *(abs(gain - each) for each in theirs)) > SKEW:
                return gain
    return 0.0


def _gain(series: Series, moment: int) -> float:
    """Return how much further its stamps lead the recorder after a moment than before it."""
    lead, since = (_stamps(series) - series.recorded) / NANOSECONDS, series.recorded - moment
    before, after = (lead[(np.abs(since) < _AROUND) & side] for side in (since < 0, since >= 0))
    if not len(before) or len(after) < 3:
        return 0.0
    return float(np.quantile(after, _FRESH) - np.quantile(before, _FRESH))


def _widest_skew(dated: Mapping[str, Series]) -> tuple[str, str, float]:
    """Return whose stamps are furthest ahead and behind when recorded, and by how much."""
    first = max((int(each.recorded.min()) for each in dated.values()), default=0)
    last = min((int(each.recorded.max()) for each in dated.values()), default=0)
    if last <= first:
        return "", "", 0.0
    moments, ahead = np.linspace(0, last - first, 101), {}
    for name, each in dated.items():
        # Simulated time may run at any rate, so compare at the same moments.
        lead, second = (_stamps(each) - each.recorded) / NANOSECONDS, each.recorded // NANOSECONDS
        order = np.lexsort((-lead, second))
        freshest = order[np.unique(second[order], return_index=True)[1]]
        ahead[name] = np.interp(moments, each.recorded[freshest] - first, lead[freshest])
    usual = np.median(list(ahead.values()), axis=0)
    offsets = {name: float(np.median(each - usual)) for name, each in ahead.items()}
    fast, slow = max(offsets, key=offsets.__getitem__), min(offsets, key=offsets.__getitem__)
    return fast, slow, offsets[fast] - offsets[slow]


def _stamps(series: Series) -> Array:
    stamps = series.stamps
    if stamps.all() or not stamps.any():
        return stamps if stamps.any() else series.recorded
    # A stray zero among real dates is a message that was never stamped.
    return np.where((stamps == 0) & (np.median(stamps) > EARLIEST_DATE), series.recorded, stamps)


def _restarts(stamps: Array) -> Array:
    """Return the rows at which time goes back and stays back, unlike at one stray stamp."""
    steps = np.flatnonzero(np.diff(stamps) < -BACK) + 1
    lasting = [
        np.median(stamps[k : k + 5]) < np.median(stamps[max(k - 5, 0) : k]) for k in steps[:1000]
    ]
    return steps[:1000][np.array(lasting, bool)]
