"""Sorting a scan's points into fleet mates, things that walk, and things that stand."""

from __future__ import annotations

import math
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
_LEAST_RADIUS = 0.2  # m; a lidar near the floor sees only the legs of a person
_RAY = math.radians(1)
_BRISK = 0.5  # m/s more, from which on two sightings are enough
_STRIDE = 0.6  # m between two things that are parts of one walker
_TRACKED = 2.0  # s of sightings to which a straight line is fitted
_COASTING = 1.5  # s for which a walker that is out of sight is taken to go on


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
    spread: float  # m: the standard deviation of its position
    doubt: float = 0.0  # m/s: the same of its velocity


class Sorted(NamedTuple):
    """A scan's points."""

    mates: Array
    walking: Array
    standing: Array


class _Track:
    """One thing's sightings, and the `walker` that they amount to."""

    def __init__(self, first: Walker) -> None:
        self.walker, self._sightings = first, [first]

    def miss(self, seen: Walker) -> float:
        """Return by how much a sighting is too far off to be of this thing."""
        time, position, velocity, radius, *_ = self.walker
        seconds = seen.time - time
        allowed = radius + seconds * (_FASTEST / 3 if velocity else _FASTEST)
        return abs(seen.position - position - velocity * seconds) - allowed

    def add(self, seen: Walker) -> None:
        kept = [each for each in self._sightings if each.time > seen.time - _TRACKED]
        self._sightings = sightings = [*kept, seen]
        times, places, _, radii, spreads, _ = map(np.array, zip(*sightings, strict=True))
        weights = spreads**-2.0
        times -= (middle := np.average(times, weights=weights))
        mean, leverage = np.average(places, weights=weights), weights @ times**2 + 1e-9
        velocity = complex((weights * times) @ (places - mean) / leverage)
        misses = np.abs(places - mean - velocity * times)
        # Sightings that fit worse than they should, as when it turns, widen the doubt.
        scale = max(math.sqrt(weights @ misses**2 / max(2 * len(times) - 4, 1)), 1.0)
        is_long = len(times) > 2 and np.ptp(times) > 0.9 * _LOOKING_BACK
        walks = abs(velocity) > _SLOWEST + (0 if is_long else _BRISK)
        self.walker = Walker(
            seen.time,
            complex(mean + velocity * (seen.time - middle)),
            velocity * bool(walks),
            float(radii.max()),
            scale * math.sqrt(1 / weights.sum() + times[-1] ** 2 / leverage),
            scale / math.sqrt(leverage),
        )


class Sorter:
    """A thing walks if it has entered space that was free a moment ago, and keeps going.

    Its outline alone would not tell, since that also shifts as the robot and its shadows move.
    """

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._views: deque[View] = deque()
        self._tracks: list[_Track] = []

    @property
    def walkers(self) -> list[Walker]:
        return [track.walker for track in self._tracks if track.walker.velocity]

    def sort(self, view: View, mates: Sequence[Mate]) -> Sorted:
        """Take in the next scan."""
        points, views = view.points, self._views
        views.append(view)
        while len(views) > 1 and views[1].time <= view.time - _LOOKING_BACK + 0.01:
            views.popleft()
        self._tracks = [each for each in self._tracks if each.walker.time > view.time - _COASTING]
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
        while is_suspect.any():
            first = is_suspect.argmax()
            parts = (np.abs(centres - centres[first]) < _STRIDE) & is_suspect
            is_walking[parts] = self._follow(_sighting(points[parts[thing_of] & ~is_mate], view))
            is_suspect &= ~parts
        walks = is_walking[thing_of] & ~is_mate
        return Sorted(points[is_mate], points[walks], points[~(is_mate | walks)])

    def _follow(self, seen: Walker) -> bool:
        """Add a sighting to its track, and say whether that is a walker's."""

        earlier = (each for each in self._tracks if each.walker.time < seen.time)
        track = min(earlier, key=lambda each: each.miss(seen), default=None)
        if track is None or track.miss(seen) > 0:
            self._tracks.append(_Track(seen))
            return False
        track.add(seen)
        return bool(track.walker.velocity)


def _sighting(points: Array, view: View) -> Walker:
    """Only its near side is seen, so its centre lies behind the points."""
    sight = complex(points.mean()) - view.origin
    along = (points - view.origin) * (toward := sight / abs(sight)).conjugate()
    half = float(np.ptp(along.imag)) / 2 + _RAY * abs(sight) / 2
    centre = complex(
        along.real.mean() + math.pi / 4 * half, (along.imag.min() + along.imag.max()) / 2
    )
    spread = NOISE + _RAY * abs(sight) / 2
    return Walker(view.time, view.origin + centre * toward, 0j, max(half, _LEAST_RADIUS), spread)
