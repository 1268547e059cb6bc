"""Any linear plant with as many inputs as outputs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Matrices, Plant, numbered_channels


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

    def transfer(self, omega: Array) -> Array:
        """Return the frequency response at each ω, (len(omega), m, m)."""
        resolvent = 1j * omega[:, None, None] * np.eye(self.states) - self.a
        return np.asarray(self.c @ np.linalg.solve(resolvent, self.b[None].astype(complex)))

    def _discretize(self, period: float) -> Matrices:
        return (*zero_order_hold(self.a, self.b, period), self.c)


def zero_order_hold(a: Array, b: Array, period: float) -> tuple[Array, Array]:
    """Discretize (A, B) exactly, for an input that is held over each period."""
    from scipy.linalg import expm

    states, inputs = b.shape
    flow = expm(period * np.block([[a, b], [np.zeros((inputs, states + inputs))]]))
    return flow[:states, :states], flow[:states, states:]


def _matrix(name: str, values: Any, rows: int, columns: int) -> Array:
    matrix = np.array(values, float)
    if not matrix.size or matrix.shape not in ((rows, columns), (rows * columns,)):
        raise SettingsError(
            f"{name} is {' by '.join(map(str, matrix.shape))} and does not fit: A must be n by n, "
            "B n by m and C m by n"
        )
    return matrix.reshape(rows, columns)
