"""The watchdog node."""

from __future__ import annotations

import time

from sync_nodes.ros.io.commands import Commands, command_kind
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.wire.cdr import KINDS

_REPEATS = 10  # of the stop, in case some are lost


class Watchdog(FleetNode):
    """Stops a base whose last command was to move, when no further command comes."""

    NAME = "watchdog"
    PARAMETERS = parameters.WATCHDOG

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        self._kind = KINDS[command_kind(settings)]
        self._commands = Commands(self, settings)
        self._stops_owed = 0
        self._deadline = 0.0
        self.listen(
            message_class(self._kind.type), settings.command_topic, self._on_command, qos.SENSOR
        )
        self.every(settings.timeout / 5, self._check)

    def _on_command(self, raw: bytes) -> None:
        if any(self._kind.read(raw).values):
            self._stops_owed = _REPEATS
            self._deadline = time.monotonic() + self.settings.timeout
        elif time.monotonic() < self._deadline:  # the controller has stopped the base itself
            self._stops_owed = 0

    def _check(self) -> None:
        if self._stops_owed and time.monotonic() > self._deadline:
            self.complain("stop", f"no command for {self.settings.timeout:g} s; stopping the base")
            self._stops_owed -= 1
            self._commands.stop()

    def on_finish(self) -> None:
        if self._stops_owed:  # as when the launch ends because its agent was killed
            self._commands.stop()

    def close(self) -> None:
        self._commands.flush()
        super().close()


NODE = Watchdog
