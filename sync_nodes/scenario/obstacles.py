"""The `obstacles` section: how a robot uses its lidar."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sync_nodes.plants.settings import Incoming
from sync_nodes.settings.common import TOPIC
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import REQUIRED, Flag, Matrix, Number, Numbers
from sync_nodes.settings.section import Section, key, optional, record


class ObstacleSettings(Section):
    radius: float = key(
        Number("Of a circle about the robot's centre that holds all of it, m.", REQUIRED, above=0)
    )
    margin: float = key(
        Number("Room to leave between that circle and an obstacle, m.", 0.08, low=0)
    )
    topic: str = key(TOPIC.described("Where the robot's LaserScan arrives.", "scan"))
    timeout: float = key(Number("Stop after this many seconds without a scan.", 0.6, above=0))
    max_detour: float = key(
        Number(
            "How far a robot may leave its path to go round an obstacle, m. 0: it waits.",
            1.2,
            low=0,
            high=10,
        )
    )
    mount: list[float] = key(
        Numbers("The lidar's x, y and yaw on the robot. Default: from tf_static.", length=3)
    )
    upside_down: bool = key(Flag("With mount: the lidar's z axis points down.", False))
    blind: list[Any] | None = optional(
        Matrix("Sectors that the lidar cannot see: from, to, counter-clockwise on the robot, rad.")
    )
    allow_empty: bool = key(
        Flag("Drive even if every ray is 0 or NaN, as some lidars report an empty hall.", False)
    )

    def __post_init__(self) -> None:
        if np.size(self.blind or []) % 2 or np.shape(self.blind or [])[1:] not in ((), (2,)):
            raise problem(self, "each sector of obstacles.blind must be [from, to]")
        angles = np.append(self.blind or [], self.mount[2:])
        if (np.abs(angles) > math.tau + 1e-3).any():
            raise problem(
                self, "the angles of obstacles.blind and mount are in radians, up to 6.28"
            )
        if (np.abs(np.diff(np.reshape(self.blind or [], (-1, 2)))) >= math.tau).any():
            raise problem(self, "a sector of obstacles.blind must be less than a full turn")
        if math.hypot(*self.mount[:2]) > self.radius:
            raise problem(
                self, "obstacles.mount must lie within obstacles.radius, as all of the robot does"
            )
        if self.upside_down and not self.mount:
            raise problem(self, "obstacles.upside_down needs obstacles.mount: [x, y, yaw]")

    @property
    def clearance(self) -> float:
        """The least distance from the robot's centre to an obstacle."""
        return self.radius + self.margin

    def incoming(self) -> Incoming:
        """Return the scan's topic."""
        return Incoming(self.topic, "scan", "obstacles", self.timeout)


OBSTACLES = record(ObstacleSettings, "Avoid what each robot's lidar shows.", shorthand="radius")
