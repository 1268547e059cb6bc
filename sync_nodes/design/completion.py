"""Filling in whatever a scenario leaves for us to choose."""

from __future__ import annotations

from typing import Any

import numpy as np

from sync_nodes.design.averaging import choose_filter, given_numerator
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.gains import choose_cap, choose_gains
from sync_nodes.design.topology import disconnection
from sync_nodes.scenario.scenario import Scenario


def complete(scenario: Scenario) -> Scenario:
    """Return the scenario with its filter, gains and cap chosen; `choices` says what they are."""
    plant, controller = scenario.settings.plant, scenario.settings.controller
    if plant.type == "average":
        has_zeros = given_numerator(plant) is not None or scenario.model.size == 1
        if not (plant.epsilon and has_zeros):
            numerator, epsilon = choose_filter(FleetModel(scenario))
            changes: dict[str, Any] = {} if has_zeros else {"plant.numerator": numerator}
            scenario = _chosen(
                scenario, changes | ({} if plant.epsilon else {"plant.epsilon": epsilon})
            )
    if controller.gains and not disconnection(scenario):  # no gains would help; `check` says so
        design = choose_gains(FleetModel(scenario))
        gains = {"proportional": design.proportional, "internal": design.internal, "B": design.b}
        open_keys = [key for key in gains if controller[key] in (None, [])]
        changes = {f"controller.{key}": np.array(gains[key]).tolist() for key in open_keys}
        scenario = _chosen(scenario, changes | {"controller.gains": None})
    if controller.adaptive and not controller.adaptive.cap:
        cap = 1.0 if disconnection(scenario) else choose_cap(FleetModel(scenario))
        scenario = _chosen(scenario, {"controller.adaptive.cap": cap})
    return scenario


def _chosen(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    changed = scenario.replace(changes)
    changed.choices = scenario.choices | {k: v for k, v in changes.items() if v is not None}
    return changed
