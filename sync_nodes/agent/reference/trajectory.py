"""Moving a shared reference as the whole fleet can follow it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.reference.source import Demand, Reference
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control import Array
from sync_nodes.control.replanning import is_a_robots, passed_already, replanned, shifted
from sync_nodes.control.route import Pace, Route, Shape
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import Box, Limits, ReferenceSample

TOP_SPEED = 0.9  # of the slowest robot's limit; the rest is for catching up
_ROUTE_SPEED = 0.8  # the same on a route, where robots also have to steer
_EASING = 0.6  # the share of `max_lead` over which the reference slows down
_HOMING = 0.3  # seconds in which the last stretch to a goal is covered
_NEGLIGIBLE = 0.003  # m/s
LEAST_RADIUS = 0.3  # metres; so that a small formation does not spin
_WAIT_FOR_LIMITS = 0.5  # seconds for the fleet's limits to arrive before a route is laid
_SAME_DIRECTION = math.cos(math.radians(45))
_USUAL_SPEED = 0.5  # of a route, where neither it nor the plant has a limit


class FleetReport(NamedTuple):
    """What the whole fleet reports back to the leader."""

    worst_error: Vector  # from the robot that is furthest off to its slot
    bounds: Box | None  # where the whole formation is inside the fence
    barred: Vector | None  # a direction in which an obstacle leaves some robot no way
    robots: Sequence[Vector] = ()  # where those are that the leader hears


class TrajectoryGenerator:
    """Runs on the leader. It limits speed and acceleration, and waits for whoever lags.

    The velocity that it passes on leads the position by the robots' lag, as a command leads the
    motion. So robots that feed it forward stay on the position when it starts and stops.

    Positions and velocities end with the formation's angle. In here that is scaled to the arc
    of the outermost slot, so that one set of limits serves both.

    Attributes:
        passed: how many of the route's waypoints are behind it.
        route: the one that it is on, or has come to the end of.
        routes_laid: how many it has had.
    """

    def __init__(self, reference: Reference, period: float, passed: int) -> None:
        self.passed = passed
        self._reference, self._period = reference, period
        self._max_lead = 0.0
        self._motion: Vector | None = None  # the position's own velocity
        self.route: Route | None = None
        self._route_number: int | None = None  # of the demand whose points `passed` counts
        self.routes_laid = 0
        self._skipped = 0  # of them, those that were passed before the route was laid
        self._age = 0.0
        self._unfenced = 1.0  # the share of the desired velocity that the fence last left

    def begin_task(self) -> None:
        """Count the waypoints anew. Only a planner's path may go on from the present route."""
        order = self._reference.order
        self.passed, self.route = 0, self.route if order and order.is_planned else None

    def halt(self) -> None:
        """Stand still at once, as the robots do when they are disabled."""
        self._motion = self.route = None

    def step(
        self,
        last: ReferenceSample,
        report: FleetReport,
        limits: Limits,
        spare: float,
        now: Now,
    ) -> tuple[Vector, Vector]:
        """Return the next position and velocity.

        `spare` is the share of the robots' speed that a change of shape leaves.
        """
        position, velocity, bounds = last.position, last.velocity, report.bounds
        period, radius = self._period, max(limits.radius, LEAST_RADIUS)
        self._age, self._max_lead = self._age + period, self._reference.max_lead(limits)
        motion = self._motion or velocity
        # Where the reference would come to rest, which is where the commands have taken it.
        ahead = position + motion / limits.bandwidth
        demand = self._reference.demand(ahead[-1], now)
        desired = self._along_route(demand, ahead, velocity, report, limits, spare)
        if desired is not None:
            desired = _scaled(desired, radius)
        else:
            goal, desired = demand.goal, _scaled(demand.velocity, radius)
            if self.route:
                goal = Vector(self.route.end.tolist())
            if goal is not None:
                goal = Vector(
                    (*goal[:-1], position[-1] + math.remainder(goal[-1] - position[-1], math.tau))
                )
                to_goal = _scaled(goal - ahead, radius)
                left = to_goal.norm()
                speeds = (each.norm() for each in (desired, velocity, motion))
                if max(left / _HOMING, *speeds) < _NEGLIGIBLE and not _outside(ahead, bounds):
                    self._motion = None
                    return goal, Vector.zero(len(to_goal))
                closing = self._closing_rate(left, limits)
                desired = desired + to_goal * closing
            most = min(TOP_SPEED * spare * limits.speed, self._reference.settings.speed or math.inf)
            desired = _shortened(desired, most)
            desired *= self._share(desired, report)

        if bounds:
            desired = self._fenced(desired, ahead, bounds, report, limits)

        # Robots need some of their acceleration to steer with, but may brake with all of it.
        velocity = _scaled(velocity, radius)
        brakes = _speed(desired) < _speed(velocity)
        most_change = period * limits.acceleration * (1.0 if brakes else 0.5)
        change = _shortened(desired - velocity, most_change)
        velocity = _scaled(velocity + change, 1 / radius)
        kept = math.exp(-period * limits.bandwidth)
        self._motion = velocity + (motion - velocity) * kept
        return position + self._motion * period, velocity

    def _along_route(
        self,
        demand: Demand,
        ahead: Vector,
        velocity: Vector,
        report: FleetReport,
        limits: Limits,
        spare: float,
    ) -> Vector | None:
        """Return the velocity that keeps to the route; None without one, or at its end."""
        if demand.points is None or self._age < _WAIT_FOR_LIMITS:
            self.route = None
            return None
        if demand.is_planned and demand.route_number != self._route_number:
            self._take_path(demand.points, ahead, velocity, limits, report.robots)
            self._route_number = demand.route_number
        if self.route is None or (demand.loops and _is_past_a_lap(self.route, len(demand.points))):
            points = demand.points[self.passed :]
            if demand.loops:  # two laps, so that its end is never near
                points = np.tile(np.roll(demand.points, -self.passed, axis=0), (2, 1))
            if not len(points):
                return None
            self._skipped, self.route = self.passed, self._laid(points, ahead, velocity, limits)
        route, before = self.route, self.route.pose
        if route.is_over:  # perhaps from the start, as it has no length
            self.passed = max(self._skipped + len(route.corners) - 1, 0)
            return None
        share = self._share(velocity if any(velocity) else Vector(route.direction.tolist()), report)
        route.advance(self._period, spare * share * self._unfenced)
        self.passed = max(self._skipped + route.passed, 0)
        desired = Vector(((route.pose - before) / self._period + (before - ahead)).tolist())
        # While the route waits, any velocity at all would keep the robots from parking.
        is_waiting = np.array_equal(route.pose, before) and desired.norm() < _NEGLIGIBLE
        return Vector.zero(len(desired)) if is_waiting else desired

    def _take_path(
        self,
        points: Array,
        ahead: Vector,
        velocity: Vector,
        limits: Limits,
        robots: Sequence[Vector],
    ) -> None:
        """Count the new points that are passed. Lay a route if the path itself will not do."""
        route, centre = self.route, ahead[:-1]
        behind = limits.radius + self._max_lead if route else 0.0
        if self._route_number is not None or not self.passed:
            self.passed = passed_already(points, centre, behind)
        settings = self._reference.settings
        if route:
            remaining = replanned(points, self.passed, route, centre, robots, behind)
        elif not settings.bend and is_a_robots(points, centre, robots):
            remaining = shifted(points, self.passed, centre)
        else:
            return
        if remaining is not None:
            self._skipped = len(points) - len(remaining)
            self.route = self._laid(remaining, ahead, velocity, limits)
        elif route:
            self._skipped = self.passed - route.passed

    def _laid(self, points: Array, start: Vector, velocity: Vector, limits: Limits) -> Route:
        settings, radius = self._reference.settings, max(limits.radius, LEAST_RADIUS)
        top = _ROUTE_SPEED * limits.speed
        speed = min(settings.speed or (top if top < 1e6 else _USUAL_SPEED), top)
        acceleration = min(0.3 * limits.acceleration, speed)  # a second to full speed, at the least
        pace = Pace(
            speed, min(top, 2 * speed), min(limits.start_acceleration, acceleration), acceleration
        )
        shape, moving = Shape(radius, settings.turn, settings.bend), np.array(velocity[:-1])
        self.routes_laid += 1
        return Route(np.array(start), points, shape, pace, moving, self.route)

    def _closing_rate(self, distance: float, limits: Limits) -> float:
        """Return the speed, for each metre left, from which it can still stop there."""
        braking = math.sqrt(limits.acceleration / max(distance, 1e-9))
        return min(braking, 1 / max(_HOMING, 2 * self._period))

    def _fenced(
        self, desired: Vector, ahead: Vector, bounds: Box, report: FleetReport, limits: Limits
    ) -> Vector:
        """Stop at the bounds, rather than slide along them. From outside, head back in."""
        parts, self._unfenced = list(desired), 1.0
        for axis, (low, high) in enumerate(zip(*bounds, strict=True)):
            left = max(high - ahead[axis] if desired[axis] > 0 else ahead[axis] - low, 0.0)
            most = left * self._closing_rate(left, limits)
            if abs(desired[axis]) > max(most, _NEGLIGIBLE):
                share = most / abs(desired[axis]) if most > _NEGLIGIBLE else 0.0
                self._unfenced = min(self._unfenced, share)
            elif most < _NEGLIGIBLE:  # it runs along the edge
                parts[axis] = 0.0
        desired = Vector(parts) * self._unfenced
        if not (back := _outside(ahead, bounds)):
            return desired
        rate = self._closing_rate(back.norm(), limits) * self._share(back, report)
        inward = desired + back * rate
        return _shortened(inward, TOP_SPEED * limits.speed)

    def _share(self, desired: Vector, report: FleetReport) -> float:
        """Slow down as a robot falls behind, unless the reference moves toward that robot."""
        worst_error, _, barred, _ = report
        if barred and barred.dot(desired) > _SAME_DIRECTION * math.hypot(*desired[:-1]):
            return 0.0
        lag = worst_error.norm()
        share = (self._max_lead - lag) / (_EASING * self._max_lead)
        if share >= 1 or worst_error.dot(desired) < -0.5 * lag * _speed(desired):
            return 1.0
        return share if share > 0.1 else 0.0


def _is_past_a_lap(route: Route, count: int) -> bool:
    """Wait for the middle of a leg, where a new route joins this one with no corner."""
    if route.is_over or route.passed < count:
        return False
    behind, next_one = (math.dist(route.pose[:-1], route.corners[route.passed + k]) for k in (0, 1))
    return behind > next_one


def _outside(point: Vector, bounds: Box | None) -> Vector | None:
    """Return the step from a point into the bounds, or to their middle if they are too narrow."""
    if bounds is None:
        return None
    step = [inside - x for inside, x in zip(bounds.nearest(point), point, strict=False)]
    return Vector((*step, 0.0)) if math.hypot(*step) > _NEGLIGIBLE * _HOMING else None


def _scaled(vector: Vector, radius: float) -> Vector:
    return Vector((*vector[:-1], radius * vector[-1]))


def _speed(vector: Vector) -> float:
    """Return the most that a scaled velocity asks of any slot."""
    return math.hypot(*vector[:-1]) + abs(vector[-1])


def _shortened(vector: Vector, most: float) -> Vector:
    length = _speed(vector)
    return vector if length <= most else vector * most / length
