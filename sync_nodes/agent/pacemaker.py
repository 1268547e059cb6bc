"""Moving a shared target as the whole fleet can follow it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sync_nodes.agent.clock import Now
from sync_nodes.agent.reference import Reference

Vector = list[float]

TOP_SPEED = 0.9  # of the slowest robot's limit; the rest is for catching up
_EASING = 0.6  # the share of `max_lead` over which the target slows down
_HOMING = 0.3  # seconds in which the last of the way to a goal is covered
_NEGLIGIBLE = 0.005  # m/s


class Pacemaker:
    """The pinned agent's part. It limits speed and acceleration, and waits for whoever lags.

    The velocity that it passes on leads the position by the robots' lag, as a command leads the
    motion. So robots that feed it forward stay on the position when it starts and stops.
    """

    def __init__(self, reference: Reference, period: float) -> None:
        self._reference, self._period = reference, period
        self._max_lead = reference.settings.max_lead
        self._motion: Vector = []  # the position's own velocity

    def halt(self) -> None:
        """Stand still at once, as the robots do when they are disabled."""
        self._motion = []

    def step(
        self, position: Vector, velocity: Vector, behind: Vector, limits: Sequence[float], now: Now
    ) -> tuple[Vector, Vector]:
        """Return the next position and velocity.

        Args:
            behind: from the robot that is furthest off to its slot.
            limits: the fleet's least speed, acceleration and quickness, which is 1 / lag.
        """
        speed, acceleration, quickness = limits
        motion, period = self._motion or velocity, self._period
        goal, steady = self._reference.demand(now)
        wish = steady.tolist()
        if goal is not None:
            way = [
                g - x - v / quickness
                for g, x, v in zip(goal.tolist(), position, motion, strict=True)
            ]
            left = math.hypot(*way)
            if (
                max(left / _HOMING, *(math.hypot(*v) for v in (wish, velocity, motion)))
                < _NEGLIGIBLE
            ):
                self._motion = []
                return goal.tolist(), [0.0] * len(way)
            closing = min(math.sqrt(acceleration / max(left, 1e-9)), 1 / max(_HOMING, 2 * period))
            wish = [w + closing * d for w, d in zip(wish, way, strict=True)]
        wish = self._held_back(_shortened(wish, TOP_SPEED * speed), behind)

        # Robots need some of their acceleration to steer with, but may brake with all of it.
        brakes = math.hypot(*wish) < math.hypot(*velocity)
        change = [w - v for w, v in zip(wish, velocity, strict=True)]
        change = _shortened(change, period * acceleration * (1.0 if brakes else 0.5))
        velocity = [v + c for v, c in zip(velocity, change, strict=True)]
        kept = math.exp(-period * quickness)
        self._motion = [v + kept * (m - v) for v, m in zip(velocity, motion, strict=True)]
        return [x + period * m for x, m in zip(position, self._motion, strict=True)], velocity

    def _held_back(self, wish: Vector, behind: Vector) -> Vector:
        """Slow down as a robot falls behind, unless the way leads toward that robot."""
        lag, speed = math.hypot(*behind), math.hypot(*wish)
        share = (self._max_lead - lag) / (_EASING * self._max_lead)
        if share >= 1 or sum(w * b for w, b in zip(wish, behind, strict=True)) < -0.5 * lag * speed:
            return wish
        return [share * w if share > 0.1 else 0.0 for w in wish]


def _shortened(vector: Vector, most: float) -> Vector:
    length = math.hypot(*vector)
    return vector if length <= most else [value * most / length for value in vector]
