"""Putting together the pipeline of an agent whose plant is something else."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sync_nodes.agent.flight.autopilot import Autopilot, TwistAutopilot
from sync_nodes.agent.machine import Machine, Send
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.machines.joints import JointMachine
from sync_nodes.agent.machines.plant import ExternalPlant
from sync_nodes.agent.machines.robot import Robot
from sync_nodes.agent.pipeline import Pipeline
from sync_nodes.agent.supervisor.decision import Supervisor
from sync_nodes.agent.timing.clock import Now
from sync_nodes.plants.joints import Joints
from sync_nodes.plants.vehicles.quadrotor import Quadrotor
from sync_nodes.scenario.consistency import agent_plant
from sync_nodes.scenario.parameters import AgentSettings


def external_pipeline(
    settings: AgentSettings,
    send: Send,
    autopilot: Autopilot | None = None,
    machine_time: Callable[[Now], Now] = lambda now: now,
) -> Pipeline:
    """Return it. Commands go to `send`, unless a drone has an `autopilot` of another kind."""
    plant, supervisor = agent_plant(settings), Supervisor(settings)
    machine: Machine[Any]
    if isinstance(plant, Quadrotor):
        autopilot = autopilot or TwistAutopilot(send, plant.settings.vertical_speed)
        machine = Drone(settings, plant, autopilot, supervisor.preview)
    elif isinstance(plant, Joints):
        machine = JointMachine(settings, plant, send)
    elif settings.uses_full_model:
        machine = Robot(settings, send, supervisor.preview)
    else:
        machine = ExternalPlant(settings, plant, send)
    return Pipeline(settings, machine, supervisor, machine_time)
