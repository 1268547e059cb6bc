"""Sorting a scan's points into fleet mates, things that walk, and things that stand."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.obstacles.view import NOISE, View
from sync_nodes.control import Array

_GAP = 0.12  # m between two returns that belong to different things
_MISPLACED = 0.2  # m by which two robots' poses may disagree
_LOOKING_BACK = 0.4  # s to the scan with which a new one is compared
_INTRUSION = 0.08  # m that a point must lie inside what was free space
_WIDEST_WALKER = 1.5  # m
_SLOWEST, _FASTEST = 0.15, 2.5  # m/s of a walker
_COASTING = 0.8  # s for which a walker that is out of sight is taken to go on


class Mate(NamedTuple):
    """Where another robot of the fleet says that it is."""

    position: complex
    doubt: float  # m that it may have moved between then and the scan


class Walker(NamedTuple):
    """Something that moves, as it was last seen."""

    time: float
    position: complex
    velocity: complex
    radius: float
    number: int = 0  # the same for as long as it is tracked


class Sorted(NamedTuple):
    """A scan's points."""

    mates: Array
    walking: Array
    standing: Array


class Sorter:
    """A thing walks if it has entered space that was free a moment ago, and keeps going.

    Its outline alone would not tell, since that also shifts as the robot and its shadows move.
    """

    def __init__(self, radius: float) -> None:
        self._radius, self._numbers = radius, itertools.count()
        self._views: deque[View] = deque()
        self._tracks: list[list[Walker]] = []

    @property
    def walkers(self) -> list[Walker]:
        return [track[-1] for track in self._tracks if track[-1].velocity]

    def sort(self, view: View, mates: Sequence[Mate]) -> Sorted:
        """Take in the next scan."""
        points, views = view.points, self._views
        views.append(view)
        while len(views) > 1 and views[1].time <= view.time - _LOOKING_BACK + 0.01:
            views.popleft()
        self._tracks = [each for each in self._tracks if each[-1].time > view.time - _COASTING]
        if not len(points):
            return Sorted(points, points, points)

        is_first = np.append(True, np.abs(points[1:] - points[:-1]) > _GAP)
        firsts, thing_of = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        counts = np.bincount(thing_of)
        centres = np.add.reduceat(points, firsts) / counts
        radii = np.maximum.reduceat(np.abs(points - centres[thing_of]), firsts)
        is_mate = np.zeros(len(points), bool)
        if mates:
            places, doubts = np.array(mates).T
            reach = self._radius + doubts.real
            is_near = (np.abs(centres[:, None] - places) < reach + _MISPLACED).any(axis=1)
            is_mate = (is_near & (radii < self._radius + 3 * NOISE))[thing_of]
            is_mate |= (np.abs(points[:, None] - places) < reach + 2 * NOISE).any(axis=1)

        distances, ranges = views[0].toward(points, spread=2)
        intrudes = (np.minimum(ranges, views[0].furthest) > distances + _INTRUSION) & ~is_mate
        is_walking = np.zeros(len(firsts), bool)
        is_suspect = (np.bincount(thing_of, intrudes) >= 2) & (2 * radii < _WIDEST_WALKER)
        for k in np.flatnonzero(is_suspect).tolist():
            is_walking[k] = self._follow(Walker(view.time, centres.item(k), 0j, radii.item(k)))
        walks = is_walking[thing_of] & ~is_mate
        return Sorted(points[is_mate], points[walks], points[~(is_mate | walks)])

    def _follow(self, seen: Walker) -> bool:
        """Add a sighting to its track, and say whether that is a walker's."""

        def miss(track: list[Walker]) -> float:
            time, position, velocity, radius, _ = track[-1]
            seconds = seen.time - time
            allowed = radius + seconds * (_FASTEST / 3 if velocity else _FASTEST)
            return abs(seen.position - position - velocity * seconds) - allowed

        track = min(self._tracks, key=miss, default=None)
        if track is None or miss(track) > 0:
            self._tracks.append([seen._replace(number=next(self._numbers))])
            return False
        if track[-1].time == seen.time:  # another part of it, such as the other leg
            return bool(track[-1].velocity)
        track[:] = [each for each in track if each.time > seen.time - 2.5 * _LOOKING_BACK] or track
        seconds = seen.time - track[0].time
        velocity = (seen.position - track[0].position) / seconds
        walks = len(track) > 1 and seconds > 0.9 * _LOOKING_BACK and abs(velocity) > _SLOWEST
        radius = max(seen.radius, 0.9 * track[-1].radius)
        track.append(Walker(seen.time, seen.position, velocity * walks, radius, track[-1].number))
        return walks
