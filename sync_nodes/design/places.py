"""Where a scenario itself asks its slots to be."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sync_nodes.agent.reference.formation import bent
from sync_nodes.agent.reference.trajectory import LEAST_RADIUS
from sync_nodes.control import Array
from sync_nodes.control.heading import ALIGNED, fitted_heading
from sync_nodes.control.route import Pace, Route, Shape
from sync_nodes.control.spine import Spine, Track
from sync_nodes.scenario.expansion import initial_outputs
from sync_nodes.scenario.formations import turned
from sync_nodes.scenario.scenario import Scenario

_STEP = 0.02  # m between the places on a route at which the formation is tried
_MOST_PLACES = 2000


def starting_heading(scenario: Scenario) -> float:
    """Return the formation's first heading, as far as the scenario tells where its robots stand."""
    reference, agents = scenario.settings.reference, scenario.settings.agents.values()
    if not reference or reference.yaw is not None:
        return (reference and reference.yaw) or 0.0
    is_placed = all(own.initial or own.odom_origin for own in agents)
    if not (reference.turn and is_placed) or scenario.settings.assigns_slots:  # names say nothing
        return 0.0
    stand, slots = (
        [complex(*row[:2]) for row in each]
        for each in (initial_outputs(scenario), scenario.offsets)
    )
    _, angle = fitted_heading(stand, slots) or (0j, 0.0)
    return angle if abs(angle) > ALIGNED else 0.0


def places(scenario: Scenario, slots: Array) -> Iterator[tuple[Array, Array]]:
    """Yield positions of the reference, each with the offsets that the `slots` have there."""
    if not (reference := scenario.settings.reference):
        return
    yaw = starting_heading(scenario)
    first = turned(slots, np.exp(1j * yaw)) if yaw else slots
    if not reference.waypoints:
        if reference.position or not reference.topic:
            is_still = not any(reference.velocity) and not reference.topic
            if is_still or slots is scenario.offsets:
                yield np.array(reference.position or [0.0] * slots.shape[1]), first
        return
    points = np.reshape(reference.waypoints, (-1, slots.shape[1]))
    start = np.r_[reference.position or points[0], yaw]
    points = np.vstack([points, points[:2]]) if reference.loop else points
    step = max(_STEP, float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()) / _MOST_PLACES)
    radius = max(np.linalg.norm(slots[:, :2], axis=1).max(), LEAST_RADIUS)
    shape = Shape(radius, reference.turn, reference.bend)
    route, track = Route(start, points, shape, Pace(1, 1, 1e3, 1e3), 0 * start[:-1]), None
    yield start[:-1], first
    while not route.is_over:
        route.advance(step, 1.0)
        if not reference.bend or route.along is None:
            yield route.pose[:-1], turned(slots, np.exp(1j * route.pose[-1]))
            continue
        track = track or Track(route.path, Spine.straight(route.pose[-1], radius), radius, False)
        track.ease(math.inf)
        yield route.pose[:-1], bent(slots, track.spine(route.along, 0.0))
