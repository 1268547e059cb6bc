"""The wind of `world.wind`."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array, keyed_random
from sync_nodes.scenario.wind import Wind

_EDDY_TIME, _EDDY_SHAPE = 2.0, np.array([1.0, 1.0, 0.3])  # s; eddies near the ground are flat


class Air:
    """The wind that one drone meets."""

    def __init__(self, wind: Wind, seed: int, name: str) -> None:
        self._wind, self._rng = wind, np.random.default_rng(keyed_random.key(seed, name, "wind"))
        self._phases = self._rng.uniform(0, math.tau, len(wind.sinusoids))
        self._eddy, self._time = self._draw(), 0.0

    def step(self, seconds: float) -> Array:
        """Return the air's velocity a little later."""
        self._time, kept = self._time + seconds, math.exp(-seconds / _EDDY_TIME)
        self._eddy = kept * self._eddy + math.sqrt(1 - kept**2) * self._draw()
        velocity: Array = self._eddy + (self._wind.constant or 0.0)
        for gust, phase in zip(self._wind.sinusoids, self._phases, strict=True):
            velocity += math.sin(gust.omega * self._time + phase) * np.array(gust.amplitude)
        return velocity

    def _draw(self) -> Array:
        return self._wind.turbulence * _EDDY_SHAPE * self._rng.standard_normal(3)
