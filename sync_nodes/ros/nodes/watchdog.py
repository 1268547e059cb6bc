"""The watchdog node."""

from __future__ import annotations

import time

from sync_nodes.agent.supervisor.watchdog import CommandWatchdog
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.wire.cdr import KINDS

_STOP = (0.0, 0.0, 0.0, 0.0)


class Watchdog(FleetNode[parameters.WatchdogSettings]):
    """Stops a base whose last command was to move, when no further command comes."""

    NAME = "watchdog"
    PARAMETERS = parameters.WATCHDOG

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        outgoing = self.settings.outgoing()
        self._kind = KINDS[outgoing.kind]
        self._commands = Commands(self, outgoing)
        self._rule = CommandWatchdog(self.settings.timeout)
        self.listen(message_class(self._kind.type), outgoing.topic, self._on_command, qos.SENSOR)
        self.every(self._rule.period, self._check)

    def _on_command(self, raw: bytes) -> None:
        self._rule.hear(self._kind.read(raw).values, time.monotonic())

    def _check(self) -> None:
        if self.stop_request and self.stop_request.is_orphan:
            self._commands.send(_STOP)  # the agent may have died before it was ever heard
        elif self._rule.wants_stop(time.monotonic()):
            self.complain("stop", f"no command for {self.settings.timeout:g} s; stopping the base")
            self._commands.send(_STOP)

    def on_finish(self) -> None:
        if self._rule.stops_owed:  # as when the launch ends because its agent was killed
            self._commands.send(_STOP)

    def close(self) -> None:
        self._commands.flush()
        super().close()


NODE = Watchdog
