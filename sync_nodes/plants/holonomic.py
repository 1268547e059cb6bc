"""Robots that can move in any direction: omnidirectional bases and multirotors."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.plants.robot import Robot, RobotSettings, to_body
from sync_nodes.settings.kinds import Whole
from sync_nodes.settings.section import key


class HolonomicSettings(RobotSettings):
    dimension: int = key(Whole("2 for a planar base, 3 for a flying one.", 2, low=2, high=3))

    def robot(self) -> Robot:
        return Holonomic(self)


class Holonomic(Robot):
    """State (x, y, yaw) or (x, y, z, yaw); the output is the position. Yaw is left alone."""

    def __init__(self, settings: HolonomicSettings) -> None:
        super().__init__(settings)
        self.states = settings.dimension + 1
        self.channels = ("x", "y", "z")[: settings.dimension]
        self.max_input = settings.max_speed

    def twist(self, x: Array, command: Array, period: float) -> Array:
        twist = np.zeros((len(x), 4))
        twist[:, : command.shape[1]] = command
        body = to_body(x[:, -1], command)
        twist[:, 0], twist[:, 1] = body.real, body.imag
        return twist
