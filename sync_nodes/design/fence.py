"""The part of `check` that asks whether the formation fits inside `safety.fence`."""

from __future__ import annotations

import numpy as np

from sync_nodes.design.places import places, starting_heading
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario


def check_fence(scenario: Scenario, report: Report) -> None:
    """Add the findings on the fence, if there is one."""
    if not (fence := scenario.settings.safety.fence):
        return
    reference = scenario.settings.reference
    inset = fence.margin + scenario.settings.vehicle().look_ahead
    low, high = np.add(fence.min, inset - 1e-9), np.subtract(fence.max, inset - 1e-9)
    advice = f"Widen safety.fence; slots must be {inset:g} m inside it"
    shapes = expansion.shapes(scenario)
    for number, slots in enumerate(shapes):
        if (excess := np.ptp(slots, axis=0) - (high - low)).max() > 0 and not starting_heading(
            scenario
        ):
            shape = f"The formation after change {number}" if number else "The formation"
            axis = scenario.channels[excess.argmax()]
            message = f"{shape} is {excess.max():.3g} m too large for the fence along {axis}"
            report.add("fence", CANNOT_WORK, message, advice)
            return
    for number, slots in enumerate(shapes):
        for centre, offsets in places(scenario, slots):
            points = centre + offsets
            if (beyond := np.maximum(low - points, points - high).max(axis=1)).max() > 0:
                place = ", ".join(f"{round(value, 3) + 0:g}" for value in centre)
                robot = scenario.agents[beyond.argmax()]
                message = (
                    f"With the reference at ({place}), {robot}'s slot does not fit in the fence"
                )
                # Where on its route the fleet has a later shape depends on the timing.
                is_sure = len(shapes) == 1 or not (reference and reference.waypoints)
                message += f" after change {number}" * bool(number)
                report.add("fence", CANNOT_WORK if is_sure else NOT_GUARANTEED, message, advice)
                return
    starts = expansion.initial_states(scenario)[:, :-1]
    is_outside = ((starts < fence.min) | (starts > fence.max)).any(axis=1)
    if is_outside.any() and not scenario.settings.is_external:
        robot = scenario.agents[is_outside.argmax()]
        report.add("fence", NOT_GUARANTEED, f"{robot} starts outside the fence, and must drive in")
    else:
        report.add("fence", GUARANTEED, "The formation fits, and the reference stops at the fence")
