"""Finding the frequencies of a disturbance, a small step at each tick."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.observer import Observer, observer
from sync_nodes.control.sinusoids import APART, SinusoidFit, Steps, are_apart, basis, waves
from sync_nodes.control.turbulence import HISTORY, in_turbulence

LOWEST = 0.25  # rad/s
_HIGHEST = 12.0
_SPACING = 0.1  # seconds between the samples that are fitted
_WINDOW, _LEAST_WINDOW, _EVERY = 22.0, 8.0, 2.5  # seconds
_PROMINENCE = 150.0  # a sinusoid's energy over that of the spectrum around it
_AGREEMENT = 0.02  # of a frequency, between one fit and the next
_MOST_MISSES = 12  # fits in a row; a step spoils them for as long as it is in the window


def highest_frequency(model: LinearModel) -> float:
    """Return the highest frequency that is learnt: one at which the model's phase is still good."""
    return min(
        _HIGHEST, model.quickest_gust, 1.2 / max(model.period, _SPACING), 1.5 / (model.blur or 1e-9)
    )


def plain_filter(model: LinearModel) -> Observer:
    """Return a slow filter that knows of no disturbance, so its innovations show all of it."""
    return observer(model, 0.4, False, ())


class FrequencyFinder:
    """Fits up to `most` sinusoids to the recent innovations of a `plain_filter`.

    Args:
        known: frequencies that are cancelled already.
        turn: from 0 to 1; agents with different turns do their fitting at different ticks.
    """

    def __init__(
        self, model: LinearModel, most: int, known: Sequence[float], highest: float, turn: float
    ) -> None:
        self.omega: list[float] = []
        self._most, self._known, self._highest = most, list(known), highest
        self.stride = max(1, round(_SPACING / model.period))  # ticks in a sample
        self._spacing = self.stride * model.period
        length = max(round(_WINDOW / self._spacing), 12 * (most + len(known)))
        self._transients = _transients(model, self.stride, length)
        self._samples: deque[Array] = deque(maxlen=max(length, round(HISTORY / self._spacing)))
        self._every = math.ceil(_EVERY / model.period)
        self._wait = 1 + int(turn * self._every)
        self._fit: Steps | None = None
        self._last: list[float] = []
        self._misses = 0

    def add(self, sample: Array) -> None:
        """Take in the innovations of `stride` ticks, summed, one value a channel."""
        self._samples.append(sample)

    def interrupt(self) -> None:
        """Note a gap in the samples. What has been learnt is kept."""
        self._samples.clear()

    def work(self) -> bool:
        """Do one tick's share of a fit. Return whether `omega` has changed."""
        self._wait -= 1
        if self._fit is None:
            if self._wait <= 0:
                self._wait, count = self._every, len(self._samples)
                if count * self._spacing >= _LEAST_WINDOW and count >= 8 * self._most + 8:
                    self._fit = self._steps(np.array(self._samples))
            return False
        try:
            next(self._fit)
        except StopIteration as end:
            self._fit = None
            return self._conclude(end.value)
        return False

    def _conclude(self, found: list[float]) -> bool:
        """Believe what two fits in a row have found, and doubt only slowly."""
        last, self._last, before = self._last, found, self.omega
        confirmed = [w for w in found if any(abs(w - v) < _AGREEMENT * w for v in last + before)]
        lost = [v for v in before if all(abs(w - v) > 2 * _AGREEMENT * w for w in confirmed)]
        self._misses = self._misses + 1 if lost else 0
        kept = lost[: self._most - len(confirmed)] if self._misses < _MOST_MISSES else []
        kept = [v for v in kept if all(abs(w - v) > APART for w in confirmed)]
        omega = sorted(confirmed + kept)
        if len(omega) == len(before) and np.allclose(omega, before, rtol=1e-10, atol=0):
            return False
        self.omega = omega
        return True

    def _steps(self, history: Array) -> Steps:
        """Add one frequency after another, each time refining all. Keep those that stand out."""
        signal = history[-len(self._transients) :]
        count = len(signal)
        time = (np.arange(count) - count / 2) * self._spacing
        fixed = basis(np.hstack([self._transients[:count], waves(time, self._known)]))
        fit = SinusoidFit(time, signal, fixed)
        least = count * (1e-9 * np.abs(signal).max() + 1e-11) ** 2  # below it is rounding error
        lowest = max(LOWEST, 0.8 * fit.resolution)
        while len(fit.omega) < self._most and fit.energy > least:
            yield
            grid, power = fit.spectrum()
            peak = grid[np.argmax(power * ((grid >= lowest) & (grid <= self._highest)))]
            before = fit.omega
            yield from fit.refine([*before, peak])
            if not are_apart([*fit.omega, *self._known]):
                yield from fit.refine(before)
                break
        yield
        found = [w for w in _prominent(fit, least) if lowest <= w <= self._highest]
        if found or fit.energy <= least:
            return found
        band = LOWEST, self._highest
        return (yield from in_turbulence(history, self._spacing, self._known, self._most, band))


def _prominent(fit: SinusoidFit, least: float) -> list[float]:
    """Return the frequencies whose own share of the signal dwarfs what is left around them."""
    grid, power = fit.spectrum()
    found = []
    for k, omega in enumerate(fit.omega):
        # Noise at the input, and steps, fall with frequency; allow for that in what lies above.
        near = np.argsort(np.abs(grid - omega))[:28]
        around = power[near] * np.maximum(grid[near] / omega, 1.0) ** 2
        if fit.share(k) > max(_PROMINENCE * float(np.quantile(around, 0.6)), least):
            found.append(omega)
    return found


@lru_cache(maxsize=16)
def _transients(model: LinearModel, stride: int, length: int) -> Array:
    """Return what the innovations can hold without any sinusoid: a constant, and the modes."""
    plain = plain_filter(model)
    step = np.linalg.matrix_power(plain.a - plain.a @ plain.gain @ plain.c, stride)
    rows = [plain.c]
    while len(rows) < length:
        rows.append(rows[-1] @ step)
    return basis(np.column_stack([np.ones(length), np.reshape(rows, (length, -1))]))
