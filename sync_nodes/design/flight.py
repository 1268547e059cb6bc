"""What is chosen and checked for quadrotors alone."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from sync_nodes.design.places import places
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario

_LOWEST = 0.2  # m above the floor
_DRIFT, _SPARE = 0.3, 0.1  # m: for two blind landings; between the slots and that room
_HARD = 0.5  # m/s of a touchdown
_WIDTH = 0.3  # m; a drone's, if there is no `avoidance`


def flight_choices(scenario: Scenario) -> dict[str, Any]:
    """Return the keys that are left open: a reference in the air, and room to land blindly."""
    settings, choices = scenario.settings, dict[str, Any]()
    if not isinstance(plant := settings.plant, QuadrotorSettings):
        return choices
    reference = settings.reference
    if reference and not (reference.position or reference.waypoints or reference.topic):
        height = plant.takeoff_height - float(scenario.offsets[:, 2].min())
        if fence := settings.safety.fence:
            floor = float(expansion.initial_states(scenario)[:, 2].min())
            room = fence.max[2] - fence.margin - floor - float(scenario.offsets[:, 2].max())
            height = min(height, room) if room > _LOWEST else height
        choices |= {"reference.position": [0.0, 0.0, height], "reference.above_floor": True}
    if (avoidance := settings.avoidance) and avoidance.drift is None:
        left = _narrowest(scenario) - avoidance.distance - settings.margin(avoidance) - _SPARE
        choices["avoidance.drift"] = math.floor(100 * min(max(left, 0.0), _DRIFT) + 1e-6) / 100
    return choices


def _narrowest(scenario: Scenario) -> float:
    """Return the least horizontal distance between two slots, also while the shape changes."""
    first, second = np.triu_indices(len(scenario.agents), 1)
    gaps = [(slots[first] - slots[second])[:, :2] for slots in expansion.shapes(scenario)]
    between = [a + (b - a) * share for a, b in pairwise(gaps) for share in np.linspace(0, 1, 9)]
    return float(np.linalg.norm([*gaps, *between], axis=2).min(initial=np.inf))


def check_flight(scenario: Scenario, report: Report) -> None:
    """Add the findings on quadrotors, if the agents are any."""
    settings = scenario.settings
    if not settings.flies:
        return
    shapes = expansion.shapes(scenario)
    heights = [
        centre[2] + offsets[:, 2].min()
        for slots in shapes
        for centre, offsets in places(scenario, slots)
    ]
    floor, reference = 0.0, settings.reference
    if not (reference and reference.above_floor):
        floor = min(float(expansion.initial_states(scenario)[:, 2].min()), 0.0)
    if (lowest := min(heights, default=np.inf) - floor) < _LOWEST:
        message = f"A slot is at a height of {lowest:.2g} m, in or near the floor"
        advice = "Raise it. To land, use fleet/land or an event with `land: true`"
        report.add("flight", NOT_GUARANTEED, message, advice)
    avoidance = settings.avoidance
    if _narrowest(scenario) < (
        avoidance.distance + settings.margin(avoidance) if avoidance else _WIDTH
    ):
        message = "One slot is above another, so two drones that both have a fault may collide"
        report.add("flight", NOT_GUARANTEED, message, "Move the slots apart in x or y")
    elif avoidance and (avoidance.drift or 0.0) < _DRIFT:
        message = f"The slots leave {avoidance.drift:g} m for the drift of two blind landings"
        report.add("flight", GUARANTEED, message, "In a wind, move the slots further apart")
    if (speed := getattr(settings.plant, "vertical_speed", 0.0)) > _HARD:
        message = f"The drones touch down at {speed:g} m/s"
        report.add("flight", GUARANTEED, message, f"Keep plant.vertical_speed within {_HARD:g}")
    if settings.is_external and not settings.safety.operator_timeout:
        message = "The drones will not land if the operator's computer or network fails"
        report.add("flight", GUARANTEED, message, "Set safety.operator_timeout")
