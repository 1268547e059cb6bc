"""Double integrators: ÿ = u."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.plants.base import Plant, numbered_channels
from sync_nodes.plants.settings import DIMENSION, GenericSettings
from sync_nodes.settings.section import key


class DoubleIntegratorSettings(GenericSettings):
    dimension: int = key(DIMENSION)

    def unlimited(self) -> Plant:
        return DoubleIntegrator(self.dimension)


class DoubleIntegrator(Plant):
    """The state is the positions, then the velocities."""

    is_linear = True
    is_decoupled = True

    def __init__(self, dimension: int) -> None:
        self.states = 2 * dimension
        self.channels = numbered_channels(dimension)

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        count, gained = len(self.channels), period * (command + disturbance)
        return x + np.concatenate([period * (x[:, count:] + gained / 2), gained], axis=1)

    def sampled(self, period: float) -> Matrices:
        a, b = np.array([[1, period], [0, 1]]), np.array([[period**2 / 2], [period]])
        return a, b, np.eye(1, 2)

    def rests_anywhere(self) -> bool:
        return True
