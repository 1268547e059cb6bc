"""Multirotors that the agent takes off, flies and lands through their autopilot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.errors import SettingsError
from sync_nodes.plants.settings import Outgoing
from sync_nodes.plants.vehicles.base import Response, RobotSettings, Vehicle
from sync_nodes.settings.common import POSE_TYPES, TOPIC
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Choice, Number
from sync_nodes.settings.section import key, optional


class Conventions(NamedTuple):
    """What one kind of autopilot calls its topics, and what it takes."""

    pose_topic: str
    pose_type: str
    command_topic: str
    command_type: str | None = None  # if it is no Twist
    battery_topic: str | None = None


AUTOPILOTS = {
    "twist": Conventions("odom", "odometry", "cmd_vel"),
    "crazyswarm2": Conventions(
        "pose", "pose", "cmd_full_state", "crazyflie_interfaces/msg/FullState"
    ),
    "mavros": Conventions(
        "mavros/local_position/pose",
        "pose",
        "mavros/setpoint_raw/local",
        "mavros_msgs/msg/PositionTarget",
        "mavros/battery",
    ),
}
# An autopilot's position loop resonates at a few rad/s. With these, ours stays below that.
_FOLLOWS_A_TRAJECTORY = {"lag": 0.3, "command_delay": 0.2}
LOWEST_FLIGHT = 0.1  # m above the floor
AUTOPILOT = Choice("What flies the drone.", "twist", tuple(AUTOPILOTS))
VERTICAL_SPEED = Number("The speed of take-off and landing, m/s.", 0.3, low=0.05, high=2)


def with_autopilot(outgoing: Outgoing, autopilot: str) -> Outgoing:
    """Return the topic and type of an autopilot's setpoints."""
    kind = AUTOPILOTS[autopilot].command_type
    return outgoing._replace(kind=kind, other_kind="check plant.autopilot") if kind else outgoing


def lacks_messages(autopilot: str, package: str) -> SettingsError:
    """Return the error for an autopilot whose message package is not installed."""
    advice = "install it, and source the workspace that has it"
    return SettingsError(f"plant.autopilot: {autopilot} needs the ROS package {package}; {advice}")


class QuadrotorSettings(RobotSettings):
    autopilot: str = key(AUTOPILOT)
    takeoff_height: float = key(Number("How far it climbs from where it stands, m.", 1))
    vertical_speed: float = key(VERTICAL_SPEED)
    hold_timeout: float = key(
        Number("Land after holding for this long, unless the operator asked for it, s.", 30, low=2)
    )
    battery_topic: str | None = optional(
        TOPIC.described("A sensor_msgs/BatteryState. Default for mavros: mavros/battery.")
    )
    min_battery: float = key(Number("Land below this share of the charge.", 0.2, low=0, high=1))
    pose_topic: str = optional(  # type: ignore[assignment]
        TOPIC.described("Where its pose arrives. Default: odom, or the autopilot's usual topic.")
    )
    pose_type: str = optional(  # type: ignore[assignment]
        Choice("Its type. Default: odometry for twist, else pose.", options=(*POSE_TYPES, "tf"))
    )
    command_topic: str = optional(  # type: ignore[assignment]
        TOPIC.described("Where setpoints go. The autopilot's services are found beside it.")
    )
    command_frame: str = key(
        Choice("The frame of a twist: that of its poses, or its own.", "world", ("world", "body"))
    )
    park_within: float | None = key(Number("A drone never parks.", 0, low=0, high=0))

    def __post_init__(self) -> None:
        usual = AUTOPILOTS[self.autopilot]
        if self.pose_type == "tf":
            usual = usual._replace(pose_topic="tf")
        for name in ("pose_topic", "pose_type", "command_topic", "battery_topic"):
            object.__setattr__(self, name, getattr(self, name) or getattr(usual, name))
        if usual.command_type:
            for name, value in _FOLLOWS_A_TRAJECTORY.items():
                given = getattr(self, name)
                object.__setattr__(self, name, value if given is None else given)
        ending = usual.command_topic.removeprefix("mavros/")
        if usual.command_type and not f"/{self.command_topic}".endswith(f"/{ending}"):
            raise problem(self, f"with {self.autopilot}, a command_topic must end in {ending}")
        for name in ("applied_topic", "zero_timeout", "min_speed"):
            if getattr(self, name):
                raise problem(self, f"plant.{name} does not apply to a quadrotor")
        if usual.command_type and self.command_frame == "body":
            raise problem(self, "plant.command_frame: body is for autopilot: twist")
        if self.takeoff_height < LOWEST_FLIGHT:
            message = f"plant.takeoff_height must be at least {LOWEST_FLIGHT} m above the floor"
            raise problem(self, message)
        if self.vertical_speed > self.max_speed:
            raise problem(self, "plant.vertical_speed must not exceed max_speed")

    @property
    def full_model_key(self) -> str | None:
        return "type"

    def response(self, cautious: bool) -> Response:
        return super().response(cautious=True)

    def outgoing(self) -> Outgoing:
        return with_autopilot(super().outgoing(), self.autopilot)

    def vehicle(self) -> Vehicle:
        return Quadrotor(self)


class Quadrotor(Vehicle):
    """State (x, y, z, yaw); the output is the position. It keeps the yaw that it took off with."""

    settings: QuadrotorSettings
    states = 4
    channels = ("x", "y", "z")
    can_stand = False
    quickest_gust = 4.0  # its own velocity loop may resonate not far above that

    def __init__(self, settings: QuadrotorSettings) -> None:
        super().__init__(settings)
        self.max_input = settings.max_speed
        self.unattended = Twist(0j, -settings.vertical_speed)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        return super().random_state(rng, offsets) * [1, 1, 0, 1]
