"""Moving the shared reference of joints as every machine can follow it."""

from __future__ import annotations

import math

from sync_nodes.agent.reference.joint_source import JointReference, sample
from sync_nodes.agent.reference.pace import Pace
from sync_nodes.agent.reference.trajectory import FleetReport
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.joint_motion import (
    JointLimits,
    MotionProfile,
    short_way,
    utilization,
    within,
)
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import Box, Limits, ReferenceSample
from sync_nodes.wire.trajectory import TrajectoryPoint

_SPEED, _ACCELERATION = 0.8, 0.6  # of the limits; the rest is for loads and for catching up
_ARRIVED = 0.002  # s at top speed
_REACTION = 0.06  # s for a lag to be measured and reported, besides the ticks that it takes
_OFF_THE_PATH = 0.05  # s at top speed from a trajectory, at which its time stands
_LOOKS = 8  # at the next stretch of a trajectory
_MILLISECONDS, _STILL = 1000, 1e-9


class JointGenerator:
    """Runs on the leader. All joints start and arrive together, on a straight line.

    The fleet's `worst_error` is a share of the lag that a joint is allowed, so it has no unit.

    Attributes:
        passed: the waypoints that are behind it, or the milliseconds of a trajectory.
    """

    route, routes_laid = None, 0  # only robots have routes

    def __init__(self, reference: JointReference, period: float, passed: int) -> None:
        self.passed, self._reference, self._period = passed, reference, period
        self._profile: MotionProfile | None = None
        self._pace: Pace | None = None
        self._order = reference.orders if passed else -1
        self._points, self._time = reference.trajectory, passed / _MILLISECONDS

    def begin_task(self) -> None:
        self.passed, self._order = 0, -1

    def halt(self) -> None:
        """Stand still at once, as the joints do."""
        self._profile = self._pace = None

    def step(
        self, last: ReferenceSample, report: FleetReport, limits: Limits, spare: float, now: Now
    ) -> tuple[Vector, Vector]:
        """Return the next position and velocity. Both end with an angle of zero."""
        start = Vector(last.position[:-1])
        profile = self._profile or MotionProfile(start, 1 / limits.bandwidth, self._period)
        self._profile, (allowed, speeding_up) = profile, self._limits(limits)
        self._pace = self._pace or Pace(self._period, self._reaction(limits))
        speed = utilization(profile.velocity, allowed.speed)
        share = self._pace.update(max(map(abs, report.worst_error)), speed)
        here, bounds = profile.resting_place, report.bounds
        goal, velocity = self._demand(profile, allowed, share, bounds, now)
        inside = _inside(here if goal is None else goal, bounds)
        if goal is not None and inside != goal:
            velocity = Vector(v * (a == b) for v, a, b in zip(velocity, inside, goal, strict=True))
        desired = velocity + profile.toward(inside - here, allowed)
        desired = within(desired, allowed.speed * max(share, _STILL))
        desired *= _unfenced(profile, desired, allowed, bounds)
        if self._reference.trajectory:
            desired *= _unfenced(profile, desired, allowed, self._coming(here, allowed))
        # It gains speed no more quickly than a machine that cannot follow is noticed.
        pairs = zip(desired, profile.velocity, strict=True)
        gains = any(abs(wanted) > abs(has) and wanted * has >= 0 for wanted, has in pairs)
        profile.step(desired, speeding_up if gains else allowed.acceleration)
        return Vector((*profile.position, 0.0)), Vector((*profile.velocity, 0.0))

    def _reaction(self, fleet: Limits) -> float:
        """Return the seconds from a lag until the other machines answer it."""
        return 1 / fleet.bandwidth + 2 * self._period + _REACTION

    def _limits(self, fleet: Limits) -> tuple[JointLimits, Vector]:
        """Scale our joints' limits to the slowest machine. Also return how it may speed up."""
        reference = self._reference
        speed, acceleration = reference.plant.limits
        most = reference.settings.speed or math.inf
        speed = Vector(min(each, most) for each in speed * (_SPEED * fleet.speed / min(speed)))
        acceleration *= _ACCELERATION * fleet.acceleration / min(acceleration)
        reaction = self._reaction(fleet)
        gentle = (reference.agent.safety.max_sync_error or math.inf) / (2 * reaction**2)
        return JointLimits(speed, acceleration), Vector(min(each, gentle) for each in acceleration)

    def _demand(
        self, profile: MotionProfile, limits: JointLimits, share: float, box: Box | None, now: Now
    ) -> tuple[Vector | None, Vector]:
        """Return where it is to be, if that is given, and the velocity of that."""
        reference, here = self._reference, profile.resting_place
        still, wraps = Vector.zero(len(here)), reference.plant.wraps
        if (jog := reference.jog(now)) is not None:
            return None, jog
        if moving := reference.moving_goal(now):
            return here + short_way(moving[0] - here, wraps), moving[1]
        if reference.trajectory:
            return self._on_trajectory(here, limits, share, box)
        if self.passed >= len(reference.points) and (
            any(reference.velocity) or not reference.points
        ):
            return None, reference.velocity
        count, loops = len(reference.points), reference.settings.loop and not reference.task
        number = self.passed if loops else min(self.passed, count - 1)
        goal = reference.points[number % count]
        if reference.task or (not number and reference.settings.position):
            goal = here + short_way(goal - here, wraps)
        if utilization(_inside(goal, box) - here, limits.speed) < _ARRIVED:
            self.passed = number + 1
        return goal, still

    def _coming(self, here: Vector, limits: JointLimits) -> Box:
        """Return the box that the trajectory's next stretch stays in, to brake for its turns."""
        horizon = 2 * utilization(limits.speed, limits.acceleration) + _REACTION
        times = (self._time + horizon * k / _LOOKS for k in range(_LOOKS + 1))
        columns = list(zip(here, *(sample(self._points, time)[0] for time in times), strict=True))
        slack = limits.speed * _ARRIVED
        return Box(Vector(map(min, columns)) - slack, Vector(map(max, columns)) + slack)

    def _on_trajectory(
        self, here: Vector, limits: JointLimits, share: float, box: Box | None
    ) -> tuple[Vector, Vector]:
        """Its time runs more slowly where the fleet cannot keep up, so the path is kept."""
        reference = self._reference
        if self._order != reference.orders:
            self._order, self._time, self._points = reference.orders, 0.0, reference.trajectory
            first = self._points[0]
            turns = Vector(first.positions) - here
            turns -= short_way(turns, reference.plant.wraps)
            self._points = [p._replace(positions=Vector(p.positions) - turns) for p in self._points]
            if first.time:
                at_rest = Vector.zero(len(here)) if first.velocities else ()
                self._points.insert(0, TrajectoryPoint(0.0, here, at_rest))
        goal, velocity = sample(self._points, self._time)
        off = utilization(_inside(goal, box) - here, limits.speed) / _OFF_THE_PATH
        pace = min(max(2 - 2 * off, 0.0), 1.0) / max(
            utilization(velocity, limits.speed) / max(share, _STILL), 1.0
        )
        self._time = min(self._time + self._period * pace, self._points[-1].time)
        self.passed = round(self._time * _MILLISECONDS)
        return goal, velocity * pace


def _inside(point: Vector, box: Box | None) -> Vector:
    return point if box is None else box.nearest(point)


def _unfenced(
    profile: MotionProfile, velocity: Vector, limits: JointLimits, box: Box | None
) -> float:
    """Return the share of a velocity from which every joint can still stop within its range."""
    share = 1.0
    rows = (
        zip(velocity, profile.resting_place, limits.acceleration, *box, strict=True) if box else ()
    )
    for speed, place, acceleration, low, high in rows:
        most = profile.closing_speed(high - place if speed > 0 else place - low, acceleration)
        if abs(speed) > most + 1e-9:
            share = min(share, most / abs(speed))
    return share
