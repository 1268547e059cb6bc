"""Taking a new path from a planner while the fleet is under way."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.route import Route
from sync_nodes.wire.state import Vector

_NEAR = 0.2  # m within which a path starts at a robot, or on the route
_SAME_END, _CELL = 0.003, 0.06  # m
_LAST_STRETCH = 0.3  # m; a path that short gives no direction in which to end
_MOST_TRIED = 100  # points of a path
_AHEAD = 15  # positions of the route's path; nearer waypoints count as passed


def replanned(
    points: Array, passed: int, route: Route, centre: Vector, robots: Sequence[Vector], reach: float
) -> Array | None:
    """Return the points of a new route; None if the old `route` is as good, and is to be kept.

    `passed` counts the points behind the `centre`, and `reach` is how far from that a robot may be.
    """
    nearest = min((math.dist(points[0], robot) for robot in robots), default=math.inf)
    is_a_robots = nearest < _NEAR < math.dist(points[0], centre)
    if math.dist(points[-1], route.end[:-1]) < _SAME_END:
        is_ending = math.dist(points[-1], centre) < (reach if is_a_robots else _LAST_STRETCH)
        if is_ending or _lies_on(points[passed:], route):
            return None
    return _for_the_centre(points, passed, route, centre) if is_a_robots else points[passed:]


def _lies_on(points: Array, route: Route) -> bool:
    """Say whether a path is a route's last part, as far as a planner's grid can tell."""
    starts, legs = route.corners[:-1], np.diff(route.corners, axis=0)
    offsets = points[:: 1 + len(points) // _MOST_TRIED, None] - starts
    shares = ((offsets * legs).sum(axis=2) / np.maximum((legs**2).sum(axis=1), 1e-12)).clip(0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * legs, axis=2)
    # A path that only ends alike may still be a short cut.
    rest = np.linalg.norm(legs[distances[0].argmin() + 1 :], axis=1).sum()
    length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    return bool(len(points) > 1 and distances.min(axis=1).max() < _CELL and rest < length + _NEAR)


def _for_the_centre(points: Array, passed: int, route: Route, centre: Vector) -> Array:
    """Return the points that the centre is to follow, for a path that starts at a robot.

    A robot that leads on the old route is reached along that. The path of one that drives beside
    it is shifted over to the centre, ever less toward its end. If the centre went to that path,
    the robot would move aside too, and so would its next path.
    """
    ahead, old = points[passed:], route.path
    here, start = (np.linalg.norm(old - point, axis=1).argmin() for point in (centre, points[0]))
    if start > here and math.dist(old[start], points[0]) < _NEAR:
        return np.vstack([route.points_between(here + _AHEAD, start - _AHEAD // 3), ahead])
    distances = np.linalg.norm(points - centre, axis=1)
    if distances.min() < _NEAR or len(ahead) < 2:
        return ahead
    left = np.append(np.cumsum(np.linalg.norm(np.diff(ahead, axis=0), axis=1)[::-1])[::-1], 0.0)
    shifted = ahead + np.outer(left / max(left[0], 1e-9), centre - ahead[0])
    return shifted[1:]
