"""The part of `check` that is about quadrotors."""

from __future__ import annotations

import numpy as np

from sync_nodes.design.places import places
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario

_LOWEST = 0.2  # m above z = 0
_WIDTH = 0.3  # m; a drone's, if there is no `avoidance`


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
    if (lowest := min(heights, default=np.inf)) < _LOWEST:
        message = f"A slot is at a height of {lowest:.2g} m, in or near the floor"
        advice = "Raise it. To land, use fleet/land or an event with `land: true`"
        report.add("flight", NOT_GUARANTEED, message, advice)
    width = settings.avoidance.distance if settings.avoidance else _WIDTH
    first, second = np.triu_indices(len(scenario.agents), 1)
    gaps = [np.linalg.norm((slots[first] - slots[second])[:, :2], axis=1) for slots in shapes]
    if np.min(gaps, initial=np.inf) < width:
        message = "One slot is above another, so two drones that both lose their pose may collide"
        report.add("flight", NOT_GUARANTEED, message, "Move the slots apart in x or y")
    if settings.is_external and not settings.safety.operator_timeout:
        message = "The drones will not land if the operator's computer or radio fails"
        report.add("flight", GUARANTEED, message, "Set safety.operator_timeout")
