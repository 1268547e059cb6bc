"""What simulated robots really do, as opposed to what their controllers are told."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sync_nodes.plants.vehicles.base import Response
from sync_nodes.settings.common import NAME, NOT_NEGATIVE
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import REQUIRED, Choice, List, Number, Numbers
from sync_nodes.settings.section import Section, given_values, key, optional, record

_TB3 = {
    "lag": 0.15,
    "command_delay": 0.04,
    "max_acceleration": 1.0,
    "max_turn_acceleration": 3.0,
    "pose_delay": 0.05,
    "pose_rate": 30.0,
    "pose_noise": 0.001,
    "yaw_noise": 0.002,
    "dead_band": 0.01,
    "wheel_error": 0.03,
}
PRESETS: dict[str, dict[str, float]] = {
    "ideal": {"lag": 0.0, "command_delay": 0.0, "max_acceleration": 1e6},
    "good": _TB3
    | {
        "lag": 0.1,
        "command_delay": 0.02,
        "max_acceleration": 2.5,
        "pose_delay": 0.03,
        "dead_band": 0.005,
    },
    "tb3": _TB3,
    "slow": _TB3 | {"lag": 0.3, "command_delay": 0.1, "max_acceleration": 0.5, "pose_delay": 0.15},
    "amcl": _TB3 | {"pose_delay": 0.1, "pose_rate": 10.0, "pose_noise": 0.015, "yaw_noise": 0.02},
}
# The machines of `simulation/mujoco_joints.py`: how many joints each has, and what it takes.
MACHINES = {"column": (1, "velocity"), "motor": (1, "velocity"), "arm": (2, "position")}


class World(Section):
    """An omitted key comes from the preset; or else is as the controller believes, or ideal."""

    preset: str | None = optional(Choice("Values of a kind of robot.", options=tuple(PRESETS)))
    lag: float | None = optional(Number("The motors' time constant, s.", low=0, high=5))
    command_delay: float | None = optional(
        Number("Seconds until a command takes effect.", low=0, high=2)
    )
    max_acceleration: float | None = optional(Number("Acceleration limit, m/s².", above=0))
    max_turn_acceleration: float | None = optional(Number("The same for turning, rad/s².", above=0))
    pose_delay: float | None = optional(Number("Seconds until a pose arrives.", low=0, high=10))
    pose_rate: float | None = optional(
        Number("Poses a second. Default: one a tick.", low=0.1, high=1000)
    )
    pose_noise: float | None = optional(Number("Standard deviation of a position, m.", low=0))
    yaw_noise: float | None = optional(Number("Standard deviation of a heading, rad.", low=0))
    dead_band: float | None = optional(Number("A slower wheel does not turn, m/s.", low=0))
    wheel_error: float | None = optional(
        Number("Largest error of a wheel's speed, as a fraction.", low=0, high=0.5)
    )
    track: float | None = optional(
        Number("Distance between the wheels, m. Default: 0.16.", above=0)
    )
    max_reverse: float | None = optional(
        Number("The base refuses to back up further than this, m. Not with world.simulator.", low=0)
    )

    machine: str | None = optional(
        Choice("For joints: the machine that MuJoCo simulates.", options=tuple(MACHINES))
    )
    payload: float | None = optional(Number("What that machine carries, kg.", low=0, high=1e3))

    def over(self, fleet: World | None) -> World:
        """Return one robot's world on top of the fleet's. Its own preset replaces the fleet's."""
        return replace(fleet, **given_values(self, World)) if fleet and not self.preset else self

    def resolved(self, believed: Response) -> World:
        """Fill in the preset, and then what the controller believes."""
        told: dict[str, Any] = {
            "lag": believed.lag,
            "command_delay": believed.delay,
            "max_acceleration": believed.acceleration,
        }
        told.update(PRESETS.get(self.preset or "", {}))
        return World(**told | given_values(self, World))


WORLD = record(World, "What simulated robots really do; no controller is told.", shorthand="preset")

FAULTS = ("blocked", "mute", "frozen", "zeros", "late", "jump", "cut", "turned", "world_frame")
_FAULT_TYPE = Choice("What goes wrong.", REQUIRED, FAULTS)
_NEEDS_SIZE = ("late", "jump", "turned")
FOR_EVER = 1e30
FaultRow = tuple[str, float, float, float]  # type, time, until and size


class Fault(Section):
    """Something that goes wrong with one simulated robot."""

    type: str = key(_FAULT_TYPE)
    robot: str = key(NAME.described("With which robot.", REQUIRED))
    time: float = key(Number("From when, s.", 0, low=0))
    until: float | None = optional(Number("Until when, s. Default: for ever.", low=0))
    size: float | None = optional(
        Number(
            "Seconds for late; for jump, metres along x or what each joint adds; rad for turned."
        )
    )

    def __post_init__(self) -> None:
        if (self.size is None) == (self.type in _NEEDS_SIZE):
            needs = "needs a" if self.size is None else "takes no"
            raise problem(self, f"a fault of type {self.type} {needs} size")
        if self.type == "late" and (self.size or 0) < 0:
            raise problem(self, "a pose cannot be late by less than 0 s")
        if self.until is not None and self.until <= self.time:
            raise problem(self, "a fault's until must come after its time")


class OwnFaults(Section):
    """One robot's faults in flat lists, as ROS parameters hold them."""

    type: list[str] = key(List("What goes wrong.", item=_FAULT_TYPE))
    time: list[float] = key(Numbers("From when, s.", item=NOT_NEGATIVE))
    until: list[float] = key(Numbers("Until when, s.", item=NOT_NEGATIVE))
    size: list[float] = key(Numbers("How much, for the types that need it."))

    def __post_init__(self) -> None:
        if len({len(self.type), len(self.time), len(self.until), len(self.size)}) > 1:
            raise problem(self, "faults.type, time, until and size must be equally long")

    def rows(self) -> list[FaultRow]:
        return list(zip(self.type, self.time, self.until, self.size, strict=True))


def active_faults(rows: Iterable[FaultRow], time: float) -> dict[str, float]:
    """Return the size of each type of fault that lasts until a time of the run."""
    return {kind: size for kind, start, until, size in rows if start < time <= until}
