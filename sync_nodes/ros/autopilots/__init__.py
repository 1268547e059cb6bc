"""A file for each autopilot. Its message package is imported only when it is chosen."""

from __future__ import annotations

import importlib
from typing import Any

from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.plants.vehicles.quadrotor import lacks_messages
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.runtime.node import FleetNode


def require_messages(autopilot: str | None) -> Any:
    """Return an autopilot's module, or name the package that it lacks."""
    try:
        return autopilot and importlib.import_module(f"{__name__}.{autopilot}")
    except ImportError as error:
        raise lacks_messages(str(autopilot), str(error.name).partition(".")[0]) from error


def connect(
    autopilot: str, node: FleetNode[Any], commands: Commands, vertical_speed: float
) -> Autopilot:
    """Return the interface to an autopilot whose setpoints go out through `commands`."""
    connected: Autopilot = require_messages(autopilot).connect(node, commands, vertical_speed)
    return connected
