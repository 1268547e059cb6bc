"""Any linear plant with as many inputs as outputs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant, numbered_channels
from sync_nodes.plants.settings import GenericSettings
from sync_nodes.settings.kinds import REQUIRED, Matrix
from sync_nodes.settings.section import key


class LinearSettings(GenericSettings):
    A: list[Any] = key(Matrix("State matrix, n by n.", REQUIRED))
    B: list[Any] = key(Matrix("Input matrix, n by m.", REQUIRED))
    C: list[Any] = key(Matrix("Output matrix, m by n.", REQUIRED))

    def unlimited(self) -> Plant:
        return Linear(self.A, self.B, self.C)


class Linear(Plant):
    """ẋ = A x + B u, y = C x. Each matrix is a list of rows, or the rows run together."""

    is_linear = True

    def __init__(self, A: Any, B: Any, C: Any) -> None:
        self.states = math.isqrt(np.size(A))
        self.a = _matrix("A", A, self.states, self.states)
        self.channels = numbered_channels(max(1, np.size(B) // self.states))
        self.b = _matrix("B", B, self.states, len(self.channels))
        self.c = _matrix("C", C, len(self.channels), self.states)
        self._sampled: dict[float, Matrices] = {}

    def output(self, x: Array) -> Array:
        y: Array = x.dot(self.c.T)
        return y

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        a, b, _ = self.sampled(period)
        following: Array = x.dot(a.T) + (command + disturbance).dot(b.T)
        return following

    def sampled(self, period: float) -> Matrices:
        if period not in self._sampled:
            self._sampled[period] = self._discretize(period)
        return self._sampled[period]

    def rests_anywhere(self) -> bool:
        rank = np.linalg.matrix_rank
        return bool(rank(np.vstack([self.a, self.c])) - rank(self.a) == len(self.channels))

    def passivity_index(self) -> float | None:
        """γ is the least eigenvalue, over frequency, of the Hermitian part of G(jω)⁻¹."""
        first = self.c @ self.b
        # At high frequency G⁻¹ ≈ jω (CB)⁻¹, which is bounded below only for a symmetric CB > 0.
        if not np.allclose(first, first.T) or np.linalg.eigvalsh(first)[0] <= 1e-12:
            return None
        zeros = np.linalg.eigvals(self.a - self.b @ np.linalg.solve(first, self.c @ self.a))
        corners = np.r_[np.abs(np.linalg.eigvals(self.a)), np.abs(zeros), 1.0]
        corners = corners[corners > 1e-9]
        omega = np.geomspace(corners.min() * 1e-4, corners.max() * 1e4, 3001)
        omega = np.r_[omega, np.outer(corners, np.linspace(0.95, 1.05, 100)).ravel()] * (1 + 1e-7)
        inverse = np.linalg.pinv(self.transfer(omega))
        gamma = float(np.linalg.eigvalsh(inverse + inverse.conj().swapaxes(1, 2)).min() / 2)
        # The frequency response cannot see unstable zeros or hidden modes; this loop can.
        passive = self.a - (1 - gamma) * self.b @ self.c
        return gamma if np.linalg.eigvals(passive).real.max() < 1e-9 else None

    def transfer(self, omega: Array) -> Array:
        """Return the frequency response at each ω, (len(omega), m, m)."""
        resolvent = 1j * omega[:, None, None] * np.eye(self.states) - self.a
        return np.asarray(self.c @ np.linalg.solve(resolvent, self.b[None].astype(complex)))

    def _discretize(self, period: float) -> Matrices:
        return (*zero_order_hold(self.a, self.b, period), self.c)


def zero_order_hold(a: Array, b: Array, period: float) -> tuple[Array, Array]:
    """Discretize (A, B) exactly, for an input that is held over each period."""
    states, inputs = b.shape
    flow = _exponential(period * np.block([[a, b], [np.zeros((inputs, states + inputs))]]))
    return flow[:states, :states], flow[:states, states:]


def _exponential(matrix: Array) -> Array:
    """Scale, sum the series, and square. SciPy's `expm` would cost a robot's process 24 MB."""
    halvings = max(math.frexp(np.abs(matrix).sum(axis=1).max())[1] + 1, 0)  # to a norm under 1/2
    small, identity = np.ldexp(matrix, -halvings), np.eye(len(matrix))
    change = np.zeros_like(small)  # the result less the identity, which would round it
    for order in range(16, 0, -1):
        change = small @ (identity + change) / order
    for _ in range(halvings):
        change = 2 * change + change @ change
    exponential: Array = identity + change
    return exponential


def _matrix(name: str, values: Any, rows: int, columns: int) -> Array:
    matrix = np.array(values, float)
    if not matrix.size or matrix.shape not in ((rows, columns), (rows * columns,)):
        raise SettingsError(
            f"{name} is {' by '.join(map(str, matrix.shape))} and does not fit: A must be n by n, "
            "B n by m and C m by n"
        )
    return matrix.reshape(rows, columns)
