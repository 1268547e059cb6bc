"""What a drone's agent tells its watchdog, so that the watchdog could land it."""

from __future__ import annotations

import math
from typing import NamedTuple

from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.wire.cdr import JointReader, JointWriter, MalformedError

_NAMES: tuple[str, ...] = (
    "airborne",
    "floor",
    "x",
    "y",
    "z",
    "hover.x",
    "hover.y",
    "hover.z",
    "yaw",
)
_NAMES += ("height", "climb", "noise", "believed")


class Setpoint(NamedTuple):
    """What an autopilot is to follow, in the frame of the drone's own poses."""

    command: Vector  # a velocity, for an autopilot that takes nothing else
    position: Vector  # this and the rest are for one that follows a trajectory
    yaw: float
    velocity: Vector = ZERO
    acceleration: Vector = ZERO


class FlightReport(NamedTuple):
    """One message."""

    is_airborne: bool
    floor: float  # the z at which it stood
    hover: Setpoint  # its command is the one that makes up for the wind
    height: float  # above the floor: as measured, and what it may have climbed unseen since
    climb: float = 0.0  # m/s that it is commanded
    noise: float = 0.0  # m, of the poses
    is_pose_believed: bool = True


def write_report(stamp: int, report: FlightReport) -> bytes:
    """Return a serialized sensor_msgs/JointState."""
    command, position, yaw, *_ = report.hover
    values = float(report.is_airborne), report.floor, *position, *command, yaw, *report[3:]
    return JointWriter(_NAMES).write(stamp, values)


def read_report(raw: bytes) -> FlightReport | None:
    """Return the report; None if the message is something else."""
    reader = JointReader()
    try:
        _, values = reader.read(raw)
    except MalformedError:
        return None
    if tuple(reader.names) != _NAMES or len(values) != len(_NAMES):
        return None
    hover = Setpoint(Vector(values[5:8]), Vector(values[2:5]), values[8])
    height, climb, noise, believed = values[9:]
    report = FlightReport(bool(values[0]), values[1], hover, height, climb, noise, bool(believed))
    return report if math.isfinite(sum(values)) else None
