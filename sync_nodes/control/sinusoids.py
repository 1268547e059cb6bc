"""Fitting sinusoids to a signal, in steps so small that each fits into a tick."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence

import numpy as np

from sync_nodes.control import Array

APART = 0.03  # rad/s; closer frequencies count as one
_ITERATIONS = 15

Steps = Generator[None, None, "list[float]"]


class SinusoidFit:
    """Least squares over frequencies, with the amplitudes projected out.

    `fixed` is an orthonormal basis of what else the signal may hold.
    """

    def __init__(self, time: Array, signal: Array, fixed: Array) -> None:
        self.omega: list[float] = []
        self.resolution = math.tau / (time[-1] - time[0])
        self._time, self._fixed = time, fixed
        self.residual = self._signal = self._off_fixed(signal)

    @property
    def energy(self) -> float:
        return float(np.vdot(self.residual, self.residual))

    def spectrum(self) -> tuple[Array, Array]:
        """Return frequencies, and the energy that a sinusoid at each would take out."""
        count = len(self._time)
        power = np.abs(np.fft.rfft(self.residual, 4 * count, axis=0)) ** 2
        spacing = self._time[1] - self._time[0]
        return math.tau * np.fft.rfftfreq(4 * count, spacing), 2 * power.sum(axis=1) / count

    def refine(self, start: list[float]) -> Generator[None, None, None]:
        """Take Gauss-Newton steps, one for each time that this is resumed."""
        omega, time = np.array(start), self._time[:, None]
        self.omega, self.residual = start, self._signal
        for _ in range(_ITERATIONS if start else 0):
            yield
            columns = waves(self._time, omega)
            span, inverse = self._projected(columns)
            amplitudes = inverse @ self._signal
            self.omega, self.residual = omega.tolist(), self._signal - span @ amplitudes
            (cos, sin), (a, b) = np.hsplit(columns * time, 2), np.vsplit(amplitudes, 2)
            slopes = (cos[:, None] * b.T - sin[:, None] * a.T).reshape(len(time), -1)
            slopes = self._off_fixed(slopes)
            slopes = (slopes - span @ (inverse @ slopes)).reshape(-1, len(omega))
            step = np.linalg.lstsq(slopes, self.residual.ravel(), rcond=None)[0]
            if (gain := np.sum((slopes @ step) ** 2)) < 1e-4 * self.energy or not gain:
                return
            omega = omega + step * min(1.0, 0.3 * self.resolution / np.abs(step).max())

    def share(self, k: int) -> float:
        """Return the energy that only the k-th frequency explains."""
        others = self.omega[:k] + self.omega[k + 1 :]
        span, inverse = self._projected(waves(self._time, others))
        return float(np.sum((self._signal - span @ (inverse @ self._signal)) ** 2)) - self.energy

    def _off_fixed(self, columns: Array) -> Array:
        return columns - self._fixed @ (self._fixed.T @ columns)

    def _projected(self, columns: Array) -> tuple[Array, Array]:
        span = self._off_fixed(columns)
        return span, np.linalg.pinv(span) if span.size else span.T


def waves(time: Array, omega: Sequence[float] | Array) -> Array:
    """Return a column for each cosine, and then one for each sine."""
    angle = np.outer(time, omega)
    return np.hstack([np.cos(angle), np.sin(angle)])


def basis(columns: Array) -> Array:
    """Return orthonormal columns that span the same."""
    directions, values, _ = np.linalg.svd(columns, full_matrices=False)
    return directions[:, values > 1e-10 * values[0]]


def are_apart(omega: Sequence[float]) -> bool:
    """Say whether frequencies can be told from each other, and from a constant."""
    return bool(np.diff(np.sort([0.0, *omega])).min() >= APART)
