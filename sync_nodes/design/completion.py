"""Filling in whatever a scenario leaves for us to choose."""

from __future__ import annotations

from typing import Any

from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.design.averaging import choose_filter
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.flight import flight_choices
from sync_nodes.design.gains import choose_cap, choose_gains, choose_weight
from sync_nodes.design.places import starting_heading
from sync_nodes.design.topology import disconnection
from sync_nodes.scenario.scenario import Scenario


def complete(scenario: Scenario) -> Scenario:
    """Return the scenario with all that it leaves open chosen; `choices` says what that is."""
    if scenario.settings.plant.open_keys(scenario.model):
        scenario = _chosen(scenario, choose_filter(FleetModel(scenario)))
    if choices := flight_choices(scenario):
        scenario = _chosen(scenario, choices)
    if (yaw := _known_heading(scenario)) is not None:
        scenario = _chosen(scenario, {"reference.yaw": yaw})
    law = scenario.settings.controller
    if law.chooses_gains and not disconnection(scenario):  # no gains would help; `check` says so
        reference = scenario.settings.reference
        if reference and not reference.weight and scenario.settings.shares(reference):
            scenario = _chosen(scenario, {"reference.weight": choose_weight(scenario)})
        # The offline baseline gets the gains of the paper's law, to be compared at equal gains.
        tuned = scenario.replace({"controller.law": "node"}) if law.OFFLINE_ONLY else scenario
        best = choose_gains(FleetModel(tuned))
        omitted = [key for key in law.GAINS if getattr(law, key) in (None, [])]
        changes = {f"controller.{key}": getattr(best, key) for key in omitted}
        scenario = _chosen(scenario, changes | {"controller.gains": None})
    law = scenario.settings.controller
    if isinstance(law, PaperSettings) and law.open_keys():
        cap = 1.0 if disconnection(scenario) else choose_cap(FleetModel(scenario), law)
        scenario = _chosen(scenario, {"controller.adaptive.cap": cap})
    return scenario


def _known_heading(scenario: Scenario) -> float | None:
    """Real robots find their first heading by themselves. For simulated ones it is known."""
    settings, reference = scenario.settings, scenario.settings.reference
    if not (reference and reference.turn and reference.yaw is None) or settings.is_external:
        return None
    return starting_heading(scenario) or None


def _chosen(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    changed = scenario.replace(changes)
    changed.choices = scenario.choices | {k: v for k, v in changes.items() if v is not None}
    return changed
