"""The paper's filter for dynamic average consensus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Matrices
from sync_nodes.plants.linear import Linear, zero_order_hold


class Average(Linear):
    """h(s) = n(s) / (ε d(s) + n(s)) on each channel, where d has the internal model's poles.

    h is the open loop n / (ε d) inside a unit feedback loop. The open loop is discretized and the
    loop is closed afterwards, which keeps h exactly 1 at the poles of d. Holding the input of h
    itself would leave a tracking error of a few per cent.
    """

    def __init__(
        self, model: InternalModel, numerator: Sequence[float], epsilon: float, dimension: int = 1
    ) -> None:
        if model.size == 0:
            raise SettingsError("averaging needs controller.reject to name the inputs' frequencies")
        if len(numerator) != model.size:
            raise SettingsError(
                f"the averaging filter needs {model.size - 1} zeros for this controller.reject, "
                f"not {len(numerator) - 1}"
            )
        # Partial fractions: one block for each pole or pair, as in the internal model.
        slope = np.polyder(denominator(model))
        a, c = np.zeros((model.size, model.size)), np.zeros(model.size)
        if model.constant:
            c[0] = numerator[-1] / slope[-1]
        for k, omega in zip(range(model.constant, model.size, 2), model.omega, strict=True):
            residue = 2 * np.polyval(numerator, 1j * omega) / np.polyval(slope, 1j * omega)
            a[k + 1, k], a[k, k + 1] = omega, -omega
            c[k], c[k + 1] = residue.real, -residue.imag
        each = np.eye(dimension)
        self._open_loop = np.kron(each, a)
        b_all, c_all = np.kron(each, model.c[:, None]), np.kron(each, c[None] / epsilon)
        super().__init__(self._open_loop - b_all @ c_all, b_all, c_all)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        return np.zeros((len(offsets), self.states))

    def _discretize(self, period: float) -> Matrices:
        a, b = zero_order_hold(self._open_loop, self.b, period)
        return a - b @ self.c, b, self.c


def denominator(model: InternalModel) -> Array:
    """Return the coefficients of d(s), highest power first."""
    poles = np.r_[[0.0] * model.constant, 1j * model.omega, -1j * model.omega]
    return np.real(np.poly(poles))
