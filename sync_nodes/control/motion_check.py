"""Whether a robot moves as it is told.

A robot that holds its place in a wind is also told to drive and does not move. So each rule asks
for something that no wind which the robot can handle would explain.
"""

from __future__ import annotations

import cmath
import math
from enum import Enum
from typing import NamedTuple

from sync_nodes.control.dead_reckoning import Pose, Twist

_STILL, _STILL_YAW = 0.008, 0.1  # metres and radians within which a pose has not moved
_DEAD_BAND = 0.02  # m/s below which a sound base may not move at all
_RADIANS_A_METRE = 8.0  # to turn the tolerance into an angle
_TURN_SECONDS = (1.0, 4.0)
_MODEL_ERROR = 0.3  # seconds by which a real robot may trail its model
_STANDING = 2.5  # seconds of zero commands that show the wind before a departure
_FIRST_STANDING = 0.4  # the same after the first pose, when no earlier command blurs it
_FIRST_WIND = 0.05  # m/s allowed for then, since a rehearsal's wind begins with the run
_BRISK, _DEPARTURE = 0.05, 2.5  # m/s that a departure must begin with, and its most seconds
_WRONG_WAY = 1.15  # the miss, over the way commanded, of a heading that is 70° off
_FLAT_OUT, _NO_HEADWAY = 0.95, 0.1  # of the top speed
MOST_WIND = _FLAT_OUT - _NO_HEADWAY


class Verdict(Enum):
    NOT_MOVING = "its pose stays where it is"
    NOT_TURNING = "its heading stays as it is"
    WRONG_WAY = "it set off in another direction"
    NO_HEADWAY = "it gets nowhere at top speed"


class Sample(NamedTuple):
    """One pose, and what was expected at its time."""

    time: float
    pose: Pose  # as it was reported
    model: Pose  # by dead reckoning
    speed: Twist  # of the model
    push: complex  # the estimator's


def _seen(then: Sample, now: Sample) -> tuple[complex, float]:
    return now.pose.xy - then.pose.xy, now.pose.z - then.pose.z


def _told(then: Sample, now: Sample) -> tuple[complex, float]:
    turn = cmath.rect(1, then.pose.yaw - then.model.yaw)
    return (now.model.xy - then.model.xy) * turn, now.model.z - then.model.z


def _has_turned(then: Sample, now: Sample) -> bool:
    return abs(now.pose.turned_since(then.pose)) > _STILL_YAW


def _length(planar: complex, up: float) -> float:
    return math.hypot(planar.real, planar.imag, up)


class MotionCheck:
    """Compares poses with dead reckoning. `tolerance` is in metres."""

    def __init__(self, tolerance: float, top_speed: float) -> None:
        self._tolerance, self._top_speed = tolerance, top_speed
        self._unseen = self._unseen_before = 0j
        self._commanded_at, self._wind = math.inf, 0.0
        self._first: Sample | None = None  # until the first command
        self.restart()

    @property
    def unseen(self) -> complex:
        """The way that the robot may have driven while its pose stood still."""
        return self._unseen_before + self._unseen

    def restart(self) -> None:
        """Give the robot another try."""
        self._unseen_before, self._unseen = self.unseen, 0j
        self._last: Sample | None = None
        self._departure: Sample | None = None
        self._turned_at = -math.inf
        self._blind_way = self._blind_speed = 0.0

    def add(self, now: Sample, error: float, noise: float) -> Verdict | None:
        """Take in a pose. `error` is how far the robot has to go, and `noise` that of its poses."""
        last, self._last = self._last, now
        if last is None:
            self._placed = self._facing = self._flat_out = now
            if self._first or self._commanded_at == math.inf:
                self._first, self._commanded_at = now, now.time
            return None
        return (
            self._stalled(now, last, error)
            or self._wandered(now, last)
            or self._not_turning(now, last, error)
            or self._departed(now, last, noise)
            or self._outdone(now, noise)
        )

    def _not_turning(self, now: Sample, last: Sample, error: float) -> Verdict | None:
        """The same as `_stalled`, for a robot that turns on the spot."""
        then, is_frozen = self._facing, now.pose == last.pose
        seconds = now.time - then.time
        # A slow turn may be lost in a dead band, or be steering against unequal wheels.
        harmless = not is_frozen and (error <= 1.5 * _STILL or seconds > _TURN_SECONDS[1])
        if harmless or _has_turned(then, now):
            self._facing = now
        elif abs(now.model.yaw - then.model.yaw) > _RADIANS_A_METRE * self._tolerance:
            if self._turned_at <= then.time:
                self._turned_at = now.time
            # A real base may need this long to reverse a quick turn.
            if now.time > self._turned_at + _TURN_SECONDS[0]:
                return Verdict.NOT_TURNING
        return None

    def _stalled(self, now: Sample, last: Sample, error: float) -> Verdict | None:
        """A frozen pose, or a base that is blocked or deaf."""
        then = self._placed
        if _length(*_seen(then, now)) > _STILL:
            self._placed, self._unseen_before, self._unseen = now, 0j, 0j
            return None
        # A gust can cancel a robot's way for a second or two, but its pose then stays alive.
        is_frozen = now.pose == last.pose
        if not is_frozen and (error <= 1.5 * _STILL or _has_turned(then, now)):
            self._placed = now
            return None
        planar, up = _told(then, now)
        told = _length(planar, up)
        unexplained = _length(planar + then.push * (now.time - then.time), up)
        if unexplained < 0.5 * told:  # the wind that it had before explains it
            if told > self._tolerance:
                self._placed = now
            return None
        self._unseen = planar
        change = _length(now.speed.planar - then.speed.planar, now.speed.climb - then.speed.climb)
        allowed = self._tolerance * (1 if is_frozen else 2) + _MODEL_ERROR * change
        return Verdict.NOT_MOVING if told > allowed else None

    def _wandered(self, now: Sample, last: Sample) -> Verdict | None:
        """A frozen pose, of a robot that drives to and fro and so gets nowhere."""
        if now.pose != last.pose:
            self._blind_way = self._blind_speed = 0.0
            return None
        (planar, up), seconds = _told(last, now), now.time - last.time
        way = min(_length(planar, up), _length(planar + self._placed.push * seconds, up))
        if way > _DEAD_BAND * seconds:
            self._blind_way += way
            self._blind_speed = max(self._blind_speed, _length(*now.speed[:2]))
        allowed = self._tolerance + _MODEL_ERROR * self._blind_speed
        return Verdict.NOT_MOVING if self._blind_way > allowed else None

    def _departed(self, now: Sample, last: Sample, noise: float) -> Verdict | None:
        """A pose or a command in another frame. The wind is known from while the robot stood."""
        speed = _length(*now.speed[:2])
        if speed < 1e-3 and self._departure is None:
            self._wind = max(abs(now.push), self._wind * math.exp((last.time - now.time) / 10))
            return None
        if self._departure is None and now.time > self._commanded_at + _STANDING:
            self._departure = last
        elif self._first and (stood := last.time - self._first.time) > _FIRST_STANDING:
            drift = _length(*_seen(self._first, last)) / stood
            self._departure, self._wind = last, max(self._wind, drift, _FIRST_WIND)
        self._first, self._commanded_at = None, now.time
        if (then := self._departure) is None:
            return None
        (seen, risen) = _seen(then, now)
        (planar, up) = _told(then, now)
        seconds = now.time - then.time
        told = _length(planar, up)
        if seconds > _DEPARTURE or (seconds > _DEPARTURE / 2 and speed < _BRISK):
            self._departure = None
        elif told > self._tolerance + 4 * noise:
            self._departure = None
            if _length(seen - planar, risen - up) > _WRONG_WAY * told + self._wind * seconds:
                return Verdict.WRONG_WAY
        return None

    def _outdone(self, now: Sample, noise: float) -> Verdict | None:
        """Anything else, once it has grown too much for the robot."""
        then = self._flat_out
        planar, up = _told(then, now)
        if _length(*now.speed[:2]) < _FLAT_OUT * self._top_speed:
            self._flat_out = now
        elif (told := _length(planar, up)) > 2 * self._tolerance + 10 * noise:
            self._flat_out, (seen, risen) = now, _seen(then, now)
            if (seen * planar.conjugate()).real + risen * up < _NO_HEADWAY * told**2:
                return Verdict.NO_HEADWAY
        return None
