"""Publishing on /diagnostics, and reading it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message

from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.diagnostics import write_diagnostics
from sync_nodes.wire.formats import DIAGNOSTICS

READY = "ready"  # the message of a node that waits only for the monitor's start
_PERIOD = 1.0


def stamp_message(nanoseconds: int) -> Any:
    """Return a time as a message."""
    seconds, rest = divmod(nanoseconds, NANOSECONDS)
    return Time(sec=seconds, nanosec=rest)


def read_statuses(raw: bytes) -> list[Status]:
    """Return a serialized message's statuses, each with its full name as the `part`."""
    return [
        Status(
            Level(min(each.level[0], Level.ERROR)),
            each.message,
            {v.key: v.value for v in each.values},
            each.name,
        )
        for each in deserialize_message(raw, DiagnosticArray).status
    ]


class Diagnostics:
    """Publishes a node's statuses once a second, and logs the ones that are not OK."""

    def __init__(self, node: FleetNode[Any], statuses: Callable[[], list[Status]]) -> None:
        self._node, self._statuses = node, statuses
        self._publisher = node.create_publisher(DiagnosticArray, DIAGNOSTICS, qos.PLAIN)
        self._next = 0.0

    def poll(self, *, urgent: bool = False) -> None:
        """Publish if it is time."""
        node, now = self._node, time.monotonic()
        if now < self._next and not urgent:
            return
        self._next = now + 0.9 * _PERIOD  # the next poll after this falls on the full period
        statuses = self._statuses()
        for status in statuses:
            label = f"{status.part}: " if status.part else ""
            if status.level != Level.OK:
                node.complain(
                    label + status.message[:20],
                    label + status.message,
                    error=status.level == Level.ERROR,
                )
        self._publisher.publish(write_diagnostics(node.now(), node.full_name, statuses))
