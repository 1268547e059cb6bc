"""Agreeing on when a run starts, with a monitor or without one."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import JointState

from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario.parameters import FollowerSettings
from sync_nodes.wire.cdr import NANOSECONDS, JointReader, MalformedError
from sync_nodes.wire.formats import SCHEDULE, SCHEDULE_NAMES, period_of


class StartGate:
    """Finds `run_start`, the tick of step 0.

    A monitor announces it once every agent is ready. Without a monitor, a node starts by itself,
    and agents then take up the earliest start that they hear of.
    """

    def __init__(
        self, node: FleetNode[Any], settings: FollowerSettings, on_schedule: Callable[[], None]
    ) -> None:
        self._settings = settings
        self.run_start: int | None = 0 if settings.lockstep else None
        self.horizon = -1  # in lockstep, the last step that the monitor allows
        self.has_monitor = False
        self._node, self._on_schedule = node, on_schedule
        self._period = period_of(settings.rate)
        self._reader = JointReader()
        self._topic = None
        if settings.wait_for_monitor or settings.lockstep:
            profile = qos.LOCKSTEP if settings.lockstep else qos.PLAIN
            self._topic = node.listen(
                JointState, node.fleet_topic(SCHEDULE), self._hear, profile
            ).topic_name

    def poll(self, all_found: bool) -> None:
        """Start alone if there has been enough waiting."""
        node, settings = self._node, self._settings
        self.has_monitor = bool(self._topic and node.count_publishers(self._topic))
        patience = 0.5 if self._topic else 0.0
        if self.has_monitor:
            patience = 2.0  # it starts the run after one timeout at the latest, unless it has died
        elif settings.duration and not all_found:
            patience = 1.0
        if time.monotonic() >= node.created + patience * settings.discovery_timeout and node.now():
            self.run_start = node.now() // self._period + 1

    def _hear(self, raw: bytes) -> None:
        try:
            start, values = self._reader.read(raw)
        except MalformedError:
            return
        if self._reader.names[:2] != SCHEDULE_NAMES or len(values) < 2:
            return
        self.horizon = int(values[1])
        if self.run_start is None and (now := self._node.now()):
            by_receipt = now - round(values[0] * NANOSECONDS)
            clocks_agree = abs(by_receipt - start) < NANOSECONDS
            self.run_start = (start if clocks_agree else by_receipt) // self._period
        self._on_schedule()
