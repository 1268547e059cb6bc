"""Joints behind a joint state broadcaster and a forward controller of ros2_control."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.joint_motion import JointLimits
from sync_nodes.control.vector import Vector
from sync_nodes.plants.integrator import Integrator
from sync_nodes.plants.settings import Incoming, Outgoing, ReachableSettings, Topics
from sync_nodes.settings.common import JOINT, MAX_CHANNELS, TOPIC
from sync_nodes.settings.document import problem, require_length
from sync_nodes.settings.kinds import REQUIRED, Choice, List, Number, Numbers
from sync_nodes.settings.section import key

USUAL_AGE = 0.01  # s, of a measurement
_RAMP = 0.25  # s to the top speed, by default
_TOLERANCE = 0.1  # s at top speed
_POSITIVE, _SECONDS = Number(above=0, high=1e6), Number(low=0, high=2)


class JointsSettings(ReachableSettings):
    joints: list[str] = key(
        List("The joints' names, in the order of the controller's own.", REQUIRED, item=JOINT)
    )
    channels: list[str] = key(
        List("The fleet's names for them, if this machine has others.", item=JOINT)
    )
    command: str = key(
        Choice("What the forward controller takes.", "velocity", ("velocity", "position"))
    )
    continuous: list[str] = key(List("The joints whose angle wraps.", item=JOINT))
    prismatic: list[str] = key(
        List("The joints that slide, so that plots show m and not rad.", item=JOINT)
    )
    max_speed: list[float] = key(
        Numbers("Speed limit, rad/s or m/s: one value, or one a joint.", 0.5, item=_POSITIVE)
    )
    max_acceleration: list[float] = key(
        Numbers(f"Acceleration limit. Default: max_speed in {_RAMP:g} s.", item=_POSITIVE)
    )
    lag: list[float] = key(Numbers("The drive's time constant, s.", 0.05, item=_SECONDS))
    command_delay: list[float] = key(
        Numbers("Seconds until a command takes effect.", 0.02, item=_SECONDS)
    )
    measurement_timeout: float = key(
        Number("Stop after this many seconds without a joint's position.", 0.25, above=0)
    )
    measurement_topic: str = key(TOPIC.described("Where the JointState arrives.", "joint_states"))
    command_topic: str = key(TOPIC.described("Where the Float64MultiArray goes.", "command"))

    def __post_init__(self) -> None:
        count = len(self.joints)
        if not 1 <= count <= MAX_CHANNELS:
            raise problem(self, f"plant.joints must name from 1 to {MAX_CHANNELS} joints")
        for name in ("joints", "channels"):
            if len(set(names := getattr(self, name))) < len(names):
                raise problem(self, f"plant.{name} repeats a name")
        require_length(self, "plant.channels", self.channels, count)
        for name in ("max_speed", "max_acceleration", "lag", "command_delay"):
            require_length(self, f"plant.{name}", getattr(self, name), 1, count)
        if not (self.max_speed and self.lag and self.command_delay):
            raise problem(self, "plant.max_speed, lag and command_delay cannot be empty")
        for name in ("continuous", "prismatic"):
            if stray := [j for j in getattr(self, name) if j not in self.joints + self.channels]:
                raise problem(self, f"plant.{name} names '{stray[0]}', which is not in joints")
        if both := set(self.continuous) & set(self.prismatic):
            raise problem(self, f"'{min(both)}' cannot be both continuous and prismatic")

    def topics(self) -> Topics | None:
        return Topics(self.incoming(), self.outgoing()) if self.external else None

    def incoming(self) -> Incoming:
        """Return the topic of the joints' positions."""
        topic, timeout = self.measurement_topic, self.measurement_timeout
        return Incoming(topic, "joint_state", "plant.type: joints", timeout)

    def outgoing(self) -> Outgoing:
        """Return the topic of the commands."""
        advice = "set plant.command_topic to the `commands` of a forward controller"
        return Outgoing(self.command_topic, "float64_multi_array", advice)

    def build(self, model: InternalModel) -> Joints:
        return Joints(self)


class Joints(Integrator):
    """The law asks for velocities. A position controller is sent their sum.

    Attributes:
        wraps, lags, delays, units: one value a joint.
        tolerance: how far each may be commanded in vain, unless the scenario says otherwise.
        response: the seconds from a command to the motion, as the mean over the joints.
    """

    def __init__(self, settings: JointsSettings) -> None:
        super().__init__(len(settings.joints))
        self.settings, self.channels = settings, settings.channels or settings.joints
        speed = self._each(settings.max_speed)
        self.limits = JointLimits(speed, self._each(settings.max_acceleration) or speed / _RAMP)
        self.lags, self.delays = self._each(settings.lag), self._each(settings.command_delay)
        self.response = sum(self.lags + self.delays) / self.states
        self.tolerance = speed * _TOLERANCE
        self.wraps = self._among(settings.continuous)
        self.units = ["m" if slides else "rad" for slides in self._among(settings.prismatic)]
        # At a higher gain, a command would have to change more quickly than it may.
        self.most_gain = 3 * min(a / v for v, a in zip(*self.limits, strict=True))

    def lead(self, period: float) -> float:
        """Return the ticks from an output to the effect of the answer to it."""
        return 1 + (self.response + USUAL_AGE) / period

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        return offsets.copy()

    def _each(self, values: list[float]) -> Vector:
        return Vector(values * self.states if len(values) == 1 else values)

    def _among(self, names: list[str]) -> list[bool]:
        """The fleet's names decide. A machine's own count only if they are no name of the fleet."""
        own = [name for name in names if name not in self.channels]
        pairs = zip(self.channels, self.settings.joints, strict=True)
        return [channel in names or joint in own for channel, joint in pairs]
