"""What every velocity-controlled robot has in common."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.control.dead_reckoning import STILL, Pose, Twist
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.joint_motion import closing_speed
from sync_nodes.control.vector import Vector
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant, sampled_lag
from sync_nodes.plants.settings import Incoming, Outgoing, ReachableSettings, Topics
from sync_nodes.settings.common import POSE_TYPES, TOPIC
from sync_nodes.settings.kinds import Choice, Flag, Number, Text
from sync_nodes.settings.section import Section, key, optional

USUAL_BASES = "base_link", "base_footprint"  # each robot has its own frames of these names
_IN_FORMATION = 0.05  # m from its slot, for a small robot
SMALL_ROBOT = 0.5  # m/s at the most


class Response(NamedTuple):
    """How a base follows its commands."""

    lag: float
    delay: float
    acceleration: float
    turn_acceleration: float = math.inf

    def turning_time(self, period: float) -> float:
        """Return the time constant with which a heading may be made to follow."""
        return max(0.25 + 0.25 * (self.lag + self.delay), 2 * period)


class Steering(NamedTuple):
    """What a vehicle is to follow. Planar vectors are forward + i·left, in its own frame."""

    velocity: complex  # of the output point
    climb: float
    error: float  # m that are left to go
    slot_acceleration: complex
    is_slot_moving: bool
    turning_time: float  # s: the time constant with which the heading may follow
    turn_acceleration: float
    sees_behind: bool  # or, without a lidar, need not


class Wheels(NamedTuple):
    """The flaws of a simulated base."""

    gains: Sequence[float]  # left and right: the true speed over the commanded one
    dead_band: float  # m/s
    track: float  # m


class BaseCommand(Section):
    """How a base takes its velocity."""

    command_topic: str = key(TOPIC.described("Where velocity commands go.", "cmd_vel"))
    enable_stamped_cmd_vel: bool = key(Flag("Send TwistStamped instead of Twist.", False))
    base_frame: str = key(Text("The robot's own frame, in TF and in a TwistStamped.", "base_link"))

    def outgoing(self) -> Outgoing:
        """Return the command's topic and type."""
        stamped = self.enable_stamped_cmd_vel
        other = f"set plant.enable_stamped_cmd_vel to {str(not stamped).lower()}"
        kind = "twist_stamped" if stamped else "twist"
        return Outgoing(self.command_topic, kind, other, self.base_frame)


class RobotSettings(BaseCommand, ReachableSettings):
    """The keys of every robot."""

    max_speed: float = key(Number("Speed limit, m/s.", 0.5, above=0))
    min_speed: float | None = optional(
        Number("The base ignores slower commands, so it gets pulses of this speed, m/s.", above=0)
    )
    max_acceleration: float | None = optional(
        Number(
            "Acceleration limit, m/s². Default, unless ideal: max_speed in 0.4 s.",
            above=0,
        )
    )
    max_turn_acceleration: float | None = optional(
        Number("The same for turning, rad/s². Default: as quick as for driving.", above=0)
    )
    lag: float | None = optional(
        Number(
            "The motors' time constant, s. Default, unless ideal: 0.2; with Crazyswarm2 or "
            "PX4, 0.3.",
            low=0,
            high=5,
        )
    )
    command_delay: float | None = optional(
        Number(
            "Seconds until a command takes effect. Default, unless ideal: 0.05; with "
            "Crazyswarm2 or PX4, 0.2.",
            low=0,
            high=2,
        )
    )
    hold: str = key(
        Choice(
            "The point that keeps the slot, and is the output.",
            "look_ahead",
            ("look_ahead", "centre"),
        )
    )
    park_within: float | None = optional(
        Number(
            "A robot that has arrived stands still while its error is below this, m. 0: never. "
            "Default: 0.012, and more for a vehicle quicker than 0.5 m/s, or with a min_speed.",
            low=0,
        )
    )
    measurement_timeout: float | None = optional(  # type: ignore[assignment]
        Number(
            "Stop after this many seconds without a pose. Default: 0.5, or 2.5 of the poses' "
            "intervals if longer, up to 3 s.",
            above=0,
        )
    )
    pose_topic: str = key(TOPIC.described("Where an external robot's pose arrives.", "odom"))
    pose_type: str = key(
        Choice(
            "Odometry, PoseStamped, PoseWithCovarianceStamped, TransformStamped, or TF.",
            "odometry",
            (*POSE_TYPES, "tf"),
        )
    )
    tf_timeout: float = key(
        Number(
            "Stop if a slow link of the TF chain, such as map to odom, is this old, s.", 5, above=0
        )
    )
    applied_topic: str | None = optional(
        TOPIC.described("The commands that really reach the base, after any multiplexer.")
    )
    applied_stamped: bool | None = optional(
        Flag("Those are TwistStamped. Default: as enable_stamped_cmd_vel.")
    )
    zero_timeout: float | None = optional(
        Number(
            "Fall silent on cmd_vel after sending zero for this long, s. Default: never.", low=0.1
        )
    )
    command_frame: str = key(
        Choice(
            "Where a holonomic robot's velocity is given: world is its poses' frame.",
            "body",
            ("body", "world"),
        )
    )
    frame: str | None = optional(
        Text("The frame_id that all robots' poses share. Poses in any other are refused.")
    )
    max_jump: float | None = optional(
        Number(
            "Stop if the pose moves this many metres more than speed allows. Default: 0.3, or 9 "
            "times the poses' noise if more.",
            above=0,
        )
    )
    max_yaw_jump: float | None = optional(
        Number("The same for yaw, in radians. Default: 1, or as above.", above=0)
    )

    @property
    def shared_frame(self) -> str | None:
        return self.frame

    @property
    def full_model_key(self) -> str | None:
        """A key that describes more than an ideal robot, which knows its own state."""
        keys = "lag", "command_delay", "max_acceleration", "max_turn_acceleration", "min_speed"
        told = (key for key in keys if getattr(self, key) is not None)
        return "external" if self.external else next(told, None)

    def response(self, cautious: bool) -> Response:
        """Return what the robot is believed to do. Omitted keys are ideal, or else `cautious`."""
        lag, delay, ramp = (0.2, 0.05, 0.4) if cautious else (0.0, 0.0, 1e-6)
        acceleration = self.max_acceleration or self.max_speed / ramp
        return Response(
            lag if self.lag is None else self.lag,
            delay if self.command_delay is None else self.command_delay,
            acceleration,
            self.max_turn_acceleration
            or acceleration / self.max_speed * self.vehicle().max_turn_rate,
        )

    def outgoing(self) -> Outgoing:
        outgoing = super().outgoing()
        return (
            outgoing._replace(frame=self.frame or "map")
            if self.command_frame == "world"
            else outgoing
        )

    def incoming(self) -> Incoming:
        """Return the pose's topic and type."""
        is_usual_tf = self.pose_type == "tf" and self.pose_topic == "odom"
        topic = "tf" if is_usual_tf else self.pose_topic
        return Incoming(topic, self.pose_type, "plant.pose_type", self.measurement_timeout or 0.5)

    def applied(self, timeout: float) -> Incoming:
        """Return the topic and type of the commands that reach the base."""
        stamped = (
            self.enable_stamped_cmd_vel if self.applied_stamped is None else self.applied_stamped
        )
        kind = "twist_stamped" if stamped else "twist"
        return Incoming(self.applied_topic or "", kind, "plant.applied_stamped", timeout)

    def at_the_base(self) -> Incoming | Outgoing:
        """Return the topic that the base obeys: ours, unless another node stands between."""
        return self.applied(0) if self.applied_topic else self.outgoing()

    def topics(self) -> Topics | None:
        return Topics(self.incoming(), self.outgoing()) if self.external else None

    def vehicle(self) -> Vehicle:
        """Return the robot."""
        raise NotImplementedError

    def build(self, model: InternalModel) -> Vehicle:
        return self.vehicle()


class Vehicle(Plant):
    """A base whose output point moves like an integrator. Its state is its position, then yaw.

    The defaults describe one that moves in any direction, and whose yaw is left alone.
    """

    gamma = 0.0
    is_linear = True
    is_decoupled = True
    input_is_velocity = True
    look_ahead = 0.0  # from the centre to the output point
    steers = False  # it must turn to move sideways
    can_stand = True  # zero commands keep it where it is
    quickest_gust = math.inf  # rad/s, of those that it may learn
    unattended = STILL  # what its watchdog commands
    parking_share = 1 / 30  # of `park_within`: how close it drives before it parks
    max_turn_rate = 2.0  # rad/s; of a robot whose yaw we leave alone, only a guess

    def __init__(self, settings: RobotSettings) -> None:
        self.settings, self.top_speed = settings, settings.max_speed
        if (settings.min_speed or 0) >= settings.max_speed:
            raise SettingsError("min_speed must be below max_speed")
        # Default distances, and speeds that count as small, grow by this for a quick vehicle.
        self.scale = max(settings.max_speed / SMALL_ROBOT, 1.0)
        self.tolerance = max(_IN_FORMATION * self.scale, 2 * (settings.park_within or 0.0))

    # The full model: how it moves, brakes and follows a velocity.

    @property
    def drive_axes(self) -> Sequence[int]:
        """The axes along which its centre can be driven: 0 is forward, 1 left and 2 up."""
        return range(len(self.channels))

    def turn_limit(self, speed: float) -> float:
        """Return the greatest turn rate at a speed."""
        return self.max_turn_rate

    def output_at(self, pose: Pose) -> Vector:
        """Return the output point."""
        return self.vector(pose.xy + cmath.rect(self.look_ahead, pose.yaw), pose.z)

    def vector(self, planar: complex, up: float) -> Vector:
        """Return one value for each channel."""
        return Vector.of(planar, up, len(self.channels))

    def braking_distance(self, speed: float, response: Response) -> float:
        """Return how much further the acceleration limit lets it go than its lag alone would."""
        return speed * max(speed / (2 * response.acceleration) - response.lag / 2, 0.0)

    def closing_speed(self, distance: float, response: Response) -> float:
        """Return the speed from which half of its brakes stop it within a distance."""
        return closing_speed(distance, response.acceleration / 2, response.lag + response.delay)

    def follow(self, steering: Steering) -> Twist:
        """Return the command that best follows a velocity."""
        return Twist(steering.velocity, steering.climb)

    def through_wheels(self, command: Twist, wheels: Wheels) -> Twist:
        """Return the velocity that a simulated base really makes of a command."""
        moves = abs(command.planar) >= wheels.dead_band
        return command._replace(planar=command.planar * wheels.gains[0] * moves)

    # An ideal robot, on arrays; and what design needs to know.

    def steady_input_limit(self) -> float:
        return self.top_speed

    def twist(self, x: Array, command: Array, period: float) -> Array:
        """Turn world velocities of the output point into body (vx, vy, vz, yaw rate), (N, 4)."""
        twist = np.zeros((len(x), 4))
        twist[:, : command.shape[1]] = command
        body = to_body(x[:, -1], command)
        twist[:, 0], twist[:, 1] = body.real, body.imag
        return twist

    def move(self, x: Array, twist: Array, disturbance: Array, period: float) -> Array:
        """Return an ideal robot's state one tick later. The disturbance carries the whole body."""
        turned = twist[:, 3] * period
        # The chord of the arc, from the series of sinc, which is exact to 1e-10 up to 0.1 rad.
        squared = turned * turned
        chord = period - squared * (period / 24 - squared * (period / 1920))
        moved = as_complex(twist) * chord * np.exp(1j * (x[:, -1] + turned / 2))
        following = x.copy()
        following[:, :-1] += period * disturbance
        following[:, 0] += moved.real
        following[:, 1] += moved.imag
        following[:, -1] += turned
        if self.states > 3:
            following[:, 2] += period * twist[:, 2]
        return following

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        return self.move(x, self.twist(x, command, period), disturbance, period)

    def lead(self, response: Response, period: float) -> float:
        """Return the full model's ticks from an output to the effect of the answer, on average."""
        sideways = response.turning_time(period) if self.steers and not self.look_ahead else 0.0
        return 1 + (response.lag + response.delay + sideways / 2) / period

    def clearance(self, distance: float) -> float:
        """Return the gap between two output points that keeps the centres `distance` apart."""
        return distance + 2 * self.look_ahead

    def sampled(self, period: float) -> Matrices:
        return sampled_lag(0.0, period)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        position = offsets + rng.uniform(-0.25, 0.25, offsets.shape)
        return np.column_stack([position, rng.uniform(-np.pi, np.pi, len(offsets))])


def as_complex(vectors: Array) -> Array:
    """Return the first two columns as x + iy."""
    return np.ascontiguousarray(vectors[:, :2], float).view(complex)[:, 0]


def to_body(yaw: Array, vectors: Array) -> Array:
    """Return world vectors as forward + i·left."""
    return as_complex(vectors) * np.exp(-1j * yaw)
