"""The last step of a robot's tick: its command goes to the base."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from sync_nodes.agent.pipeline import Send
from sync_nodes.agent.robot.applied import AppliedCommands
from sync_nodes.agent.robot.estimator import Estimator
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.scenario.parameters import AgentSettings


class CommandSender:
    """Sends commands in the frame that the base takes, and tells the estimator what the base got.

    Attributes:
        sent: the last command, in the robot's own frame.
        received: the last one that came back on `plant.applied_topic`, in that frame too.
    """

    def __init__(self, settings: AgentSettings, estimator: Estimator, send: Send) -> None:
        vehicle = settings.vehicle()
        self.applied = AppliedCommands(vehicle, self._on_applied)
        self.sent = self.received = STILL
        self._estimator, self._send = estimator, send
        self._takes_world_frame = vehicle.settings.command_frame == "world"
        self._origin_yaw = sum(settings.odom_origin[2:])
        self._zero_timeout = vehicle.settings.zero_timeout or math.inf
        self._zero_since = math.inf  # in steady time
        self._to_command_frame: complex = 1
        self._is_held = True

    def send(self, command: Twist, yaw: float, is_held: bool, now: Now) -> None:
        """Send a command to a robot that faces `yaw`. `is_held`: it is zero because of a stop."""
        if self._takes_world_frame:
            self._to_command_frame = cmath.rect(1, yaw - self._origin_yaw)
        values = Twist(command.planar * self._to_command_frame, *command[1:]).values()
        self._zero_since = math.inf if any(values) else min(self._zero_since, now.steady)
        if now.steady <= self._zero_since + self._zero_timeout:
            self._send(values)
        self.note_sent(command, is_held, now)
        self.applied.note_sent(values, now)

    def note_sent(self, command: Twist, is_held: bool, now: Now) -> None:
        """Take in a command that has gone out, by `send` or through a drone's autopilot."""
        self.sent, self._is_held = command, is_held
        if not self.applied.is_used:
            self._estimator.note_command(command, is_held, now)

    def _on_applied(self, values: Sequence[float], now: Now) -> None:
        self.received = Twist(complex(*values[:2]) / self._to_command_frame, *values[2:])
        self._estimator.note_command(self.received, self._is_held, now)
