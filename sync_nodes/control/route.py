"""A smooth path through waypoints for a whole formation, and how fast it may be driven."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sync_nodes.control import Array

_SPACING, _MOST_SAMPLES = 0.01, 4000
_ROUNDING = 0.6  # metres over which a corner is rounded
_TURNING = 3.0  # times the formation's radius: the distance over which it turns at a corner
_SLIGHT = 0.5  # radians; a formation that is turned no further than this sets off at once
_ONWARD = 0.5  # the cosine of the greatest angle at which a new route still leads the same way
_SWERVE = 0.35  # rad/s at which a robot under way can change its course with no visible error
_CREEP, _TURNING_ROUND = 0.011, 3.0  # m/s and seconds, in which robots at rest turn to their course
_BRAKING = 3.0  # times the acceleration from rest, since to brake no robot has to turn


class Pace(NamedTuple):
    """What a fleet can follow closely."""

    speed: float  # of the formation's centre
    top_speed: float  # of any slot
    start_acceleration: float  # from rest; it lets a robot turn to its course in time
    acceleration: float

    def acceleration_at(self, speed: float) -> float:
        return min(self.start_acceleration + _SWERVE * speed, self.acceleration)


class Shape(NamedTuple):
    """How a formation takes a route."""

    radius: float  # the distance of the outermost slot
    turns: bool = False
    bends: bool = False  # its slots follow the path, rather than turn as a rigid body


class Route:
    """Poses are a position and, last, the formation's angle.

    The route has up to three stages, each from rest to rest: a turn on the spot, the path, and
    a turn to the last leg's direction. Progress is in metres of the fastest slot.

    Args:
        velocity: of the position, for a fleet that is under way already.
        replaced: the route that this one takes over from. If that led the same way, this one goes
            on as that would have, so that replanning costs nothing.

    Attributes:
        corners: the start, and the waypoints.
        path: the positions, a centimetre apart, or further on a very long route.
        along: the distance driven on the path; None during the first turn.
    """

    def __init__(
        self,
        start: Array,
        points: Array,
        shape: Shape,
        pace: Pace,
        velocity: Array,
        replaced: Route | None = None,
    ) -> None:
        self.pose, self.passed = start, 0  # `passed` counts waypoints
        self._pace, self._count, self._radius = pace, len(points), shape.radius
        self.corners = corners = np.vstack([start[:-1], points])
        self.path, self._legs = path, legs = _rounded(corners)
        angles, before, after = np.full(len(path), start[-1]), start[-1], start[-1]
        if shape.turns and len(path) > 1:
            goes_on = (
                replaced is not None
                and _cosine(replaced.direction[:-1], path[1] - path[0]) > _ONWARD
            )
            before, angles = _angles(path, start[-1], shape, goes_on)
            turn = _last_direction(corners, angles[-1]) - angles[-1]
            after = angles[-1] + math.remainder(turn, math.tau) * (not shape.bends)
        stages: list[tuple[Array, Array | int, Shape]] = [
            (np.linspace(start, [*path[0], before]), 0, Shape(shape.radius)),
            (np.column_stack([path, angles]), legs, shape),
            (np.linspace([*path[-1], angles[-1]], [*path[-1], after]), legs[-1], shape),
        ]
        self.end = stages[-1][0][-1]
        made = [_Stage(*stage, pace) for stage in stages]
        self._stages = [stage for stage in made if stage.length > 2e-3]
        self._first_turn = made[0]
        self.along = None if made[0] in self._stages else 0.0
        self._progress = self._speed = 0.0
        if self._stages and len(path) > 1 and before == start[-1]:
            self._speed = max(float(velocity @ (path[1] - path[0])) / math.dist(*path[:2]), 0.0)
        self._creeping = _TURNING_ROUND * (self._speed < _CREEP)  # seconds
        if replaced and _cosine(replaced._scaled_direction(), self._scaled_direction()) > _ONWARD:
            self._speed, self._creeping = replaced._speed, replaced._creeping

    def _scaled_direction(self) -> Array:
        return np.append(self.direction[:-1], self._radius * self.direction[-1])

    @property
    def is_over(self) -> bool:
        return not self._stages

    @property
    def direction(self) -> Array:
        """How the pose changes next, for each metre of progress."""
        return self._stages[0].slope_at(self._progress) if self._stages else 0 * self.pose

    def points_between(self, first: int, last: int) -> Array:
        """Return the waypoints that are passed between two positions of the `path`."""
        legs = self._legs[np.minimum([first, last], len(self._legs) - 1)]
        return self.corners[1:][legs[0] : legs[1]]

    def advance(self, period: float, share: float) -> None:
        """Move on for a tick, at no more than a `share` of the speed that the route allows."""
        pace, speed = self._pace, self._speed
        if self._stages:
            stage = self._stages[0]
            wanted = share * stage.speed_at(self._progress)
            most = speed + period * pace.acceleration_at(speed)
            self._creeping -= period
            if self._creeping > 0 and pace.start_acceleration < pace.acceleration:
                most = min(most, _CREEP)
            self._speed = max(min(wanted, most), speed - 3 * period * pace.acceleration)
            self._progress += period * self._speed
            before, (self.pose, self.passed) = self.pose, stage.at(self._progress)
            if stage is not self._first_turn:
                self.along = (self.along or 0.0) + math.dist(before[:2], self.pose[:2])
            if self._progress > stage.length - 1e-4:
                self._stages.pop(0)
                self._progress, self._speed, self._creeping = 0.0, 0.0, _TURNING_ROUND
        if not self._stages:
            self.pose, self.passed = self.end, self._count


class _Stage:
    def __init__(self, poses: Array, passed: Array | int, shape: Shape, pace: Pace) -> None:
        steps, radius = np.diff(poses, axis=0), 0.0 if shape.bends else shape.radius
        moved = np.linalg.norm(steps[:, :-1], axis=1)
        lengths = np.maximum(moved + radius * np.abs(steps[:, -1]), 1e-9)
        self._poses, self._passed = poses, np.broadcast_to(passed, len(poses))
        self._at = np.r_[0.0, np.cumsum(lengths)]
        self.length = float(self._at[-1])
        if len(poses) < 3:
            self.length = 0.0
            return
        # A slot's acceleration is at most `bend` times the square of the speed.
        slopes = steps / lengths[:, None]
        change = np.diff(slopes, axis=0) / (lengths[1:] + lengths[:-1])[:, None] * 2
        bend = np.linalg.norm(change[:, :-1], axis=1) + radius * (
            np.abs(change[:, -1]) + slopes[1:, -1] ** 2
        )
        bend = np.maximum(bend, 1e-9)
        # In a tight turn some inner slot hardly moves, and its robot is as good as at rest.
        swerve = _SWERVE * np.maximum(2 * moved / lengths - 1, 0.2)[1:]
        calm = (swerve + np.sqrt(swerve**2 + 4 * bend * pace.start_acceleration)) / (2 * bend)
        allowed = np.minimum(pace.speed * lengths / np.maximum(moved, 1e-9), pace.top_speed)
        limit = np.minimum.reduce([allowed[1:], calm, np.sqrt(pace.acceleration / bend)])
        if shape.bends:  # each slot passes each corner, some before the reference and some after
            reach = min(int(shape.radius / lengths.mean()), len(limit))
            windows = sliding_window_view(np.pad(limit, reach, mode="edge"), 2 * reach + 1)
            limit = windows.min(axis=1)
        # Brake in time for every slower place ahead, and for the end.
        braking = (
            2
            * min(_BRAKING * pace.acceleration_at(pace.top_speed / 20), pace.acceleration)
            * self._at
        )
        self._squares = (
            np.minimum.accumulate((np.r_[limit[0], limit, 0] ** 2 + braking)[::-1])[::-1] - braking
        )

    def speed_at(self, progress: float) -> float:
        return math.sqrt(max(float(np.interp(progress, self._at, self._squares)), 0.0))

    def slope_at(self, progress: float) -> Array:
        k = self._next_sample(progress)
        return (self._poses[k] - self._poses[k - 1]) / (self._at[k] - self._at[k - 1])

    def _next_sample(self, progress: float) -> int:
        return min(int(np.searchsorted(self._at, progress, "right")), len(self._at) - 1)

    def at(self, progress: float) -> tuple[Array, int]:
        k = self._next_sample(progress)
        share = min((progress - self._at[k - 1]) / (self._at[k] - self._at[k - 1]), 1.0)
        before, after = self._poses[k - 1 : k + 1]
        return before + share * (after - before), int(self._passed[k - 1])


def path_length(points: Array) -> float:
    """Add up the straight lines between the points."""
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _rounded(corners: Array) -> tuple[Array, Array]:
    """Return evenly spaced points with rounded corners, and the waypoints passed at each."""
    at = np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
    if at[-1] < 1e-6:
        return corners[-1:], np.array([len(corners) - 1])
    along = np.linspace(0, at[-1], int(np.clip(at[-1] / _SPACING, 8, _MOST_SAMPLES)))
    path = np.column_stack(
        [_smoothed(np.interp(along, at, axis), _ROUNDING / along[1]) for axis in corners.T]
    )
    return path, np.searchsorted(at[1:], along, "right")


def _cosine(first: Array, second: Array) -> float:
    return float(first @ second) / max(math.hypot(*first) * math.hypot(*second), 1e-12)


def _angles(path: Array, angle: float, shape: Shape, goes_on: bool) -> tuple[float, Array]:
    """Return the angle at which a formation now at `angle` sets off, and those on the path."""
    radius = min(shape.radius, _ROUNDING / _TURNING) if shape.bends else shape.radius
    angles = _directions(path, angle, radius)
    if abs(angles[0] - angle) > _SLIGHT and not goes_on:
        angle = angles[0]
    fading = (
        1 - np.linspace(0, 1, len(path)) * max(path_length(path) / (_TURNING * radius), 1)
    ).clip(0)
    # A route that is replaced every second would never get beyond a gentle start.
    share = fading**3 if goes_on else np.sin(math.pi / 2 * fading) ** 2
    return angle, angles + (angle - angles[0]) * share


def _directions(path: Array, near: float, radius: float) -> Array:
    """Return the path's direction, spread out so that the inner robots need not turn back."""
    steps = np.gradient(path[:, 0] + 1j * path[:, 1])
    moving = np.flatnonzero(np.abs(steps) > 1e-6)  # a drone may also go straight up
    if not len(moving):
        return np.full(len(path), near)
    angles = np.interp(np.arange(len(path)), moving, np.unwrap(np.angle(steps[moving])))
    angles += math.tau * round((near - angles[0]) / math.tau)
    return _smoothed(angles, _TURNING * radius * len(path) / path_length(path))


def _last_direction(corners: Array, otherwise: float) -> float:
    """A planner's last steps follow its grid, so look back over a few centimetres."""
    back = corners[-1, :2] - corners[::-1, :2]
    far = np.flatnonzero(np.linalg.norm(back, axis=1) > 0.04)
    return math.atan2(back[far[0], 1], back[far[0], 0]) if len(far) else otherwise


def _smoothed(values: Array, width: float) -> Array:
    """Average over `width` samples. Mirroring through each end keeps the ends where they are."""
    half = min(int(width / 2), len(values) - 1)
    kernel = np.hanning(2 * half + 3)[1:-1]
    padded = np.pad(values, half, mode="reflect", reflect_type="odd")
    return np.convolve(padded, kernel / kernel.sum(), "valid")
