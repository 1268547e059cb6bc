"""Deciding whether a robot follows its slot, goes round an obstacle, or waits before it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.planner import Course, Terrain, free_share, plan
from sync_nodes.control.progress_checker import ProgressChecker

_FORESIGHT = 3.5  # s before its slot meets an obstacle, at which a robot starts to go round
_BRAKING = 0.5  # the same, at which it stops the reference if there is no way round
_LEAST_FORESIGHT = 0.06  # m
_REPLANNING, _RETRYING = 0.5, 1.0  # s between plans: under way, and while there is none
_AIMING = 1.0  # s ahead on its path at which a robot aims
_LEAST_AIM = 0.15  # m
_LEAST_SPEED = 0.4  # of the top speed, until it is back on the course
_CATCHING_UP = 1.0  # 1/s
_WAITED_FOR = 0.45  # of the distance by which it trails, so that it can fall in behind a mate
_REJOINED = 0.08  # m from its slot
_ANOTHER_COURSE = math.cos(math.radians(30))
_AT_REST = 5.0  # s for which a slot has stood, with no robot to wait for, when its journey is over
_PROGRESS, _PATIENCE = 0.1, 10.0  # m and s
_FIRST_REST = 10.0  # s; each further rest is twice as long
_NO_POINTS = np.zeros(0, complex)


class Slot(NamedTuple):
    """Where the law wants the robot's centre, in the plane."""

    position: complex
    velocity: complex
    is_held_up: bool  # some robot of the fleet asks the reference to wait


class Guidance(NamedTuple):
    """With no `velocity`, the robot follows its law."""

    velocity: complex | None = None
    lag: complex | None = None  # what the reference is to wait for, instead of the robot's error
    barred: complex | None = None  # a direction in which the reference must not go on


class Navigator:
    """The slot keeps to its course, also through an obstacle, while the robot goes round.

    The robot's lag is then how much further it has to go than its slot, until they meet. It drives
    so as to make that zero, and the reference waits for it as for any other lag.

    Args:
        width: how far the robot may leave the course.
    """

    def __init__(self, width: float, top_speed: float) -> None:
        self._width, self._top_speed = width, top_speed
        self._direction: complex | None = None  # in which the slot last moved
        self._moved_at = self._planned_at = -math.inf
        self._foresight = _LEAST_FORESIGHT
        self._path: Array | None = None
        self._guidance, self._is_on_course = Guidance(), False
        self._progress = ProgressChecker(_PROGRESS, _PATIENCE, lambda a, b: abs(b - a), 0j)
        self._rest = _FIRST_REST

    def guide(
        self, time: float, position: complex, slot: Slot, terrain: Terrain, is_news: bool
    ) -> Guidance:
        """Take one tick. `is_news` says that the terrain is from a new scan."""
        self._follow_slot(time, slot)
        if self._is_on_course and not is_news:
            return self._guidance
        is_travelling = time < self._moved_at + _AT_REST
        ahead = self._direction * self._foresight if self._direction and is_travelling else 0j
        to_slot = free_share(position, slot.position - position, terrain)
        free = free_share(slot.position, ahead, terrain)
        is_clear = to_slot == free == 1
        self._is_on_course = is_clear and (
            self._path is None or abs(slot.position - position) < _REJOINED
        )
        if self._is_on_course:
            self._path, self._guidance, self._rest = None, Guidance(), _FIRST_REST
            return self._guidance

        if self._path is None:
            self._progress.restart(time, position)
        course = self._course(position, slot.position, free if is_travelling else None)
        if self._progress.has_stalled(time, position):  # as when others stand in the only gap
            self._path, self._planned_at = None, time + self._rest
            self._rest *= 2
        elif time >= self._planned_at + (_RETRYING if self._path is None else _REPLANNING):
            usual = _NO_POINTS if self._path is None else self._path
            self._path = plan(position, course, terrain, usual) if self._width else None
            self._planned_at = time

        braking = _LEAST_FORESIGHT / 2 + _BRAKING * abs(slot.velocity)
        if self._path is not None:
            self._guidance = self._along(self._path, position, slot, course)
            if not self._guidance.velocity:  # it waits for its slot
                self._progress.excuse(time)
        elif self._guidance.barred or to_slot < 1 or free * self._foresight < braking:
            self._guidance = Guidance(0j)
            if is_travelling:
                self._guidance = Guidance(0j, _lag(position, slot, course), self._direction)
        else:  # the route may yet turn away
            self._guidance = Guidance()
        return self._guidance

    def _follow_slot(self, time: float, slot: Slot) -> None:
        barred = self._guidance.barred
        if speed := abs(slot.velocity):
            direction = slot.velocity / speed
            if barred and (direction / barred).real < _ANOTHER_COURSE:
                self._guidance, self._planned_at, barred = Guidance(), -math.inf, None
            self._direction, self._moved_at = direction, time
        if slot.is_held_up and time < self._moved_at + _AT_REST:
            self._moved_at = time
        if not barred:  # a slot that waits for a detour must not make that look needless
            least = self._foresight * (self._path is not None)
            self._foresight = max(_LEAST_FORESIGHT + _FORESIGHT * speed, least)

    def _course(self, position: complex, slot: complex, free: float | None) -> Course:
        """`free` is the share of the foresight that is; None if the slot's journey is over."""
        length, away = 2 * max(self._width, 0.5) + self._foresight, abs(slot - position)
        toward = (slot - position) / away if away else 1 + 0j
        if away > length:  # it has yet to get near
            return Course(position, toward, length / 2, length, self._width)
        if free is None or not self._direction:
            return Course(slot, toward, 0.0, 0.0, self._width)
        rejoin = self._foresight * min(free + 0.5, 1.0) if free < 1 else 0.0
        own = ((position - slot) / self._direction).real
        return Course(slot, self._direction, max(rejoin, own + _LEAST_AIM), length, self._width)

    def _along(self, path: Array, position: complex, slot: Slot, course: Course) -> Guidance:
        distances = np.abs(path - position)
        nearest = int(distances.argmin())
        path, distances = path[nearest:], distances[nearest:]
        aim = max(_LEAST_AIM, _AIMING * self._top_speed)
        k = min(int(np.searchsorted(np.maximum.accumulate(distances), aim)), len(path) - 1)
        left = distances[k] + np.abs(np.diff(path[k:])).sum()
        lag = float(left - ((path[-1] - slot.position) / course.direction).real)
        speed = min(abs(slot.velocity) + _CATCHING_UP * lag, self._top_speed)
        aside, ends_aside = np.abs(((path[[0, -1]] - course.start) / course.direction).imag)
        if aside > _LEAST_AIM > ends_aside:  # if it waited here, it might block a narrow gap
            speed = max(speed, _LEAST_SPEED * self._top_speed)
        if speed < 0.1 * self._top_speed:
            return Guidance(0j, _lag(position, slot, course, lag))
        toward = (path.item(k) - position) / max(distances.item(k), 1e-9)
        return Guidance(speed * toward, _lag(position, slot, course, lag))


def _lag(position: complex, slot: Slot, course: Course, most: float = math.inf) -> complex:
    behind = ((slot.position - position) / course.direction).real
    return _WAITED_FOR * max(min(most, behind), 0.0) * course.direction
