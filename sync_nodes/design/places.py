"""Where a scenario itself asks its slots to be."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sync_nodes.agent.reference.formation import bent
from sync_nodes.agent.reference.trajectory import LEAST_RADIUS
from sync_nodes.control import Array
from sync_nodes.control.heading import ALIGNED, fitted_heading
from sync_nodes.control.route import Pace, Route, Shape, path_length
from sync_nodes.control.spine import Spine, Track
from sync_nodes.plants.vehicles.base import as_complex
from sync_nodes.scenario.expansion import initial_outputs
from sync_nodes.scenario.formations import turned
from sync_nodes.scenario.scenario import Scenario

_STEP = 0.02  # m between the places on a route at which the formation is tried
_COARSEST, _FAR = 0.1, 200.0  # m; no more of a route is tried than the second


def starting_heading(scenario: Scenario) -> float:
    """Return the formation's first heading, as far as the scenario tells where its robots stand."""
    reference = scenario.settings.reference
    if not reference or reference.yaw is not None:
        return (reference and reference.yaw) or 0.0
    if not (reference.turn and _all_are_placed(scenario)):
        return 0.0
    stand, slots = (
        [complex(*row[:2]) for row in each]
        for each in (initial_outputs(scenario), scenario.offsets)
    )
    if scenario.settings.assigns_slots:  # any robot may take any slot, so go by the route
        stand = _in_the_order_of(slots, stand, reference.waypoints or [], len(scenario.channels))
    _, angle = fitted_heading(stand, slots) or (0j, 0.0)
    return angle if abs(angle) > ALIGNED else 0.0


def _all_are_placed(scenario: Scenario) -> bool:
    return all(own.initial or own.odom_origin for own in scenario.settings.agents.values())


def _in_the_order_of(
    slots: list[complex], stand: list[complex], route: list[Any], channels: int
) -> list[complex]:
    """Return the robots' places, each for the slot that is nearest when they face along a route."""
    from scipy.optimize import linear_sum_assignment

    legs = as_complex(np.reshape(route, (-1, channels))) - np.mean(stand)
    ahead = next((leg for leg in legs if abs(leg) > np.abs(slots).max()), 1.0)
    squares = np.abs(np.subtract.outer(np.multiply(slots, ahead / abs(ahead)), stand)) ** 2
    return [stand[k] for k in linear_sum_assignment(squares)[1]]


def straight_legs(scenario: Scenario, slots: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the same as `places`, for the way to the route's start and for a constant velocity."""
    settings = scenario.settings
    if not (first := next(places(scenario, slots), None)) or not settings.reference:
        return
    start, offsets = first
    ends = [start + np.multiply(settings.reference.velocity or 0, settings.duration or _FAR)]
    if _all_are_placed(scenario):
        ends.insert(0, (initial_outputs(scenario) - offsets).mean(axis=0))
    for end in ends:
        length = min(whole := float(np.linalg.norm(end - start)), _FAR)
        for along in np.arange(_COARSEST, length, _COARSEST):
            yield start + (end - start) * along / whole, offsets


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
    length = path_length(points)
    step = max(_STEP, _COARSEST * min(length / _FAR, 1))
    radius = max(np.linalg.norm(slots[:, :2], axis=1).max(), LEAST_RADIUS)
    shape = Shape(radius, reference.turn, reference.bend)
    route, track = Route(start, points, shape, Pace(1, 1, 1e3, 1e3), 0 * start[:-1]), None
    yield start[:-1], first
    for _ in range(round(_FAR / step)):
        if route.is_over:
            return
        route.advance(step, 1.0)
        if not reference.bend or route.along is None:
            yield route.pose[:-1], turned(slots, np.exp(1j * route.pose[-1]))
            continue
        track = track or Track(route.path, Spine.straight(route.pose[-1], radius), radius, False)
        track.ease(math.inf)
        yield route.pose[:-1], bent(slots, track.spine(route.along, 0.0))
