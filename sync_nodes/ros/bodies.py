"""What an agent controls: a simulated plant, or a generic external one."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.group import Group
from sync_nodes.control import Array
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.sources import Source
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import Reading


class Body:
    """A plant simulated inside the agent, and the interface of the other kinds."""

    measured: Array | None = None  # the output, where it does not follow from the group's state

    def sense(self, group: Group, stamp: int, enabled: bool) -> bool:
        """Bring the output up to ROS time `stamp`. Return whether it is known."""
        return True

    def must_hold(self) -> bool:
        """Say whether something other than the measurement forbids driving."""
        return False

    def act(self, group: Group, command: Array, disturbance: Array) -> None:
        """Apply a command for one tick."""
        group.move(command, disturbance)

    def rest(self, group: Group, disturbance: Array) -> None:
        """Apply no command for one tick."""
        group.move(np.zeros_like(disturbance), disturbance)

    def send(self) -> None:
        """Pass on the newest command; those of ticks that were caught up with are never sent."""

    def stop(self) -> None:
        """Send zero now."""

    def acknowledge(self) -> None:
        """Clear a latched fault, since the operator has disabled the fleet."""

    def housekeep(self) -> None:
        """Do the slow checks."""

    def trouble(self) -> str | None:
        """Explain why `sense` or `must_hold` objects."""
        return None

    def close(self) -> None:
        """See the last command out."""


class ExternalBody(Body):
    """A plant behind a measurement topic and a command topic."""

    def __init__(self, node: FleetNode, channels: int) -> None:
        self._node, self._plant = node, node.settings.plant
        self._commands = Commands(node, self._plant, channels)
        self._source = self._listen(channels)
        self._command: list[float] | None = None
        self._unreachable: str | None = None

    def sense(self, group: Group, stamp: int, enabled: bool) -> bool:
        reading = self._source.reading
        self.measured = np.array([reading.values]) if reading else np.zeros_like(group.offsets)
        return self._source.is_fresh()

    def must_hold(self) -> bool:
        return self._unreachable is not None

    def act(self, group: Group, command: Array, disturbance: Array) -> None:
        self._command = group.limit(command + disturbance)[0].tolist()

    def rest(self, group: Group, disturbance: Array) -> None:
        self._command = None

    def send(self) -> None:
        if self._command is None:
            self._commands.stop()
        else:
            self._commands.send(self._command)

    def stop(self) -> None:
        self._command = None
        self.send()

    def housekeep(self) -> None:
        self._unreachable = self._commands.trouble()
        # No tick comes to notice this while simulated time is paused.
        if not self._source.is_fresh():
            self.stop()

    def trouble(self) -> str | None:
        return self._unreachable or (None if self._source.is_fresh() else self._source.trouble())

    def close(self) -> None:
        self._commands.flush()

    def _listen(self, channels: int) -> Source:
        plant = self._plant
        robot = "pose_topic" in plant
        topic, kind = (
            ("pose_topic", "pose_type") if robot else ("measurement_topic", "message_type")
        )
        return Source(
            self._node,
            plant[topic],
            plant[kind],
            setting=f"plant.{kind}",
            timeout=plant.measurement_timeout,
            size=channels,
            on_reading=self._on_reading,
        )

    def _on_reading(self, reading: Reading | None) -> None:
        if reading is None:
            self.stop()
