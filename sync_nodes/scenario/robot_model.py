"""Which model a robot gets, and why. No other place decides that.

The *ideal* model knows its own state, and follows every command at once. The *full* model is what
hardware gets: poses, an estimator, limits and stops. The law's loop is slower under it.
"""

from __future__ import annotations

from dataclasses import replace

from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.scenario.room import FleetWorld
from sync_nodes.scenario.schema import OwnPlantKeys, ScenarioSettings
from sync_nodes.settings.section import given_values

_NAMES_ONLY = "pose_topic", "command_topic", "base_frame"  # an agent's keys that move nothing


def full_model_cause(fleet: ScenarioSettings) -> str | None:
    """Return a key that only the full model can honour; None if there is none, or no robot."""
    if not isinstance(fleet.plant, RobotSettings):
        return None
    causes = {
        "faults": bool(fleet.faults),
        "formation.assign": fleet.assigns_slots,
        "reference.bend": bool(fleet.reference and fleet.reference.bend),
    }
    for name, own in fleet.agents.items():
        causes[f"agents.{name}.world"] = bool(own.world)
        causes[f"agents.{name}.type"] = own.type not in (None, fleet.plant.type)
        for key in given_values(own, OwnPlantKeys):
            causes[f"agents.{name}.{key}"] = key not in _NAMES_ONLY
    causes["safety.on_fault"] = fleet.safety.on_fault == "stop"
    return fleet.full_model_key or next((key for key, is_set in causes.items() if is_set), None)


def with_one_model(fleet: ScenarioSettings) -> ScenarioSettings:
    """Return settings from which every agent gets the same model, so that all act in step."""
    if not fleet.world and any(own.world for own in fleet.agents.values()):
        return replace(fleet, world=FleetWorld())
    return fleet.with_full_model() if full_model_cause(fleet) else fleet


def describe_model(fleet: ScenarioSettings) -> str | None:
    """Name the robots' model and the reason for it; None if the agents are no robots."""
    if not isinstance(fleet.plant, RobotSettings):
        return None
    if cause := full_model_cause(fleet):
        return f"full, with an estimator, limits and stops as on hardware, because of {cause}"
    return "ideal, with no lag or noise, since no key asks for more; plant.lag or world would"
