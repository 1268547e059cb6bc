"""The part of `check` that asks whether a stable fleet is quick enough for its run."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control.rounding import rounded
from sync_nodes.design.alternatives import better_controllers, described
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario

_GRACE = 1.25  # the slowest mode is only a part of the error
_ROUGH_GRACE = 5.0  # for a nonlinear plant, whose loop is a stand-in
_LONG, _MUCH_QUICKER = 60.0, 5.0  # seconds, and a ratio, from which other gains are worth a word


def check_speed(fleet: FleetModel, report: Report, growth: float, *, search: bool) -> None:
    """Add a finding if the loop needs longer than the run. `search` looks for quicker ones."""
    scenario, settling = fleet.scenario, fleet.time_needed(growth)
    duration = scenario.settings.duration
    grace = _GRACE if scenario.plant.is_linear else _ROUGH_GRACE
    ready = max(_last_upset(scenario), _travel_time(scenario))
    is_late = math.isinf(settling) or bool(duration and ready + settling / grace > duration)
    if not (is_late or (search and settling > _LONG and scenario.plant.is_linear)):
        return
    quicker = (
        better_controllers(fleet, settling / (1.5 if is_late else _MUCH_QUICKER)) if search else []
    )
    if not is_late:
        if quicker:
            message = f"It needs {settling:.3g} s to settle"
            report.add(
                "speed", GUARANTEED, message, described(quicker), [q.changes for q in quicker]
            )
        return
    quicker = [q for q in quicker if ready + q.seconds / grace <= (duration or math.inf)] or quicker
    advice, changes = [described(quicker)] * bool(quicker), [each.changes for each in quicker]
    if math.isinf(settling):
        message = "Some disagreement decays too slowly to measure"
    else:
        needed = rounded(1.06 * (ready + settling), 2)
        message = (
            f"It needs about {ready + settling:.3g} s to settle, and the run has {duration:g} s"
        )
        advice.append(f"Set duration: {needed:g} to see it settle as it is")
        changes.append({"duration": needed})
    if not search:
        advice.append("`sync-nodes check` looks for quicker gains")
    report.add("speed", NOT_GUARANTEED, message, ". ".join(advice), changes)


def _last_upset(scenario: Scenario) -> float:
    """Return the time of the last step or event within the run."""
    settings = scenario.settings
    signals = [*expansion.disturbances(scenario).values(), *expansion.inputs(scenario).values()]
    times = [time for signal in signals for time in signal.step_time]
    times += [event.time + settings.links.ramp for event in settings.timed_events if event.start]
    return max((time for time in times if time < (settings.duration or math.inf)), default=0.0)


def _travel_time(scenario: Scenario) -> float:
    """Return how long the furthest agent needs to reach its slot, if speed is limited."""
    if not (limit := scenario.plant.speed_limit()):
        return 0.0
    places = expansion.initial_outputs(scenario) - scenario.offsets
    reference = scenario.settings.reference
    goal = (reference.position or 0.0) if reference and not reference.topic else places.mean(axis=0)
    return float(np.linalg.norm(places - goal, axis=1).max() / limit)
