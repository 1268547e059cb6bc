"""The last stage of a joint's command: its speed, its acceleration and its range."""

from __future__ import annotations

import math

from sync_nodes.control.joint_motion import closing_speed
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings

_LOAD_MEMORY = 0.5  # s
_BRAKING = 0.8  # of the acceleration


class Limiter:
    """Turns the law's velocity into a command for a velocity or a position controller.

    Attributes:
        velocity: the last one that kept the limits.
        command: what is to be sent. It is empty while a position controller is left alone.
    """

    def __init__(self, settings: AgentSettings, tolerance: Vector) -> None:
        self._plant = plant = settings.joints()
        self._period, self._tolerance = 1 / settings.rate, tolerance
        self._takes_position = plant.settings.command == "position"
        fence, count = settings.safety.fence, plant.states
        self._range = (fence.min, fence.max) if fence else ([-math.inf] * count, [math.inf] * count)
        self._zero = self._holding = self._stretch = Vector.zero(count)
        self._setpoint: Vector | None = None
        self._measured: Vector | None = None  # at the last tick, unless it was stopped
        self.stop()

    def stop(self) -> None:
        """Stop at once. A forward controller keeps its last position by itself."""
        self.velocity, self._measured = self._zero, None
        self.command = Vector() if self._takes_position else self._zero

    def release(self) -> None:
        """Go on from where the joints are, rather than from a setpoint that they did not reach."""
        self._setpoint = None

    def apply(self, wanted: Vector, measured: Vector) -> bool:
        """Take in a tick's velocity. Return whether it had to be limited."""
        period, before = self._period, self._measured
        if self._takes_position:
            place, delay = self._starting_point(measured), period
        else:
            place, delay = measured, self._plant.response + 2 * period
            if before:  # a soft drive needs a command even to stand under its load
                unmoved = (self.velocity - self._holding) * period - (measured - before)
                self._holding += unmoved / _LOAD_MEMORY
        rows = zip(
            wanted,
            self.velocity,
            place,
            self._holding,
            *self._range,
            *self._plant.limits,
            strict=True,
        )
        velocity = []
        for asked, last, x, holding, low, high, speed, acceleration in rows:
            braking, change = _BRAKING * acceleration, acceleration * period
            up = min(closing_speed(high - x, braking, delay) + max(holding, 0.0), speed)
            down = min(closing_speed(x - low, braking, delay) - min(holding, 0.0), speed)
            velocity.append(min(max(min(max(asked, -down), up), last - change), last + change))
        self.command = self.velocity = Vector(velocity)
        self._measured = measured
        if self._takes_position:
            self.command = self._setpoint = place + self.velocity * period
            self._stretch = self._setpoint - measured
        return self.velocity != wanted

    def _starting_point(self, measured: Vector) -> Vector:
        """A loaded joint sags below its setpoint, so that is kept over a stop if it still fits."""
        if self._setpoint is None or self._measured:
            return self._setpoint or measured
        rows = zip(self._setpoint, measured, self._stretch, self._tolerance, strict=True)
        return Vector(
            old if abs(old - x) <= abs(stretch) + most else x for old, x, stretch, most in rows
        )
