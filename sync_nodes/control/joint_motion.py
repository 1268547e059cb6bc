"""Moving several joints together, each within its own speed and acceleration."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.control.vector import Vector

_BRAKING = 0.7  # of the acceleration; the rest corrects what a tick has missed
_HOMING = 0.1  # s: the time constant of the last stretch


class JointLimits(NamedTuple):
    """One value a joint."""

    speed: Vector
    acceleration: Vector


def utilization(values: Sequence[float], limits: Sequence[float]) -> float:
    """Return the greatest share of its limit that any joint's value takes."""
    return max(abs(value) / limit for value, limit in zip(values, limits, strict=True))


def within(values: Vector, limits: Sequence[float]) -> Vector:
    """Shorten a vector until every joint keeps its limit. That keeps the direction."""
    return values / max(utilization(values, limits), 1.0)


def closing_speed(distance: float, braking: float, delay: float) -> float:
    """Return the speed from which brakes that act after a delay stop it within a distance."""
    lost = braking * delay
    return math.sqrt(lost**2 + 2 * braking * max(distance, 0.0)) - lost


def short_way(step: Vector, wraps: Sequence[bool]) -> Vector:
    """Leave whole turns out of the angles of the joints that wrap."""
    return Vector(
        math.remainder(part, math.tau) if is_angle else part
        for part, is_angle in zip(step, wraps, strict=True)
    )


class MotionProfile:
    """A point that the joints can follow exactly, if they are given its `velocity` as a command.

    Its `position` trails that velocity by their `response` time, in seconds, as they do.
    """

    def __init__(self, position: Vector, response: float, period: float) -> None:
        self.position, self._period = position, period
        self.velocity = self._motion = Vector.zero(len(position))
        self._kept, self._homing = math.exp(-period / response), max(_HOMING, 2 * period)

    @property
    def resting_place(self) -> Vector:
        """Where the velocities so far will have taken it."""
        return self.position + self._motion * (self._period * self._kept / (1 - self._kept))

    def closing_speed(self, distance: float, acceleration: float) -> float:
        return closing_speed(distance, _BRAKING * acceleration, self._homing)

    def toward(self, step: Vector, limits: JointLimits) -> Vector:
        """Return the velocity that leads along a straight `step`, and can stop at its end."""
        if (seconds := utilization(step, limits.speed)) < 1e-12:
            return Vector.zero(len(step))
        acceleration = 1 / utilization(step, limits.acceleration)  # in steps, rather than in metres
        return step * min(1 / seconds, self.closing_speed(1.0, acceleration))

    def step(self, desired: Vector, acceleration: Vector) -> None:
        """Move on by a tick."""
        self.velocity += within(desired - self.velocity, acceleration * self._period)
        self._motion = self.velocity + (self._motion - self.velocity) * self._kept
        self.position += self._motion * self._period
