"""Robots that can move in any direction: omnidirectional bases and multirotors."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.plants.robot import Robot, to_body


class Holonomic(Robot):
    """State (x, y, yaw) or (x, y, z, yaw); the output is the position. Yaw is left alone."""

    def __init__(self, dimension: int, max_speed: float) -> None:
        self.states = dimension + 1
        self.channels = ("x", "y", "z")[:dimension]
        self.max_input = max_speed

    def twist(self, x: Array, command: Array, period: float) -> Array:
        twist = np.zeros((len(x), 4))
        twist[:, : command.shape[1]] = command
        twist[:, 0], twist[:, 1] = to_body(x[:, -1], command)
        return twist

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        following = x.copy()
        following[:, :-1] += period * (command + disturbance)
        return following
