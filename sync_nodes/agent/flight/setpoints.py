"""From velocity commands to what an autopilot is to follow, in the frames that it expects."""

from __future__ import annotations

import cmath
import math

from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.flight import Setpoint

_LEASH = 0.5  # m by which the trajectory may be from the drone, so that it cannot wind up


class Trajectory:
    """How a drone would move if it followed its commands with the told lag.

    An autopilot that is given this position, velocity and acceleration then responds as the
    controller expects. With the bare command and its integral, it would overshoot instead.

    Args:
        z_offset: a height in the frame of the drone's own poses, less the same in the shared one.
    """

    def __init__(self, settings: AgentSettings, start: Vector, yaw: float, z_offset: float) -> None:
        x, y, self._origin_yaw = settings.odom_origin or ZERO
        self._origin, self._lag = Vector((x, y, -z_offset)), settings.believed_response().lag
        self._takes_body_frame = settings.vehicle().settings.command_frame == "body"
        self._position, self._yaw, self._facing = start, yaw, yaw
        self._velocity = self._acceleration = self._command = ZERO

    def step(self, command: Vector, yaw: float, seconds: float) -> None:
        """Move on by a tick, and take in the command for the next, and the drone's yaw."""
        velocity = self._velocity + self._acceleration * seconds
        self._position += (self._velocity + velocity) * (seconds / 2)
        rate = -math.expm1(-seconds / max(self._lag, seconds)) / seconds
        self._acceleration = (command - velocity) * rate
        self._velocity, self._command, self._facing = velocity, command, yaw

    def keep_near(self, position: Vector) -> None:
        """Take in where the drone is."""
        self._position = position + (self._position - position).capped(_LEASH)

    def keep_between(self, low: float, high: float) -> None:
        """Bound the height."""
        self._position = self._position.with_z(max(min(self._position.z, high), low))

    def setpoint(self) -> Setpoint:
        """Return the present one."""
        return self._converted(self._command, self._position, self._velocity, self._acceleration)

    def at_rest(self, command: Vector) -> Setpoint:
        """Return one that stays here. The `command` is for an autopilot that takes only that."""
        return self._converted(command, self._position, ZERO, ZERO)

    def _converted(
        self, command: Vector, position: Vector, velocity: Vector, acceleration: Vector
    ) -> Setpoint:
        def turned(vector: Vector, yaw: float = self._origin_yaw) -> Vector:
            return Vector.of(vector.xy * cmath.rect(1, -yaw), vector.z)

        return Setpoint(
            turned(command, self._facing) if self._takes_body_frame else turned(command),
            turned(position - self._origin),
            self._yaw - self._origin_yaw,
            turned(velocity),
            turned(acceleration),
        )
