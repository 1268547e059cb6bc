"""Three ways to tell that a robot does not move as commanded.

A robot that holds its place in a wind is also told to drive, and does not move. So each rule asks
for something that no wind which the robot can handle would explain.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from sync_nodes.control.estimator import LEAST_NOISE
from sync_nodes.control.vector import ZERO, Vector

_MODEL_ERROR = 0.3  # s by which a real base may trail its model when the speed changes
_SATURATED = 0.95  # of the top speed
_LEAST_HEADWAY = 0.1  # of the commanded distance
MOST_WIND = _SATURATED - _LEAST_HEADWAY
"""The share of a robot's top speed beyond which a wind counts as a fault."""

_STANDING = 2.5  # s of zero commands that show the wind before a departure
_FIRST_STANDING = 0.4  # s; the same after the first pose, when no earlier command blurs it
_LONGEST_DEPARTURE = 2.5  # s for which the wind is taken to stay as it was
_WIND_MEMORY = 10.0  # s over which a gust that was seen while standing is forgotten
_AT_REST = 1e-3  # m/s
_WRONG_DIRECTION = 2 * math.sin(math.radians(70) / 2)  # the error of a unit step that is 70° off


class Point(NamedTuple):
    """A robot's position, or its heading, at one pose."""

    time: float
    seen: Vector  # as it was reported
    commanded: Vector  # where the commands alone would have taken it
    velocity: Vector  # that they give it now
    wind: Vector  # the velocity that they have lately failed to explain
    noise: float  # the standard deviation of `seen`


class FrozenPose:
    """A sensor that works does not report the very same pose of a robot that moves.

    So while the pose repeats, the robot may be commanded to travel only `tolerance` metres. Only
    poses without any noise can also repeat because the robot exactly balances a steady wind.

    Attributes:
        unseen: where the commands have taken it meanwhile.
    """

    def __init__(self, tolerance: float, first: Point) -> None:
        self._tolerance, self._start = tolerance, first
        self._travelled = self._speed_change = 0.0
        self.unseen = ZERO

    def is_broken(self, now: Point, last: Point, is_repeated: bool) -> bool:
        if not is_repeated:
            self._start, self._travelled, self._speed_change, self.unseen = now, 0.0, 0.0, ZERO
            return False
        step = now.commanded - last.commanded
        if self._start.noise <= LEAST_NOISE:
            in_wind = step + self._start.wind * (now.time - last.time)
            step = min(step, in_wind, key=Vector.norm)
        self.unseen = self.unseen + step
        self._travelled += step.norm()
        self._speed_change = max(self._speed_change, math.dist(now.velocity, self._start.velocity))
        if self._travelled <= self._tolerance + _MODEL_ERROR * self._speed_change:
            return False
        self._travelled = self._speed_change = 0.0  # the operator may give it another try
        self._start = self._start._replace(velocity=ZERO)
        return True


class NoHeadway:
    """A robot that is commanded to cover some distance covers at least a tenth of it.

    Below its top speed, it is excused if it is blown about, or if the wind that it had before
    explains the shortfall: the law will answer by commanding more. At top speed nothing more can be
    commanded, so there is no excuse.

    Args:
        distance: in metres, or in radians for the heading.
        patience: further seconds that the base may need.

    Attributes:
        has_moved: whether the last pose was clearly elsewhere than those before it.
        unseen: the commanded step for which the rule was last broken, until the robot moves.
    """

    def __init__(self, distance: float, top_speed: float, patience: float, first: Point) -> None:
        self._distance, self._patience, self._start = distance, patience, first
        self._saturation = _SATURATED * top_speed
        self.has_moved = False
        self.unseen: Vector | None = None

    def resolution(self, now: Point) -> float:
        """Return the least change of pose that counts as motion."""
        return max(self._distance / 20, 5 * now.noise)

    def is_broken(self, now: Point, is_excused: bool) -> bool:
        start, speed, resolution = self._start, now.velocity.norm(), self.resolution(now)
        is_saturated = speed >= self._saturation and start.velocity.norm() >= self._saturation
        self.has_moved = math.dist(now.seen, start.seen) > resolution
        if self.has_moved:
            self.unseen = None
        if (self.has_moved or is_excused) and not is_saturated:
            self._start = now
            return False
        step = now.commanded - start.commanded
        length = max(step.norm(), 1e-12)
        headway = step.dot(now.seen - start.seen) / length
        in_wind = (step + start.wind * (now.time - start.time)).norm()
        is_explained = headway > resolution or (in_wind < length / 2 and not is_saturated)
        allowed = max(self._distance, 20 * now.noise) + self._patience * speed
        allowed += _MODEL_ERROR * math.dist(now.velocity, start.velocity)
        if headway > resolution or length > (self._distance / 2 if is_explained else allowed):
            self._start = now
            if not is_explained and headway < _LEAST_HEADWAY * length:
                self.unseen = step
                return True
        return False


class WrongDirection:
    """A robot that sets off does so in the commanded direction, but for the wind.

    Only a departure can show this. The wind was measured while the robot stood, whereas later the
    law would take a wrong direction for a wind, and hide it.
    """

    def __init__(self, tolerance: float, first: Point) -> None:
        self._tolerance = tolerance
        self._stopped, self._ready_at = first, first.time + _FIRST_STANDING
        self._departure: Point | None = None
        self._wind = 0.0  # m/s: the strongest of late

    def is_broken(self, now: Point, last: Point) -> bool:
        speed = now.velocity.norm()
        if self._departure is None:
            if speed < _AT_REST:
                fading = math.exp((last.time - now.time) / _WIND_MEMORY)
                self._wind = max(now.wind.norm(), self._wind * fading)
                return False
            if last.time > self._ready_at:
                drift = math.dist(last.seen, self._stopped.seen) / (last.time - self._stopped.time)
                self._departure, self._wind = last, max(self._wind, drift)
        self._stopped, self._ready_at = now, now.time + _STANDING
        if (start := self._departure) is None:
            return False
        step, seconds = now.commanded - start.commanded, now.time - start.time
        length, needed = step.norm(), self._tolerance + 4 * now.noise
        # A departure that creeps leaves the wind time to change.
        is_slow = (
            seconds > _LONGEST_DEPARTURE / 2 and speed * _LONGEST_DEPARTURE < 1.5 * self._tolerance
        )
        if is_slow or seconds > _LONGEST_DEPARTURE:
            self._departure = None
        elif length > needed:
            self._departure = None
            error = math.dist(now.seen, start.seen + step)
            return error > _WRONG_DIRECTION * length + self._wind * seconds
        return False
