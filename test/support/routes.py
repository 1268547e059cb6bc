"""Routes and changes of shape for robots, and how true the shape stays."""

import numpy as np

from support.bags import header, make, message
from support.floor import ring, with_usual_gains
from support.rig import serialized

ELL = [[0, 0], [3, 0], [3, 3]]
_ROUND = np.linspace(0, 2 * np.pi, 49)
EIGHT = np.column_stack([2.5 * np.sin(_ROUND), 1.25 * np.sin(2 * _ROUND)]).tolist()
SHAPES = [{"time": 10, "formation": "line"}, {"time": 50, "formation": "wedge"}]


def routed(waypoints, duration, wrong=0.7, turn=True, **changes):
    reference = {"waypoints": waypoints, "speed": 0.12, "turn": turn, "pinned": ["r1"]}
    return with_usual_gains(ring("tb3", wrong, duration=duration, reference=reference, **changes))


def reshaped(**changes):
    changes = {"reference": {"pinned": "r1"}, "events": SHAPES, "duration": 80} | changes
    return with_usual_gains(
        ring(count=7, avoidance={"distance": 0.3, "hear": "complete"}, **changes)
    )


def distances(points):
    return np.linalg.norm(points[..., :, None, :2] - points[..., None, :, :2], axis=-1)


def out_of_shape(centres, slots):
    """The largest error of a distance between two robots, at each tick."""
    return np.abs(distances(centres) - distances(slots)).max(axis=(-2, -1))


def facing(centres, slots):
    """The angle by which the slots must be turned to fit the centres best."""
    seen, shape = (p[..., 0] + 1j * p[..., 1] for p in (centres, slots))
    return np.angle((seen * (shape - shape.mean()).conj()).sum(axis=-1))


def path_message(points):
    """A serialized nav_msgs/Path."""
    poses = [message("PoseStamped", 1, float(x), float(y)) for x, y in points]
    return serialized(make("nav_msgs/Path", header(1), poses))


def off_route(points, route):
    """Distances from a polyline that goes on straight at both ends."""
    corners = np.array(route, float) @ [1, 1j]
    for end, inner in ((0, 1), (-1, -2)):
        corners[end] += 5 * (corners[end] - corners[inner]) / abs(corners[end] - corners[inner])
    at, legs = (points[..., :2] @ [1, 1j])[..., None] - corners[:-1], np.diff(corners)
    return np.abs(at - legs * (at / legs).real.clip(0, 1)).min(axis=-1)
