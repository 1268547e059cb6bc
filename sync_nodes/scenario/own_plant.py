"""The plant of one agent, which may differ from the fleet's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sync_nodes.plants import PLANTS
from sync_nodes.plants.custom import CustomSettings
from sync_nodes.plants.joints import JointsSettings
from sync_nodes.plants.settings import PlantSettings
from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.scenario.schema import AgentEntry, OwnModel, OwnPlantKeys
from sync_nodes.settings.document import problem
from sync_nodes.settings.section import given_values, specs_of


def own_plant(fleet: PlantSettings, agent: AgentEntry, path: str) -> PlantSettings:
    """Return it, or refuse keys that do not apply. Another type keeps the keys that both have."""
    keys: dict[str, Any] = given_values(agent, OwnPlantKeys)
    keys |= {"joints": agent.joints} if agent.joints else {}
    if agent.plant:
        fleet = own_model(fleet, agent.plant, f"{path}plant.")
    if not (keys or agent.type):
        return fleet
    kind = agent.type or fleet.type
    if kind != fleet.type and (
        not isinstance(fleet, RobotSettings) or len(fleet.vehicle().channels) != 2
    ):
        raise problem(agent, f"{path}type needs a fleet whose plant is a robot in the plane")
    known = specs_of(type(fleet) if kind == fleet.type else PLANTS[kind])
    if stray := [key for key in keys if key not in known]:
        raise problem(agent, f"{path}{stray[0]} does not apply to a {kind} plant")
    if isinstance(fleet, JointsSettings):
        return _own_joints(fleet, agent, keys, path)
    if kind == fleet.type:
        return replace(fleet, **keys)
    shared = {key: getattr(fleet, key) for key in specs_of(type(fleet)) if key in known}
    if kind == "unicycle":  # the fleet's is for its holonomic robots
        del shared["command_frame"]
    return PLANTS[kind](**shared | keys | {"type": kind})


def own_model(fleet: PlantSettings, model: OwnModel, path: str) -> PlantSettings:
    """Return the fleet's plant with one agent's values in it."""
    values = {key: value for key, value in given_values(model, OwnModel).items() if value}
    if stray := [key for key in values if key not in specs_of(type(fleet))]:
        raise problem(model, f"{path}{stray[0]} does not apply to a {fleet.type} plant")
    if isinstance(fleet, CustomSettings):
        values["parameters"] = fleet.parameters | values.get("parameters", {})
    return replace(fleet, **values)


def _own_joints(
    fleet: JointsSettings, agent: AgentEntry, keys: dict[str, Any], path: str
) -> JointsSettings:
    """An agent's own number holds for all its joints."""
    own: dict[str, Any] = {
        key: [value] if isinstance(value, int | float) else value for key, value in keys.items()
    }
    if agent.joints:
        if len(agent.joints) != len(fleet.joints):
            raise problem(
                agent, f"{path}joints must name {len(fleet.joints)}, as plant.joints does"
            )
        own["channels"] = fleet.channels or fleet.joints
    return replace(fleet, **own)
