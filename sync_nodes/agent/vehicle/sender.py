"""The last step of a robot's tick: its command goes to the base."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from sync_nodes.agent.inputs.estimator import Estimator
from sync_nodes.agent.machine import Send
from sync_nodes.agent.timing.clock import Now
from sync_nodes.agent.vehicle.applied import AppliedCommands
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.scenario.parameters import AgentSettings

_ABOVE = 1.001  # times `min_speed`, so that no rounding takes a pulse below it


class CommandSender:
    """Sends commands in the frame that the base takes, and tells the estimator what the base got.

    Attributes:
        command, sent: the next command and the last one, in the robot's own frame.
        received: the last one that came back on `plant.applied_topic`, in that frame too.
    """

    def __init__(self, settings: AgentSettings, estimator: Estimator, send: Send) -> None:
        vehicle = settings.vehicle()
        self.applied = AppliedCommands(vehicle, self._on_applied)
        self.command = self.sent = self.received = STILL
        self._estimator, self._send = estimator, send
        self._takes_world_frame = vehicle.settings.command_frame == "world"
        self._origin_yaw = sum(settings.odom_origin[2:])
        self._zero_timeout = vehicle.settings.zero_timeout or math.inf
        self._zero_since = math.inf  # in steady time
        self._to_command_frame: complex = 1
        self._yaw, self._is_stopped = 0.0, True
        self._min_speed = _ABOVE * (vehicle.settings.min_speed or 0.0)
        self._pulse, self._owed = STILL, 0j

    def prepare(self, command: Twist, yaw: float, is_stopped: bool) -> None:
        """Keep the next command, for a robot that faces `yaw`."""
        self.command, self._yaw, self._is_stopped = command, yaw, is_stopped
        self._pulse = self._pulsed(command)

    def halt(self, now: Now) -> None:
        """Send zero at once."""
        self.prepare(STILL, self._yaw, is_stopped=True)
        self.send(now)

    def send(self, now: Now) -> None:
        self.sent, command = self.command, self._pulse
        if self._takes_world_frame:
            self._to_command_frame = cmath.rect(1, self._yaw - self._origin_yaw)
        values = Twist(command.planar * self._to_command_frame, *command[1:]).values()
        self._zero_since = math.inf if any(values) else min(self._zero_since, now.steady)
        if not self.is_silent(now):
            self._send(values)
        if not self.applied.is_used:
            self._estimator.note_command(command, self._is_stopped, now)
        self.applied.note_sent(values, now)

    def is_silent(self, now: Now) -> bool:
        """Say whether zero has been sent for so long that the topic is left to others."""
        return now.steady > self._zero_since + self._zero_timeout

    def given(self) -> Twist:
        """Return what the base gets, as far as that is known."""
        return self.received if self.applied.is_used else self.command

    def _pulsed(self, command: Twist) -> Twist:
        """Save up commands that the base would ignore, until they make one that it obeys.

        The base thus never travels further than the safety filter has allowed.
        """
        if not 0 < abs(command.planar) < self._min_speed:
            self._owed = 0j
            return command
        self._owed += command.planar
        size = abs(self._owed) / self._min_speed
        pulse = self._owed / size if size >= 1 else 0j
        self._owed -= pulse
        return command._replace(planar=pulse)

    def _on_applied(self, values: Sequence[float], now: Now) -> None:
        self.received = Twist(complex(*values[:2]) / self._to_command_frame, *values[2:])
        self._estimator.note_command(self.received, self._is_stopped, now)
