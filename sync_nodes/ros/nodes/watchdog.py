"""The watchdog node."""

from __future__ import annotations

import time

from sensor_msgs.msg import JointState
from std_msgs.msg import Empty

from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.agent.supervisor.watchdog import CommandWatchdog
from sync_nodes.plants.vehicles.quadrotor import VERTICAL_SPEED
from sync_nodes.ros import autopilots
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.wire.cdr import KINDS, NANOSECONDS
from sync_nodes.wire.flight import read_report
from sync_nodes.wire.formats import FLIGHT, KILL

_STOP = (0.0, 0.0, 0.0, 0.0)
_SETPOINT_PERIOD = 0.05  # s


class Watchdog(FleetNode[parameters.WatchdogSettings]):
    """Stops a base, or lands a drone, whose agent has fallen silent while it was moving."""

    NAME = "watchdog"
    PARAMETERS = parameters.WATCHDOG

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        autopilots.require_messages(settings.autopilot)
        self._commands = Commands(self, settings.outgoing())
        self._rule = CommandWatchdog(settings.timeout)
        self._drone: FlightWatchdog | None = None
        if settings.autopilot:
            self._watch_drone(settings.autopilot)
        else:
            self._watch_base()

    def _watch_base(self) -> None:
        outgoing = self.settings.outgoing()
        kind = KINDS[outgoing.kind]

        def hear(raw: bytes) -> None:
            self._rule.hear(kind.read(raw).values, time.monotonic())

        def check() -> None:
            launch = self.stop_request
            if launch and (launch.is_orphan or launch.parent_is_frozen()):
                self._commands.send(_STOP)  # the agent may have gone before it was ever heard
            elif self._rule.wants_stop(time.monotonic()):
                self._announce("stopping the base")
                self._commands.send(_STOP)

        self.listen(message_class(kind.type), outgoing.topic, hear, qos.SENSOR)
        self.every(self._rule.period, check)

    def _watch_drone(self, autopilot: str) -> None:
        speed = self.settings.vertical_speed or VERTICAL_SPEED.default
        link = autopilots.connect(autopilot, self, self._commands, speed)
        self._drone = drone = FlightWatchdog(link, self.settings.timeout, speed)

        def hear(raw: bytes) -> None:
            if report := read_report(raw):
                drone.hear(report, time.monotonic())

        def check() -> None:
            drone.step(time.monotonic(), self.now() / NANOSECONDS)
            if drone.is_landing:
                self._announce("landing the drone")

        self.fleet_namespace = self.fleet_namespace.rpartition("/")[0]
        self.listen(JointState, FLIGHT, hear, qos.PLAIN)
        self.listen(Empty, self.fleet_topic(KILL), lambda _: drone.kill(), qos.PLAIN)
        self.every(_SETPOINT_PERIOD, check)

    def _announce(self, action: str) -> None:
        self.complain("stop", f"no command for {self.settings.timeout:g} s; {action}")

    def wind_down(self) -> bool:
        return not (self._drone and self._drone.is_needed)

    def on_finish(self) -> None:
        if self._rule.stops_owed:  # as when the launch ends because its agent was killed
            self._commands.send(_STOP)

    def close(self) -> None:
        self._commands.flush()
        super().close()


NODE = Watchdog
