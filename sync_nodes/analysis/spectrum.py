"""Naming the frequencies that remain in the error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.rounding import rounded

_MOST = 4
_PADDING = 8


def remaining_frequencies(
    error: Array, period: float, rejected: Sequence[float], floor: float
) -> list[dict[str, float]]:
    """Return the steady sinusoids in `error`, (T, signals), that are not among `rejected`.

    A peak counts if it stands well above the noise around it and above `floor`, and is as strong
    in the second half as in the first: a transient that is still dying is no disturbance.
    """
    if len(error) < 64:
        return []
    error = centred(error)
    floor = max(floor, 0.02 * error.std(axis=0).max())  # ripple on a drift explains nothing
    time = np.arange(len(error)) * period
    resolution = 2 * np.pi / (len(error) * period)
    size = 1 << int(np.ceil(np.log2(_PADDING * len(error))))
    omega = 2 * np.pi * np.fft.rfftfreq(size, period)
    window = np.hanning(len(error))
    power = np.zeros(len(omega))
    for signal in error.T:
        power += np.abs(np.fft.rfft(signal * window, size)) ** 2

    inner = power[1:-1]
    peaks = 1 + np.flatnonzero(
        (inner > power[:-2]) & (inner >= power[2:]) & (omega[1:-1] > 2 * resolution)
    )
    # The window's first side lobe has 7e-4 of a peak's power.
    peaks = peaks[power[peaks] > 2e-3 * power.max()]
    found = []
    for k in peaks[np.argsort(-power[peaks])][: 4 * _MOST]:
        before, at, after = np.log(power[k - 1 : k + 2])
        frequency = omega[k] + omega[1] * (before - after) / (2 * (before - 2 * at + after))
        around = power[np.abs(omega - frequency) < 25 * resolution]
        early, late = (
            _amplitude(error[part], time[part], frequency)
            for part in np.array_split(np.arange(len(time)), 2)
        )
        steady = late > max(0.7 * early, floor) and power[k] > 30 * np.median(around)
        coherent = _amplitude(error, time, frequency) > 0.7 * max(early, late)
        if steady and coherent and all(abs(frequency - w) > 0.2 * resolution for w in rejected):
            found.append({"omega": rounded(frequency, 4), "amplitude": late})
    return found[:_MOST]


def centred(signals: Array) -> Array:
    """Remove each column's mean, and put zero in its gaps."""
    known = ~np.isnan(signals)
    mean = np.where(known, signals, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, signals - mean, 0)


def phasors(signals: Array, time: Array, omega: float) -> Array:
    """Return the complex amplitude of each column at one frequency."""
    window = np.hanning(len(time))
    return 2 * (window * np.exp(-1j * omega * time)) @ signals / window.sum()


def goes_on(error: Array, period: float, omega: float) -> bool:
    """Say whether a sinusoid is much the same in each third. A few manoeuvres are not."""
    error, time = centred(error), np.arange(len(error)) * period
    signal = error[:, np.abs(phasors(error, time, omega)).argmax()]
    thirds = []
    for part in np.array_split(np.arange(len(time)), 3):
        waves = np.exp(1j * omega * time[part])
        terms = np.column_stack([waves.real, waves.imag, np.ones(len(part))])
        thirds.append(complex(*np.linalg.lstsq(terms, signal[part], rcond=None)[0][:2]))
    return bool(np.abs(np.array(thirds) - np.mean(thirds)).max() < 0.5 * abs(np.mean(thirds)))


def _amplitude(error: Array, time: Array, omega: float) -> float:
    return float(np.abs(phasors(error, time, omega)).max())
