"""The Goodwin oscillator, the paper's running example."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.plants.base import Plant, sampled_lag
from sync_nodes.plants.settings import GenericSettings
from sync_nodes.settings.kinds import Number, Numbers
from sync_nodes.settings.section import key


class GoodwinSettings(GenericSettings):
    b: list[float] = key(
        Numbers("The three decay rates.", [0.5, 0.5, 0.5], 3, item=Number(above=0, high=1e3))
    )
    p: float = key(Number("The Hill exponent.", 20, low=1, high=1e3))

    def unlimited(self) -> Plant:
        return Goodwin(self.b, self.p)


class Goodwin(Plant):
    """ẋ₁ = −b₁x₁ + u + 1/(1 + x₃ᵖ),  ẋ₂ = b₂(x₁ − x₂),  ẋ₃ = b₃(x₂ − x₃),  y = x₁.

    >>> round(Goodwin([0.5, 0.5, 0.5], 20).gamma, 3)
    -0.753
    """

    states = 3

    def __init__(self, b: Sequence[float], p: float) -> None:
        self._b1, b2, b3 = b
        self._p = p
        self._chain = np.array([[-self._b1, b2, 0], [0, -b2, b3], [0, 0, -b3]])
        self.max_step = min(self.max_step, 0.5 / max(b))
        # The secant formula, with γ₁ = 1/b₁, γ₂ = γ₃ = 1 and γ₄ the repression's largest slope.
        slope = (p + 1) ** (1 + 1 / p) * (p - 1) ** (1 - 1 / p) / (4 * p)
        self.gamma = self._b1 - slope * math.cos(math.pi / 4) ** 4

    def derivative(self, x: Array, u: Array) -> Array:
        rate: Array = x.dot(self._chain)
        rate[:, 0] += u[:, 0] + 1 / (1 + np.abs(x[:, 2]) ** self._p)
        return rate

    def sampled(self, period: float) -> Matrices:
        """Return the first stage alone: the repression is bounded, so this decides divergence."""
        return sampled_lag(self._b1, period)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        return rng.uniform(0.1, 1.6, (len(offsets), self.states))
