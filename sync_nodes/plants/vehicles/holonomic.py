"""Robots that can move in any direction: omnidirectional bases, and drones that others launch."""

from __future__ import annotations

from sync_nodes.plants.vehicles.base import RobotSettings, Vehicle
from sync_nodes.settings.kinds import Whole
from sync_nodes.settings.section import key


class HolonomicSettings(RobotSettings):
    dimension: int = key(Whole("2 for a planar base, 3 for a flying one.", 2, low=2, high=3))

    def vehicle(self) -> Vehicle:
        return Holonomic(self)


class Holonomic(Vehicle):
    """State (x, y, yaw) or (x, y, z, yaw); the output is the position. Yaw is left alone."""

    def __init__(self, settings: HolonomicSettings) -> None:
        super().__init__(settings)
        self.states = settings.dimension + 1
        self.channels = ("x", "y", "z")[: settings.dimension]
        self.max_input = settings.max_speed
