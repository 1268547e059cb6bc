"""From velocity commands to the trajectory that an autopilot with a position loop is to follow."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.wire.flight import Setpoint

_LEASH = 0.5  # m by which the trajectory may be from the drone, so that it cannot wind up


class Trajectory:
    """How a drone would move if it followed its commands with the told lag.

    An autopilot that is given this position, velocity and acceleration then responds as the
    controller expects. With the bare command and its integral, it would overshoot instead.

    Args:
        origin: where the frame of the drone's own poses lies in the shared one: x, y and yaw.
    """

    def __init__(self, start: Vector, yaw: float, lag: float, origin: Sequence[float]) -> None:
        self._position, self._yaw, self._lag, self._origin = start, yaw, lag, origin or ZERO
        self._velocity: Vector = ZERO
        self._acceleration: Vector = ZERO
        self._command: Vector = ZERO

    def step(self, command: Vector, seconds: float) -> None:
        """Move on by a tick, and take in the command for the next."""
        velocity = self._velocity + self._acceleration * seconds
        self._position = self._position + (self._velocity + velocity) * (seconds / 2)
        rate = -math.expm1(-seconds / max(self._lag, seconds)) / seconds
        self._acceleration = (command - velocity) * rate
        self._velocity, self._command = velocity, command

    def keep_near(self, position: Vector) -> None:
        """Take in where the drone is."""
        if (distance := math.dist(self._position, position)) > _LEASH:
            self._position = position + (self._position - position) * (_LEASH / distance)

    def setpoint(self) -> Setpoint:
        """Return the present one."""
        return self._in_own_frame(self._command, self._velocity, self._acceleration)

    def at_rest(self, command: Vector) -> Setpoint:
        """Return one that stays here. The `command` is for an autopilot that takes only that."""
        return self._in_own_frame(command, ZERO, ZERO)

    def _in_own_frame(self, command: Vector, velocity: Vector, acceleration: Vector) -> Setpoint:
        x, y, yaw = self._origin

        def turned(vector: Vector) -> Vector:
            return Vector.of(vector.xy * cmath.rect(1, -yaw), vector.z)

        position = turned(self._position - (x, y, 0.0))
        return Setpoint(
            turned(command), position, self._yaw - yaw, turned(velocity), turned(acceleration)
        )
