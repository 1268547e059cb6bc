"""The paper's filter for dynamic average consensus."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant
from sync_nodes.plants.linear import Linear, zero_order_hold
from sync_nodes.plants.settings import DIMENSION, PlantSettings
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Number, Numbers
from sync_nodes.settings.section import key, optional


class AverageSettings(PlantSettings):
    dimension: int = key(DIMENSION)
    epsilon: float | None = optional(
        Number("The filter's ε. A scenario chooses it if it is omitted.", above=0)
    )
    zeros: list[float] = key(
        Numbers("The filter's real zeros. A scenario chooses them if they are omitted.")
    )
    numerator: list[float] = key(
        Numbers("Instead of zeros: the coefficients of n(s), highest power first.")
    )

    def __post_init__(self) -> None:
        if self.zeros and self.numerator:
            raise problem(self, "give plant.zeros or plant.numerator, not both")

    def given_numerator(self) -> Array | None:
        """Return n(s) if the settings hold it, in either form."""
        if self.numerator:
            return np.array(self.numerator)
        return np.poly(self.zeros) if self.zeros else None

    def build(self, model: InternalModel) -> Plant:
        if (numerator := self.given_numerator()) is None:
            # Until the filter is designed, a stand-in of the right order gives the sizes.
            numerator = np.atleast_1d(np.poly([-1.0] * (model.size - 1)))
        return Average(model, numerator.tolist(), self.epsilon or 1.0, self.dimension)

    def open_keys(self, model: InternalModel) -> list[str]:
        lacks_zeros = model.size > 1 and self.given_numerator() is None
        return ["epsilon"] * (not self.epsilon) + ["zeros"] * lacks_zeros


class Average(Linear):
    """h(s) = n(s) / (ε d(s) + n(s)) on each channel, where d has the internal model's poles.

    h is the open loop n / (ε d) inside a unit feedback loop. The open loop is discretized and the
    loop is closed afterwards, which keeps h exactly 1 at the poles of d. Holding the input of h
    itself would leave a tracking error of a few per cent.
    """

    averages_inputs = True

    def __init__(
        self, model: InternalModel, numerator: Sequence[float], epsilon: float, dimension: int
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
