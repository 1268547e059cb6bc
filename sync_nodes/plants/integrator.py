"""Integrators: ẏ = u."""

from __future__ import annotations

from sync_nodes.control import Array, Matrices
from sync_nodes.plants.base import Plant, numbered_channels, sampled_lag
from sync_nodes.plants.settings import DIMENSION, GenericSettings
from sync_nodes.settings.section import key


class IntegratorSettings(GenericSettings):
    dimension: int = key(DIMENSION)

    def unlimited(self) -> Plant:
        return Integrator(self.dimension)


class Integrator(Plant):
    """One integrator for each of `dimension` channels."""

    gamma = 0.0
    is_linear = True
    is_decoupled = True
    input_is_velocity = True

    def __init__(self, dimension: int) -> None:
        self.states = dimension
        self.channels = numbered_channels(dimension)

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        return x + period * (command + disturbance)

    def sampled(self, period: float) -> Matrices:
        return sampled_lag(0.0, period)
