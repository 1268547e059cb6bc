"""The paper's internal model G_i, for a constant and any number of frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.settings.common import MAX_FREQUENCIES
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Flag, Number, Numbers, Whole
from sync_nodes.settings.section import Section, key


class _Frequencies(Numbers):
    """Distinct frequencies: a repeated one would make the internal model unobservable."""

    def parse(self, value: Any, path: str) -> list[float]:
        omega = super().parse(value, path)
        if len(set(omega)) < len(omega):
            raise problem(value, f"{path} repeats a frequency; list each once")
        if len(omega) > MAX_FREQUENCIES:
            raise problem(value, f"{path} has more than the limit of {MAX_FREQUENCIES} frequencies")
        return omega


class Reject(Section):
    """The disturbances to cancel."""

    constant: bool = key(Flag("Cancel constants.", True))
    omega: list[float] = key(_Frequencies("Frequencies to cancel, rad/s.", item=Number(above=0)))
    learn: int = key(
        Whole("Observer law: how many more frequencies each agent finds itself.", 0, low=0, high=8)
    )

    def model(self) -> InternalModel:
        """Return a model that generates them."""
        return InternalModel(self.constant, self.omega)


class InternalModel:
    """ζ̇ = A ζ + B e, η = Bᵀ ζ, where A has a zero for the constant and a rotation for each ω.

    Agents keep and send ζ in the coordinates w, in which each frequency's pair is turned and
    scaled by its part of B. There ẇ = A w + |B|² c e and η = cᵀ w with c = (1, 1, 0, 1, 0, …), so
    a neighbour can roll w forward and read η from it without knowing the sender's B.

    >>> InternalModel(True, [2.0]).default_b
    array([1., 0., 1.])
    """

    def __init__(self, constant: bool, omega: Sequence[float]) -> None:
        self.constant = constant
        self.omega = np.array(omega, float)
        self.size = int(constant) + 2 * len(omega)
        self._cos = np.arange(int(constant), self.size, 2)
        self._sin = self._cos + 1
        self.c = np.ones(self.size)
        self.c[self._sin] = 0
        self.default_b = np.ones(self.size)
        self.default_b[self._cos] = 0

    @property
    def names(self) -> list[str]:
        """A label for each component of w."""
        pairs = [f"{part}{k}" for k in range(len(self.omega)) for part in ("cos", "sin")]
        return ["const"] * self.constant + pairs

    def flow(self, time: float | Array) -> Array:
        """Return e^{At}, in closed form so that its poles stay on the unit circle."""
        angle = np.multiply.outer(time, self.omega)
        flow = np.tile(np.eye(self.size), (*np.shape(time), 1, 1))
        flow[..., self._cos, self._cos] = flow[..., self._sin, self._sin] = np.cos(angle)
        flow[..., self._sin, self._cos] = np.sin(angle)
        flow[..., self._cos, self._sin] = -np.sin(angle)
        return flow

    def gain(self, b: Array) -> Array:
        """Return |B|² of each component's own frequency. (A, Bᵀ) is observable if none is zero."""
        gain = b**2
        gain[..., self._cos] = gain[..., self._sin] = gain[..., self._cos] + gain[..., self._sin]
        return gain

    def coordinates(self, b: Array, zeta: Array) -> Array:
        """Turn the paper's ζ into w."""
        w = b * zeta
        w[..., self._cos] += w[..., self._sin]
        w[..., self._sin] = (
            b[..., self._cos] * zeta[..., self._sin] - b[..., self._sin] * zeta[..., self._cos]
        )
        return w

    def drive(self, age: int | Array, period: float) -> Array:
        """Return what a unit error, measured `age` ticks ago, adds to w by the next tick."""
        return period * self.flow((age + 1) * period) @ self.c

    def readout(self, age: float | Array, period: float) -> Array:
        """Return the row that gives η from a w that is `age` ticks old.

        It reads η in the middle of the tick, since the command is held for the whole of it. With
        `drive`, this leaves the sampled model no phase lag at its own frequencies; that lag would
        destabilize the slow modes of a large fleet.
        """
        return self.c @ self.flow((age + 0.5) * period)
