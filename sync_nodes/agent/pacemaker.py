"""Moving a shared target as the whole fleet can follow it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.reference import Demand, Reference
from sync_nodes.control import Array
from sync_nodes.control.route import Pace, Route

Vector = list[float]

TOP_SPEED = 0.9  # of the slowest robot's limit; the rest is for catching up
_ROUTE_SPEED = 0.8  # the same on a route, where robots also have to steer
_EASING = 0.6  # the share of `max_lead` over which the target slows down
_HOMING = 0.3  # seconds in which the last of the way to a goal is covered
_NEGLIGIBLE = 0.003  # m/s
_LEAST_REACH = 0.3  # metres; so that a small formation does not spin
_MUSTER = 0.5  # seconds for the fleet's limits to arrive before a route is laid
_USUAL_SPEED = 0.5  # of a route, where neither it nor the plant has a limit


class Limits(NamedTuple):
    """The least of each over the fleet."""

    speed: float
    acceleration: float
    quickness: float  # 1 / lag
    gentle: float  # the acceleration that lets a robot at rest turn to its way in time
    minus_reach: float  # so that the least is the distance of the outermost slot


class Pacemaker:
    """The pinned agent's part. It limits speed and acceleration, and waits for whoever lags.

    The velocity that it passes on leads the position by the robots' lag, as a command leads the
    motion. So robots that feed it forward stay on the position when it starts and stops.

    Positions and velocities end with the formation's angle. In here that is scaled to the way of
    the outermost slot, so that one set of limits serves both.

    Attributes:
        passed: how many of the route's waypoints are behind it.
    """

    def __init__(self, reference: Reference, period: float, passed: int) -> None:
        self.passed = passed
        self._reference, self._period = reference, period
        self._max_lead = reference.settings.max_lead
        self._motion: Vector = []  # the position's own velocity
        self._route: Route | None = None
        self._points: Array | None = None  # those that `passed` counts
        self._skipped = 0  # of them, those that were passed before the route was laid
        self._age = 0.0

    def halt(self) -> None:
        """Stand still at once, as the robots do when they are disabled."""
        self._motion, self._route = [], None

    def step(
        self,
        position: Vector,
        velocity: Vector,
        behind: Vector,
        limits: Limits,
        spare: float,
        now: Now,
    ) -> tuple[Vector, Vector]:
        """Return the next position and velocity.

        Args:
            behind: from the robot that is furthest off to its slot.
            spare: the share of the robots' speed that a change of shape leaves.
        """
        period, reach = self._period, max(-limits.minus_reach, _LEAST_REACH)
        self._age += period
        motion = self._motion or velocity
        # Where the target would come to rest, which is where the commands have taken it.
        ahead = [x + v / limits.quickness for x, v in zip(position, motion, strict=True)]
        demand = self._reference.demand(ahead[-1], now)
        wish = self._along_route(demand, ahead, velocity, behind, limits, spare)
        if wish is not None:
            wish = _scaled(wish, reach)
        else:
            goal, wish = demand.goal, _scaled(demand.velocity, reach)
            if self._route:
                goal = self._route.end.tolist()
            if goal is not None:
                goal = [
                    *goal[:-1],
                    position[-1] + math.remainder(goal[-1] - position[-1], math.tau),
                ]
                way = _scaled([g - x for g, x in zip(goal, ahead, strict=True)], reach)
                left = math.hypot(*way)
                speeds = (math.hypot(*each) for each in (wish, velocity, motion))
                if max(left / _HOMING, *speeds) < _NEGLIGIBLE:
                    self._motion = []
                    return goal, [0.0] * len(way)
                closing = min(
                    math.sqrt(limits.acceleration / max(left, 1e-9)), 1 / max(_HOMING, 2 * period)
                )
                wish = [w + closing * d for w, d in zip(wish, way, strict=True)]
            most = min(TOP_SPEED * spare * limits.speed, self._reference.settings.speed or math.inf)
            wish = _shortened(wish, most)
            share = self._share(wish, behind)
            wish = wish if share == 1 else [share * w for w in wish]

        # Robots need some of their acceleration to steer with, but may brake with all of it.
        velocity = _scaled(velocity, reach)
        brakes = _speed(wish) < _speed(velocity)
        change = [w - v for w, v in zip(wish, velocity, strict=True)]
        change = _shortened(change, period * limits.acceleration * (1.0 if brakes else 0.5))
        velocity = _scaled([v + c for v, c in zip(velocity, change, strict=True)], 1 / reach)
        kept = math.exp(-period * limits.quickness)
        self._motion = [v + kept * (m - v) for v, m in zip(velocity, motion, strict=True)]
        return [x + period * m for x, m in zip(position, self._motion, strict=True)], velocity

    def _along_route(
        self,
        demand: Demand,
        ahead: Vector,
        velocity: Vector,
        behind: Vector,
        limits: Limits,
        spare: float,
    ) -> Vector | None:
        """Return the velocity that keeps to the route; None without one, or at its end."""
        if demand.points is None or self._age < _MUSTER:
            self._route = None
            return None
        if demand.points is not self._points:
            if self._points is not None or not self.passed:
                self.passed = self._reference.passed_already(demand.points, ahead[:-1])
            self._points, self._route = demand.points, None
        if self._route is None:
            if self.passed >= len(demand.points):
                return None
            self._skipped = self.passed
            self._route = self._laid(demand.points[self.passed :], ahead, velocity, limits)
        route, before = self._route, self._route.pose
        if route.is_over:
            return None
        route.advance(self._period, spare * self._share(velocity, behind))
        self.passed = self._skipped + route.passed
        wish: Vector = ((route.pose - before) / self._period + (before - ahead)).tolist()
        return wish

    def _laid(self, points: Array, start: Vector, velocity: Vector, limits: Limits) -> Route:
        settings, reach = self._reference.settings, max(-limits.minus_reach, _LEAST_REACH)
        top = _ROUTE_SPEED * limits.speed
        speed = min(settings.speed or (top if top < 1e6 else _USUAL_SPEED), top)
        acceleration = min(0.3 * limits.acceleration, speed)  # a second to full speed, at the least
        pace = Pace(speed, min(top, 2 * speed), min(limits.gentle, acceleration), acceleration)
        return Route(np.array(start), points, settings.turn, reach, pace, np.array(velocity[:-1]))

    def _share(self, wish: Vector, behind: Vector) -> float:
        """Slow down as a robot falls behind, unless the way leads toward that robot."""
        lag = math.hypot(*behind)
        share = (self._max_lead - lag) / (_EASING * self._max_lead)
        if share >= 1 or sum(map(mul, wish, behind)) < -0.5 * lag * _speed(wish):
            return 1.0
        return share if share > 0.1 else 0.0


def _scaled(vector: Sequence[float], reach: float) -> Vector:
    return [*vector[:-1], reach * vector[-1]]


def _speed(vector: Vector) -> float:
    """Return the most that a scaled velocity asks of any slot."""
    return math.hypot(*vector[:-1]) + abs(vector[-1])


def _shortened(vector: Vector, most: float) -> Vector:
    length = _speed(vector)
    return vector if length <= most else [value * most / length for value in vector]
