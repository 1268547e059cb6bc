"""Keys that would do nothing for a plant. Releases took them, so they get only a warning."""

from __future__ import annotations

from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.robot_model import with_one_model
from sync_nodes.scenario.schema import ScenarioSettings

_OF_THE_FULL_MODEL = "park_within", "max_jump", "max_yaw_jump"


def idle_keys(settings: ScenarioSettings | AgentSettings) -> list[str]:
    """Return a sentence for each key that is set, and ignored."""
    if isinstance(settings, ScenarioSettings):
        settings = with_one_model(settings)
    plant, reference, idle = settings.plant, settings.reference, {}
    if not isinstance(plant, RobotSettings):
        if settings.safety.motion_tolerance and not settings.has_joints:
            idle["safety.motion_tolerance"] = "only a robot or joint that does not move is noticed"
    elif not settings.uses_full_model:
        keys = [f"plant.{key}" for key in _OF_THE_FULL_MODEL if getattr(plant, key)]
        keys += ["safety.motion_tolerance"] * bool(settings.safety.motion_tolerance)
        idle = dict.fromkeys(keys, "a robot of the ideal model has no such check; set plant.lag")
    if reference and reference.max_lead and not settings.shares(reference):
        idle["reference.max_lead"] = "only a shared reference waits; set reference.share"
    return [f"{key} does nothing here: {why}" for key, why in idle.items()]
