"""The sync error, and figures of an error's history in bounded memory."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.samples import SETTLED

_MAX_POINTS = 2**20
_LOOSEST_BAND = 0.02
_GROWTH = 1.3  # from one tenth to the next; a drift at constant speed or acceleration has less
TINY = 1e-9


def mean_of_present(values: Array) -> Array:
    """Average (T, N, m) over the agents that are not NaN; NaN where there are none."""
    present = ~np.isnan(values)
    if present.all():
        return np.asarray(values.mean(axis=1))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, values, 0).sum(axis=1) / present.sum(axis=1))


def distances(values: Array, centre: Array | None = None) -> Array:
    """Return ‖y_i − centre‖, (T, N); the centre, (T, m), is the agents' mean by default."""
    apart = values - (mean_of_present(values) if centre is None else centre)[:, None]
    return np.asarray(np.sqrt(np.einsum("tnm,tnm->tn", apart, apart)))


def largest(values: Array, axis: int = -1) -> Array:
    """Take the maximum past any NaN."""
    return np.asarray(np.fmax.reduce(values, axis=axis))


def known(value: float) -> float | None:
    """Return a figure for a summary, which has None where it is unknown."""
    return None if np.isnan(value) else float(value)


def peaks_by_tenth(errors: Array) -> Array:
    """Return an error's largest value in each tenth of a run."""
    return np.array([part.max() for part in np.array_split(np.nan_to_num(errors), 10) if len(part)])


def is_diverging(peaks: Array) -> bool:
    """Say whether an error grows exponentially through the second half, far beyond its start."""
    late = peaks[4:]
    grows = len(late) > 1 and (late[1:] > _GROWTH * late[:-1]).all()
    return bool(grows and late[-1] > max(10 * peaks[0], TINY))


class ErrorHistory:
    """An error over time. A very long one is kept as the peak of each few ticks."""

    def __init__(self, ticks: int) -> None:
        self._stride = -(-ticks // _MAX_POINTS)
        self.time = np.zeros(-(-ticks // self._stride))
        self.values = np.full(len(self.time), np.nan)
        self._ticks = self._known = 0
        self._squares = 0.0

    def add(self, time: Array, errors: Array) -> None:
        """Append consecutive ticks; NaN where the error is unknown."""
        bucket = np.arange(self._ticks, self._ticks + len(time)) // self._stride
        first = np.flatnonzero(np.diff(bucket, prepend=-1))
        self.values[bucket[first]] = np.fmax(
            self.values[bucket[first]], np.fmax.reduceat(errors, first)
        )
        self.time[bucket] = time
        self._ticks += len(time)
        self._known += int((~np.isnan(errors)).sum())
        self._squares += float(np.nansum(errors**2))

    def figures(self) -> dict[str, float | None]:
        """Return final, max, rms, settling_time and decay_rate; None for what does not exist."""
        is_known = ~np.isnan(self.values)
        if not is_known.any():
            return dict.fromkeys(("final", "max", "rms", "settling_time", "decay_rate"))
        time, values = self.time[is_known], self.values[is_known]
        final = values[time >= time[-1] - 0.1 * (time[-1] - time[0])].max()
        ahead = np.maximum.accumulate(values[::-1])[::-1]  # the largest error still to come
        # Measurement noise may keep an error above SETTLED; then it has settled near its floor.
        band = np.clip(2 * final, SETTLED * ahead[0], _LOOSEST_BAND * ahead[0])
        return {
            "final": float(final),
            "max": float(ahead[0]),
            "rms": (self._squares / self._known) ** 0.5,
            "settling_time": float(time[np.argmax(ahead <= band)]) if final <= band else None,
            "decay_rate": _decay_rate(time, ahead, final),
        }


def _decay_rate(time: Array, envelope: Array, final: float) -> float | None:
    """Fit an exponential between the first halving and the floor."""
    falling = (envelope < envelope[0] / 2) & (envelope > max(3 * final, 1e-12 * envelope[0]))
    if falling.sum() < 3:
        return None
    return float(-np.polyfit(time[falling], np.log(envelope[falling]), 1)[0])
