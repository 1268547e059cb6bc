"""What every velocity-controlled robot has in common."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.plants.base import Matrices, Plant, sampled_lag


class Robot(Plant):
    """A base whose output point moves like an integrator. Its state is its position, then yaw."""

    gamma = 0.0
    is_linear = True
    is_decoupled = True
    look_ahead = 0.0

    def twist(self, x: Array, command: Array, period: float) -> Array:
        """Turn world velocities of the output point into body (vx, vy, vz, yaw rate), (N, 4)."""
        raise NotImplementedError

    def clearance(self, distance: float) -> float:
        """Return the gap between two output points that keeps the centres `distance` apart."""
        return distance + 2 * self.look_ahead

    def sampled(self, period: float) -> Matrices:
        return sampled_lag(0.0, period)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        position = offsets + rng.uniform(-0.25, 0.25, offsets.shape)
        return np.column_stack([position, rng.uniform(-np.pi, np.pi, len(offsets))])


def to_body(yaw: Array, vector: Array) -> tuple[Array, Array]:
    """Return the forward and leftward parts of world vectors."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return cos * vector[:, 0] + sin * vector[:, 1], cos * vector[:, 1] - sin * vector[:, 0]
