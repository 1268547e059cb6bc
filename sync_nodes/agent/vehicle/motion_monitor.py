"""Stops a robot that does not move as commanded, by the rules in `motion_rules`."""

from __future__ import annotations

import cmath
import math

from sync_nodes.agent.inputs.estimator import Sample
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Reason, Stop
from sync_nodes.agent.vehicle.motion_rules import FrozenPose, NoHeadway, Point, WrongDirection
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Vehicle

_REVERSAL = 1.0  # s that a real base may need to reverse a quick turn
_SLOW_TURN = 0.1  # of the turn rate limit; less may only make up for unequal wheels
_IN_SLOT = 1.5  # times the least motion that the poses can show


def _stop(reason: Reason, finding: str, advice: str) -> Stop:
    return Stop(reason, f"does not move as commanded: {finding}. {advice}, {FALSE_THEN_TRUE}")


_STUCK = "Check whether it is blocked, its motors are off or its pose is frozen"
_FROZEN = _stop(Reason.NOT_MOVING, "its pose stays exactly as it is", _STUCK)
_NO_HEADWAY = _stop(Reason.NOT_MOVING, "it makes no headway", _STUCK)
_NOT_TURNING = _stop(Reason.NOT_MOVING, "its heading stays as it is", _STUCK)
_WRONG_WAY = _stop(
    Reason.WRONG_WAY,
    "it set off in another direction",
    "Check that its pose's yaw is its heading, and that plant.command_frame is right",
)


class MotionMonitor:
    """Compares the poses with dead reckoning. A `tolerance` of 0 m turns it off.

    Attributes:
        unseen: how far the robot may have driven while its pose stood still, as (x, y, z).
    """

    def __init__(self, tolerance: float, vehicle: Vehicle) -> None:
        self._tolerance, self._vehicle = tolerance, vehicle
        self._last: Sample | None = None
        self._commanded, self._to_shared, self._yaw = 0j, 1 + 0j, 0.0
        self.unseen = ZERO

    def update(self, sample: Sample | None, error: float) -> Stop | None:
        """Take in the newest pose, and return any fault. `error` is the distance from the slot."""
        last, self._last = self._last, sample
        if sample is None or sample == last or not self._tolerance:
            return None
        if last is None or sample.since != last.since:
            self._begin(sample)
            return None
        is_repeated, before = sample.pose == last.pose, self._position
        self._commanded += (sample.model.xy - last.model.xy) * self._to_shared
        turn = sample.model.yaw - last.model.yaw  # after a gap, it may be over half a circle
        self._yaw += turn + math.remainder(sample.pose.yaw - last.pose.yaw - turn, math.tau)
        position, heading = self._points(sample, is_repeated)

        near = _IN_SLOT * self._headway.resolution(position)
        if not self._vehicle.can_stand:  # it works against gusts all the time, and hardly moves
            near = max(near, self._tolerance)
        is_in_slot = not is_repeated and error <= near
        is_slow = (
            not is_repeated and abs(sample.speed.turn) < _SLOW_TURN * self._vehicle.max_turn_rate
        )
        fault = None
        if self._frozen.is_broken(position, before, is_repeated):
            fault = _FROZEN
        elif self._turning.is_broken(heading, is_in_slot or is_slow):
            fault = _NOT_TURNING
        elif self._vehicle.can_stand and self._direction.is_broken(position, before):
            fault = _WRONG_WAY
        elif self._headway.is_broken(position, is_in_slot or self._turning.has_moved):
            fault = _NO_HEADWAY
        self.unseen = (not is_repeated and self._headway.unseen) or self._frozen.unseen
        return fault

    def _begin(self, sample: Sample) -> None:
        (position, heading), vehicle = self._points(sample, False), self._vehicle
        tolerance = self._tolerance
        # What the robot can turn in the time that it needs to drive the tolerance.
        angle = tolerance / vehicle.top_speed * vehicle.max_turn_rate
        self._frozen = FrozenPose(tolerance, position)
        self._direction = WrongDirection(tolerance, position)
        # A gust can cancel a robot's motion for a second or two, so a live pose gets twice as far.
        self._headway = NoHeadway(2 * tolerance, vehicle.top_speed, 0.0, position)
        self._turning = NoHeadway(angle, vehicle.max_turn_rate, _REVERSAL, heading)

    def _points(self, sample: Sample, is_repeated: bool) -> tuple[Point, Point]:
        time, (xy, z, yaw), model, (planar, climb, turn), wind, bias, (noise, yaw_noise), _ = sample
        if not is_repeated:  # a frozen heading would hide the turns that the robot makes
            self._to_shared = cmath.rect(1, yaw - model.yaw)
        commanded, velocity = Vector.of(self._commanded, model.z), Vector.of(planar, climb)
        self._position: Point = Point(time, Vector.of(xy, z), commanded, velocity, wind, noise)
        seen, told, rate, drift = (Vector((each,)) for each in (self._yaw, model.yaw, turn, bias))
        return self._position, Point(time, seen, told, rate, drift, yaw_noise)
