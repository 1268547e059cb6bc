"""The part of `world` that only an outside simulator is told."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from sync_nodes.errors import SettingsError
from sync_nodes.scenario.floor_map import FloorMap, read_map
from sync_nodes.scenario.sections import Fence, SafetySettings
from sync_nodes.scenario.wind import WIND, Wind
from sync_nodes.scenario.world import WORLD, World
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Choice, Flag, List, Number, Numbers, Text, Whole
from sync_nodes.settings.section import Section, key, optional, record, values_of

_CIRCLE_CORNERS = 24


class Obstacle(Section):
    box: list[float] = key(Numbers("The centre's x and y, the length and the width, m.", length=4))
    circle: list[float] = key(Numbers("Instead of a box: x, y and the radius, m.", length=3))
    yaw: float = key(Number("The angle of a box's length, rad.", 0))
    velocity: list[float] = key(Numbers("It walks, and gives way to nothing, m/s.", length=2))
    time: float = key(Number("When it appears, s.", 0, low=0))
    until: float | None = optional(Number("When it disappears, s. Default: never.", low=0))

    def __post_init__(self) -> None:
        if bool(self.box) == bool(self.circle):
            raise problem(self, "each of world.obstacles must have either a box or a circle")
        if min((self.box or self.circle)[2:]) <= 0:
            raise problem(self, "the size of each of world.obstacles must be above 0")
        if self.until is not None and self.until <= self.time:
            raise problem(self, "an obstacle's until must come after its time")

    def centre_at(self, time: float) -> complex | None:
        """Return where it is at a time of the run; None while it is absent."""
        time = max(time, 0.0)
        if not self.time <= time < (self.until or math.inf):
            return None
        return complex(*(self.box or self.circle)[:2]) + complex(*self.velocity) * (
            time - self.time
        )

    def outline_at(self, time: float) -> list[complex]:
        """Return its corners; none while it is absent."""
        if (centre := self.centre_at(time)) is None:
            return []
        if self.circle:
            angles = (math.tau * k / _CIRCLE_CORNERS for k in range(_CIRCLE_CORNERS))
            return [centre + cmath.rect(self.circle[2], angle) for angle in angles]
        half = complex(*self.box[2:]) / 2
        corners = half, -half.conjugate(), -half, half.conjugate()
        return [centre + corner * cmath.rect(1, self.yaw) for corner in corners]


class Lidar(Section):
    rays: int = key(Whole("Rays in a scan.", 360, low=8, high=5000))
    rate: float = key(Number("Scans a second.", 5, above=0, high=100))
    field_of_view: float = key(Number("Centred on its yaw, rad.", 6.2832, above=0, high=6.2832))
    range_min: float = key(Number("Nearer things are not seen, m.", 0.12, low=0))
    range_max: float = key(Number("Nor are further ones, m.", 3.5, above=0))
    noise: float = key(Number("Standard deviation of a range, m.", 0.01, low=0))

    def __post_init__(self) -> None:
        if self.range_min >= self.range_max:
            raise problem(self, "world.lidar.range_min must be below range_max")

    @property
    def span(self) -> float:
        """The angle from the first ray to the last, which never coincide."""
        return min(self.field_of_view, math.tau * (1 - 1 / self.rays))


_KEYS_OF = {  # each simulator
    "irsim": ("obstacles", "lidar", "window", "real_time_factor"),
    "rotorpy": ("wind", "real_time_factor"),
    "gazebo": ("obstacles", "lidar", "window", "wind", "real_time_factor"),
    "mujoco": (),
}


class FleetWorld(World):
    simulator: str | None = optional(
        Choice("Physics that others wrote, instead of ours.", options=tuple(_KEYS_OF))
    )
    obstacles: list[Obstacle] = key(
        List(
            "What stands or walks in the simulator's room. A lone list is a box.",
            item=record(Obstacle, shorthand="box"),
        )
    )
    map: str | None = optional(
        Text(
            "The YAML file of a Nav2 map, whose walls join the obstacles. Relative to the scenario."
        )
    )
    lidar: Lidar | None = optional(record(Lidar, "Each robot's lidar in the simulator."))
    window: bool | None = optional(
        Flag("Show the simulator's window. Default: if there is a display.")
    )
    wind: Wind | None = optional(WIND)
    real_time_factor: float | None = optional(
        Number("How quickly a live run's simulator goes, at most. Default: 1.", low=0.01, high=100)
    )

    def __post_init__(self) -> None:
        for name in _KEYS_OF["gazebo"]:
            able = [simulator for simulator, keys in _KEYS_OF.items() if name in keys]
            if getattr(self, name) and self.simulator not in able:
                other = "; or use `disturbance`" * (name == "wind")
                raise problem(
                    self, f"world.{name} needs world.simulator: {' or '.join(able)}{other}"
                )

    @property
    def floor_map(self) -> FloorMap | None:
        return read_map(Path(self.map)) if self.map else None

    def anchored(self, folder: Path) -> FleetWorld:
        """Return it with the map's path made absolute."""
        if not self.map:
            return self
        return replace(self, map=str((folder / Path(self.map).expanduser()).resolve()))

    def walls(self) -> list[Obstacle]:
        """Return the map as boxes."""
        if not (plan := self.floor_map):
            return []
        boxes = zip(plan.centres.tolist(), plan.sizes.tolist(), strict=True)
        return [
            Obstacle(box=[at.real, at.imag, size.real, size.imag], yaw=plan.yaw)
            for at, size in boxes
        ]

    def of_a_robot(self) -> World:
        """Return the keys that describe one robot."""
        return World(**values_of(self, World))


FLEET_WORLD = record(FleetWorld, WORLD.doc, shorthand=WORLD.shorthand)


class Scenery(NamedTuple):
    """What is drawn besides the robots."""

    obstacles: Sequence[Obstacle] = ()
    fence: Fence | None = None
    walls: Sequence[Obstacle] = ()  # of a map

    @staticmethod
    def from_stored(settings: Mapping[str, Any]) -> Scenery:
        """Read the settings that a run has stored. Those that cannot be read have no scenery."""
        try:
            world = FLEET_WORLD.parse(settings.get("world", {}), "world")
            safety = record(SafetySettings).parse(settings.get("safety", {}), "safety")
        except (SettingsError, TypeError, ValueError, RecursionError):
            return Scenery()
        try:
            return Scenery(world.obstacles, safety.fence, world.walls())
        except SettingsError:  # the map has stayed on another computer
            return Scenery(world.obstacles, safety.fence)

    def outlines_at(self, time: float) -> list[list[complex]]:
        """Return the corners of each obstacle that is present."""
        return [
            corners for each in (*self.obstacles, *self.walls) if (corners := each.outline_at(time))
        ]

    def fence_outline(self) -> list[complex]:
        """Return the corners of the fence, seen from above; none without a fence."""
        if not self.fence:
            return []
        (left, bottom, *_), (right, top, *_) = self.fence.min, self.fence.max
        corners = (left, bottom), (right, bottom), (right, top), (left, top)
        return [complex(*corner) for corner in corners]
