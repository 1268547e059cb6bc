"""The operator's node, behind `Fleet`, `sync-nodes status` and `sync-nodes console`."""

from __future__ import annotations

import itertools
import os
import time
from collections.abc import Sequence

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, Float64MultiArray, String

from sync_nodes.analysis.status import FleetStatus
from sync_nodes.ros.io.diagnostics import read_statuses
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.transport import starting_ros, use_our_profile
from sync_nodes.wire import formats
from sync_nodes.wire.cdr import write_twist

_LISTENING = 0.01  # seconds at most for one call, so that no key waits
_NUMBERS = itertools.count(1)
_PARTING = 3  # times that `false` is sent on leaving


class ConsoleNode:
    """Hears a fleet's diagnostics. With `commands` it can also speak, when it is told to."""

    def __init__(self, namespace: str, *, commands: bool) -> None:
        use_our_profile()
        self._context = context = rclpy.Context()  # of its own, beside any that a program has
        with starting_ros():
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            name = f"console_{os.getpid()}_{next(_NUMBERS)}"
            node = rclpy.create_node(name, namespace=namespace or "/", context=context)
        self._node, self.status = node, FleetStatus(namespace)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self._heard = 0
        node.create_subscription(
            DiagnosticArray, formats.DIAGNOSTICS, self._hear, qos.DEEP, raw=True
        )
        if commands:
            self._enable = node.create_publisher(Bool, formats.ENABLE, qos.PLAIN)
            self._heartbeat = node.create_publisher(Empty, formats.HEARTBEAT, qos.COMMAND)
            self._drive = node.create_publisher(Twist, formats.DRIVE, qos.COMMAND)
            self._jog = node.create_publisher(Float64MultiArray, formats.JOG, qos.COMMAND)
            self._clear = node.create_publisher(String, formats.CLEAR, qos.PLAIN)
            self._orders = node.create_publisher(String, formats.ORDER, qos.PLAIN)
            self._shapes = node.create_publisher(JointState, formats.FORMATION, qos.STATIC)
            self._requests = {
                topic: node.create_publisher(Empty, topic, qos.PLAIN)
                for topic in (formats.TAKEOFF, formats.LAND, formats.KILL)
            }

    def listen(self, seconds: float = 0.0) -> None:
        """Take in what has come, waiting up to some time for the first of it."""
        before, end = -1, time.monotonic() + _LISTENING
        while before < self._heard and time.monotonic() < end:
            before = self._heard
            self._executor.spin_once(seconds)

    def enable(self, value: bool) -> None:
        self._enable.publish(Bool(data=value))

    def reaches_all(self) -> bool:
        """Say whether discovery has got so far that every known agent would get a request."""
        heard = sum(line.state != "silent" for line in self.status.lines(time.monotonic()))
        listeners: int = self._enable.get_subscription_count()
        return listeners >= max(heard, 1)

    def heartbeat(self) -> None:
        self._heartbeat.publish(Empty())

    def drive(self, velocities: Sequence[float]) -> None:
        """Send (vx, vy, vz, yaw rate), in the formation's frame; or one velocity a joint."""
        if self.status.joints:
            self._jog.publish(Float64MultiArray(data=velocities))
        else:
            self._drive.publish(write_twist(velocities))

    def request(self, topic: str) -> None:
        """Ask drones to take off, to land or to stop their motors."""
        self._requests[topic].publish(Empty())

    def clear(self, name: str) -> None:
        self._clear.publish(String(data=name))

    def order(self, text: str) -> None:
        self._orders.publish(String(data=text))

    def reshape(self, message: bytes) -> None:
        self._shapes.publish(message)

    def now(self) -> float:
        return time.monotonic()

    def stop_for_good(self) -> None:
        """Disable the fleet, and wait until that has been received."""
        for _ in range(_PARTING):
            self.enable(False)
            self._enable.wait_for_all_acked(Duration(seconds=0.5))

    def land_for_good(self) -> None:
        """Land any drones, and wait until that has been received."""
        self.request(formats.LAND)
        self._requests[formats.LAND].wait_for_all_acked(Duration(seconds=1.5))

    def close(self) -> None:
        self._node.destroy_node()
        self._context.try_shutdown()

    def _hear(self, raw: bytes) -> None:
        self._heard += 1
        self.status.hear(read_statuses(raw), time.monotonic())
