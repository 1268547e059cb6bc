"""What every velocity-controlled robot has in common."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.plants.base import Plant, sampled_lag
from sync_nodes.plants.settings import (
    Incoming,
    Outgoing,
    ReachableSettings,
    Topics,
)
from sync_nodes.settings.common import POSE_TYPES, TOPIC
from sync_nodes.settings.kinds import (
    Choice,
    Flag,
    Number,
    Text,
)
from sync_nodes.settings.section import Section, key, optional


class BaseCommand(Section):
    """How a base takes its velocity."""

    command_topic: str = key(TOPIC.described("Where velocity commands go.", "cmd_vel"))
    enable_stamped_cmd_vel: bool = key(Flag("Send TwistStamped instead of Twist.", False))
    base_frame: str = key(Text("The frame_id of a TwistStamped.", "base_link"))

    def outgoing(self) -> Outgoing:
        """Return the command's topic and type."""
        stamped = self.enable_stamped_cmd_vel
        other = f"set plant.enable_stamped_cmd_vel to {str(not stamped).lower()}"
        kind = "twist_stamped" if stamped else "twist"
        return Outgoing(self.command_topic, kind, other, self.base_frame)


class RobotSettings(BaseCommand, ReachableSettings):
    """The keys of every robot."""

    max_speed: float = key(Number("Speed limit, m/s.", 0.5, above=0))
    pose_topic: str = key(TOPIC.described("Where an external robot's pose arrives.", "odom"))
    pose_type: str = key(
        Choice("Odometry, PoseStamped or PoseWithCovarianceStamped.", "odometry", POSE_TYPES)
    )
    frame: str | None = optional(
        Text("The frame_id that all robots' poses share. Poses in any other are refused.")
    )
    max_jump: float = key(
        Number("Stop if the pose moves this many metres more than speed allows.", 0.3, above=0)
    )
    max_yaw_jump: float = key(Number("The same for yaw, in radians.", 1.0, above=0))

    @property
    def shared_frame(self) -> str | None:
        return self.frame

    def topics(self) -> Topics | None:
        if not self.external:
            return None
        pose = Incoming(
            self.pose_topic, self.pose_type, "plant.pose_type", self.measurement_timeout
        )
        return Topics(pose, self.outgoing())


class Robot(Plant):
    """A base whose output point moves like an integrator. Its state is its position, then yaw."""

    gamma = 0.0
    is_linear = True
    is_decoupled = True
    input_is_velocity = True
    look_ahead = 0.0
    max_turn_rate = 2.0  # rad/s; of a robot whose yaw we leave alone, only a guess

    def __init__(self, settings: RobotSettings) -> None:
        self.settings = settings

    def twist(self, x: Array, command: Array, period: float) -> Array:
        """Turn world velocities of the output point into body (vx, vy, vz, yaw rate), (N, 4)."""
        raise NotImplementedError

    def clearance(self, distance: float) -> float:
        """Return the gap between two output points that keeps the centres `distance` apart."""
        return distance + 2 * self.look_ahead

    def sampled(self, period: float) -> Matrices:
        return sampled_lag(0.0, period)

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        position = offsets + rng.uniform(-0.25, 0.25, offsets.shape)
        return np.column_stack([position, rng.uniform(-np.pi, np.pi, len(offsets))])


def to_body(yaw: Array, vector: Array) -> tuple[Array, Array]:
    """Return the forward and leftward parts of world vectors."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    return cos * vector[:, 0] + sin * vector[:, 1], cos * vector[:, 1] - sin * vector[:, 0]
