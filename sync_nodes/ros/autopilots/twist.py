"""Any driver that takes a velocity as a Twist or TwistStamped."""

from __future__ import annotations

from typing import Any

from sync_nodes.agent.flight.autopilot import Autopilot, TwistAutopilot
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.runtime.node import FleetNode


def connect(node: FleetNode[Any], commands: Commands, vertical_speed: float) -> Autopilot:
    return TwistAutopilot(commands.send, vertical_speed)
