"""Taking a new path from a planner while the fleet is under way."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.route import Route, path_length
from sync_nodes.control.vector import Vector

_NEAR = 0.2  # m within which a path starts at a robot, or on the route
_SAME_END, _CELL = 0.003, 0.06  # m
_LAST_STRETCH = 0.3  # m; a path that short gives no direction in which to end
_MOST_TRIED = 100  # points of a path
_AHEAD = 15  # positions of the route's path; nearer waypoints count as passed
_ON_THE_PATH = 0.3  # metres within which a new path's first points count as passed


def replanned(
    points: Array,
    passed: int,
    route: Route,
    centre: Sequence[float],
    robots: Sequence[Vector],
    reach: float,
) -> Array | None:
    """Return the points of a new route; None if the old `route` is as good, and is to be kept.

    `passed` counts the points behind the `centre`, and `reach` is how far from that a robot may be.
    """
    of_a_robot = is_a_robots(points, centre, robots)
    if math.dist(points[-1], route.end[:-1]) < _SAME_END:
        is_ending = math.dist(points[-1], centre) < (reach if of_a_robot else _LAST_STRETCH)
        if is_ending or _lies_on(points[passed:], route):
            return None
    if not of_a_robot:
        return points[passed:]
    here, start = (np.linalg.norm(route.path - at, axis=1).argmin() for at in (centre, points[0]))
    if (
        start > here and math.dist(route.path[start], points[0]) < _NEAR
    ):  # it leads on the old route
        between = route.points_between(here + _AHEAD, start - _AHEAD // 3)
        return np.vstack([between, points[passed:]])
    return shifted(points, passed, centre)


def _lies_on(points: Array, route: Route) -> bool:
    """Say whether a path is a route's last part, as far as a planner's grid can tell."""
    starts, legs = route.corners[:-1], np.diff(route.corners, axis=0)
    offsets = points[:: 1 + len(points) // _MOST_TRIED, None] - starts
    shares = ((offsets * legs).sum(axis=2) / np.maximum((legs**2).sum(axis=1), 1e-12)).clip(0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * legs, axis=2)
    # A path that only ends alike may still be a short cut.
    rest = np.linalg.norm(legs[distances[0].argmin() + 1 :], axis=1).sum()
    length = path_length(points)
    return bool(len(points) > 1 and distances.min(axis=1).max() < _CELL and rest < length + _NEAR)


def is_a_robots(points: Array, centre: Sequence[float], robots: Sequence[Vector]) -> bool:
    """Say whether a path starts at one of the `robots`, and not at the formation's centre."""
    nearest = min((math.dist(points[0], robot) for robot in robots), default=math.inf)
    return nearest < _NEAR < math.dist(points[0], centre)


def shifted(points: Array, passed: int, centre: Sequence[float]) -> Array:
    """Return the rest of a robot's path, moved sideways to the centre, ever less toward its end.

    If the centre went to that path, the robot would move aside too, and so would its next path.
    """
    ahead = points[passed:]
    if len(ahead) < 2:
        return ahead
    left = np.append(np.cumsum(np.linalg.norm(np.diff(ahead, axis=0), axis=1)[::-1])[::-1], 0.0)
    nearest = points[np.linalg.norm(points[: passed + 1] - centre, axis=1).argmin()]
    onward = ahead[min(int(np.searchsorted(-left, _NEAR - left[0])), len(ahead) - 1)] - nearest
    aside = centre - nearest
    aside -= onward * (aside @ onward) / max(onward @ onward, 1e-12)
    return ahead + np.outer(left / max(left[0], 1e-9), aside)


def passed_already(points: Array, position: Sequence[float], behind: float) -> int:
    """Count the points of a new path that the reference need not go to.

    The path may start as far `behind` as the robot from which it was planned.
    """
    distances = np.linalg.norm(points - position, axis=1)
    is_far = distances > _ON_THE_PATH
    if behind and len(points) > 1:
        is_far = distances > _ON_THE_PATH / 2  # or each new path would cut a corner further
        legs = np.diff(points, axis=0)
        lengths = np.linalg.norm(legs, axis=1)
        is_early = np.cumsum(lengths) - lengths < 1.5 * behind
        is_passed = np.einsum("ij,ij->i", position - points[:-1], legs) > 0
        if (early := np.flatnonzero(is_early & is_passed & (distances[:-1] < behind))).size:
            is_far[: early[distances[early].argmin()] + 1] = False
    return int(is_far.argmax()) if is_far.any() else len(points) - 1
