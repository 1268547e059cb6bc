"""Where a scenario itself asks its slots to be."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sync_nodes.agent.reference.formation import bent, turned
from sync_nodes.agent.reference.trajectory import LEAST_RADIUS
from sync_nodes.control import Array
from sync_nodes.control.route import Pace, Route, Shape
from sync_nodes.control.spine import Spine, Track
from sync_nodes.scenario.scenario import Scenario

_STEP = 0.02  # m between the places on a route at which the formation is tried


def places(scenario: Scenario, slots: Array) -> Iterator[tuple[Array, Array]]:
    """Yield positions of the reference, each with the offsets that the `slots` have there."""
    if not (reference := scenario.settings.reference):
        return
    if not reference.waypoints:
        if reference.position or not reference.topic:
            is_still = not any(reference.velocity) and not reference.topic
            if is_still or slots is scenario.offsets:
                yield np.array(reference.position or [0.0] * slots.shape[1]), slots
        return
    points = np.reshape(reference.waypoints, (-1, slots.shape[1]))
    start = np.r_[reference.position or points[0], 0.0]
    radius = max(np.linalg.norm(slots[:, :2], axis=1).max(), LEAST_RADIUS)
    shape = Shape(radius, reference.turn, reference.bend)
    route, track = Route(start, points, shape, Pace(1, 1, 1e3, 1e3), 0 * start[:-1]), None
    yield start[:-1], slots
    while not route.is_over:
        route.advance(_STEP, 1.0)
        if not reference.bend or route.along is None:
            yield route.pose[:-1], turned(slots, np.exp(1j * route.pose[-1]))
            continue
        track = track or Track(route.path, Spine.straight(route.pose[-1], radius), radius, False)
        track.ease(math.inf)
        yield route.pose[:-1], bent(slots, track.spine(route.along, 0.0))
