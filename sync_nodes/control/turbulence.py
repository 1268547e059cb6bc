"""Finding a sinusoid that turbulence hides in a short window.

Turbulence is coloured noise. An autoregressive model of it turns it white, and in white noise the
energy that a chance sinusoid can explain is known, whatever the frequency. A true one explains ever
more as the window grows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.sinusoids import SinusoidFit, Steps, are_apart, basis, waves

HISTORY = 90.0  # s
_SPACING = 0.3  # s between the samples that are fitted
_ORDER = 3  # of the model of the noise
_LEAST_SAMPLES = 45
_QUICKEST = 0.5  # of the Nyquist frequency
# The explained energy, over the variance of the white noise. By chance it is chi-squared with two
# degrees of freedom, so it passes this about once in 10^10 tries.
_SIGNIFICANT = 46.0
_STEADY = 0.5  # of its amplitude, which a sinusoid must have in each third of the window


def in_turbulence(
    history: Array, spacing: float, known: Sequence[float], most: int, band: tuple[float, float]
) -> Steps:
    """Return up to `most` frequencies within a band. The `history` is (samples, channels)."""
    stride = max(round(_SPACING / spacing), 1)
    if (count := len(history) // stride) < _LEAST_SAMPLES:
        return []
    signal = history[-count * stride :].reshape(count, stride, -1).sum(axis=1)
    time = (np.arange(count) - count / 2) * stride * spacing
    highest = min(band[1], _QUICKEST * np.pi / (stride * spacing))
    found: list[float] = []
    while len(found) < most:
        yield
        # A richer model would whiten the sinusoid away before it has been found.
        fit = _whitened(time, signal, known, found, 1)
        yield from fit.refine(found)
        grid, power = fit.spectrum()
        lowest = max(band[0], 1.5 * fit.resolution)
        omega = [*found, float(grid[np.argmax(power * ((grid >= lowest) & (grid <= highest)))])]
        for _ in range(2):
            yield
            fit = _whitened(time, signal, known, omega, _ORDER)
            yield from fit.refine(omega)
            omega = fit.omega
        yield
        is_significant = fit.share(len(found)) * len(fit.residual) > _SIGNIFICANT * fit.energy
        is_in_band = lowest <= min(omega) and max(omega) <= highest
        if not (is_significant and is_in_band and are_apart([*omega, *known])):
            break
        if not _is_steady(time, signal, [*known, *omega]):
            break
        found = omega
    return found


def _whitened(
    time: Array, signal: Array, known: Sequence[float], omega: Sequence[float], order: int
) -> SinusoidFit:
    """Model what the frequencies leave as noise, and return a fit of the signal made white."""
    columns = np.column_stack([np.ones(len(time)), waves(time, [*known, *omega])])
    noise = signal - (explained := basis(columns)) @ (explained.T @ signal)

    def past(values: Array) -> Array:
        return np.stack([values[order - k : -k] for k in range(1, order + 1)], axis=-1)

    weights = np.linalg.lstsq(past(noise).reshape(-1, order), noise[order:].ravel(), rcond=None)[0]
    fixed = basis(np.column_stack([np.ones(len(time) - order), waves(time[order:], known)]))
    return SinusoidFit(time[order:], signal[order:] - past(signal) @ weights, fixed)


def _is_steady(time: Array, signal: Array, omega: Sequence[float]) -> bool:
    """Say whether the last of the frequencies is no mere burst, and has not ended."""
    columns = np.column_stack([waves(time, omega), np.ones(len(time))])
    amplitudes = np.linalg.lstsq(columns, signal, rcond=None)[0]
    own = [len(omega) - 1, 2 * len(omega) - 1]
    wave = columns[:, own] @ amplitudes[own]
    seen = signal - columns @ amplitudes + wave
    thirds = zip(np.array_split(seen, 3), np.array_split(wave, 3), strict=True)
    return all(np.vdot(part, model) > _STEADY * np.vdot(model, model) for part, model in thirds)
