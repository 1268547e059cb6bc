"""Where a lidar sits on its robot: from the settings, or from the static transforms on TF."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from sync_nodes.control import transforms
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import MalformedError, read_transforms

_MOST_FRAMES = 10_000


class Mount(NamedTuple):
    """A lidar's pose in its robot's frame."""

    xy: complex = 0j
    yaw: float = 0.0
    is_upside_down: bool = False
    tilt: float = 0.0  # rad between its plane and the floor


class Mounts:
    """Finds the mount of a scan's frame."""

    def __init__(self, settings: AgentSettings) -> None:
        assert settings.obstacles is not None
        self._given, self.hears_tf = None, True
        if given := settings.obstacles.mount:
            self._given = Mount(Vector(given).xy, given[2], settings.obstacles.upside_down)
        self._name, self.base = settings.name, settings.vehicle().settings.base_frame.strip("/")
        self._parents: dict[str, str] = {}
        self._links: dict[str, transforms.Transform] = {}
        self._own: set[str] = set()
        self._found: dict[str, Mount | None] = {}

    def hear_transforms(self, raw: bytes, *, is_own: bool) -> None:
        """Take in a message on tf_static. The robot's own topic overrules the shared one."""
        try:
            found = read_transforms(raw)
        except MalformedError:
            return
        for child, reading in found:
            is_wanted = is_own or child not in self._own
            if is_wanted and math.isfinite(sum(reading.values)) and len(self._links) < _MOST_FRAMES:
                self._parents[child], self._links[child] = reading.frame_name, reading.values
                self._own.update([child] * is_own)
        self._found = {}

    def of(self, frame: str) -> Mount | None:
        """Return the mount; None if nothing tells it."""
        if self._given or frame in ("", self.base, f"{self._name}/{self.base}"):
            return self._given or Mount()
        if frame not in self._found:
            self._found = {frame: self._looked_up(frame)}
        return self._found[frame]

    def _looked_up(self, frame: str) -> Mount | None:
        """Drivers often leave the robot's name out of a frame that TF has with it."""
        for sensor in (f"{self._name}/{frame}", frame):
            for base in (f"{self._name}/{self.base}", self.base):
                if chain := transforms.chain(sensor, base, self._parents):
                    up, down = ([self._links[child] for child in part] for part in chain)
                    return _mount_at(transforms.along(up, down))
        return None


def _mount_at(pose: transforms.Transform) -> Mount:
    turn = (0.0, 0.0, 0.0, *pose[3:])
    forward = transforms.composed(turn, (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0))
    up = transforms.composed(turn, (0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0))[2]
    yaw = cmath.phase(Vector(forward).xy)
    return Mount(Vector(pose).xy, yaw, up < 0, math.acos(min(abs(up), 1.0)))
