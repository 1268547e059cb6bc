"""The watchdog node."""

from __future__ import annotations

import contextlib
import math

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
from sync_nodes.wire.cdr import KINDS, NANOSECONDS, MalformedError
from sync_nodes.wire.flight import read_report
from sync_nodes.wire.formats import FLIGHT, KILL, WATCHDOG_LANDING

_TWIST = 4  # values
_SETPOINT_PERIOD = 0.05  # s
_LAST_ZEROS = 1.0  # s


class Watchdog(FleetNode[parameters.WatchdogSettings]):
    """Stops a plant, or lands a drone, whose agent has fallen silent while it was moving."""

    NAME = "watchdog"
    PARAMETERS = parameters.WATCHDOG

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        autopilots.require_messages(settings.autopilot)
        self._commands = Commands(self, settings.outgoing())
        self._guard = (_DroneGuard if settings.autopilot else _CommandGuard)(self, self._commands)

    def announce(self, action: str) -> None:
        """Log what the agent's silence has led to."""
        cause = f"no command for {self.settings.timeout:g} s"
        cause = "time stands still on /clock" if self.moment().is_paused else cause
        self.complain("stop", f"{cause}; {action}")

    def wind_down(self) -> bool:
        return self._guard.may_end()

    def on_finish(self) -> None:
        self._guard.finish()

    def close(self) -> None:
        self._commands.flush()
        super().close()


class _CommandGuard:
    """Listens on the command topic, and sends zero there."""

    def __init__(self, node: Watchdog, commands: Commands) -> None:
        outgoing = node.settings.outgoing()
        self._node, self._commands, self._kind = node, commands, KINDS[outgoing.kind]
        settings = node.settings
        self._zero = [0.0] * ((settings.channels or 1) if settings.message_type else _TWIST)
        self._rule, self._has_heard = CommandWatchdog(node.settings.timeout), False
        self._ends_at: float | None = None
        node.listen(message_class(self._kind.type), outgoing.topic, self._hear, qos.SENSOR)
        node.every(self._rule.period, self._check)

    def may_end(self) -> bool:
        """A last zero is repeated, as it may be lost, or the plant may not be discovered yet."""
        now = self._node.moment().wall
        if self._ends_at is None:
            self._ends_at = now + _LAST_ZEROS * self._may_be_moving()
            self.finish()
        return now >= self._ends_at

    def finish(self) -> None:
        if self._may_be_moving():
            self._commands.send(self._zero)

    def _may_be_moving(self) -> bool:
        # The launch may end because its agent was killed, perhaps before it was ever heard.
        return bool(self._rule.stops_owed) or not self._has_heard

    def _hear(self, raw: bytes) -> None:
        self._has_heard = True
        self._rule.hear(self._kind.read(raw).values, self._node.moment().steady)

    def _check(self) -> None:
        launch, now = self._node.stop_request, self._node.moment()
        if self._ends_at or (launch and (launch.is_orphan or launch.parent_is_frozen)):
            self._commands.send(self._zero)  # the agent may have gone before it was ever heard
        elif self._rule.wants_stop(math.inf if now.is_paused else now.steady):
            self._commands.send(self._zero)
            self._node.announce("sending zero")


class _DroneGuard:
    """Listens to the agent's flight reports, and lands the drone through its autopilot.

    Unlike a base, a drone whose agent was never heard is left alone. There is no position to
    descend from, and a pilot may be flying it.
    """

    def __init__(self, node: Watchdog, commands: Commands) -> None:
        settings, self._node = node.settings, node
        speed = settings.vertical_speed or VERTICAL_SPEED.default
        autopilot = autopilots.connect(str(settings.autopilot), node, commands, speed)
        self._rule = FlightWatchdog(autopilot, settings.timeout, speed)
        node.fleet_namespace = node.fleet_namespace.rpartition("/")[0]
        node.listen(JointState, FLIGHT, self._hear, qos.PLAIN)
        node.on_request(KILL, self._rule.kill)
        if settings.pose_topic:
            self._poses = KINDS[settings.pose_type or "pose"]
            node.listen(message_class(self._poses.type), settings.pose_topic, self._see, qos.SENSOR)
        self._landing = node.create_publisher(Empty, WATCHDOG_LANDING, qos.PLAIN)
        node.every(_SETPOINT_PERIOD, self._check)

    def may_end(self) -> bool:
        return not self._rule.is_needed or self._node.moment().has_ended

    def finish(self) -> None:
        """The drone is down by now."""

    def _hear(self, raw: bytes) -> None:
        if report := read_report(raw):
            self._rule.hear(report, self._node.moment().steady)

    def _see(self, raw: bytes) -> None:
        with contextlib.suppress(MalformedError):
            values = self._poses.read(raw).values
            if math.isfinite(sum(values)) and any(values[3:]):  # a tracker may send zeros
                self._rule.see(values[2])

    def _check(self) -> None:
        now = self._node.moment()
        self._rule.step(now.steady, now.ros / NANOSECONDS)
        if self._rule.is_landing:
            self._landing.publish(Empty())
            self._node.announce("landing the drone")


NODE = Watchdog
