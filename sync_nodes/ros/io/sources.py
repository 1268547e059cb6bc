"""Listening to the user's own topics, and saying why one is silent."""

from __future__ import annotations

import importlib
import math
import time
from collections.abc import Callable
from typing import Any

from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import KINDS, MalformedError, Reading


def message_class(name: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), kind)


class Source:
    """A topic's latest good reading. Freshness goes by real time at receipt, never by stamps.

    Args:
        setting: the parameter that chooses `kind`, to name when the type is wrong.
        size: how many values a message must hold, for the types that do not fix it.
        frame: the only frame_id, besides none, that a message may have.
        on_reading: hears every message: its reading, or None for a bad one.
    """

    def __init__(
        self,
        node: FleetNode,
        topic: str,
        kind: str,
        *,
        setting: str,
        timeout: float,
        size: int,
        frame: str | None = None,
        on_reading: Callable[[Reading | None], None] = lambda reading: None,
    ) -> None:
        self.reading: Reading | None = None
        self._node, self._kind, self._setting = node, KINDS[kind], setting
        self._timeout, self._on_reading = timeout, on_reading
        self._size = size if kind.startswith("float64") else None
        self._frame = frame and frame.strip("/")
        self._fresh_until = 0.0
        self.fault: str | None = None
        self.topic = node.listen(
            message_class(self._kind.type), topic, self._hear, qos.SENSOR
        ).topic_name

    def is_fresh(self) -> bool:
        """Say whether the last message was good, and recent."""
        return time.monotonic() < self._fresh_until

    def trouble(self) -> str:
        """Explain why there is no fresh reading."""
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(self.topic)}
        if not types:
            return f"no publisher on {self.topic}"
        if self._kind.type not in types:
            return (
                f"wrong type on {self.topic}: it carries {min(types)}, but {self._setting} asks "
                f"for {self._kind.type}"
            )
        if self.fault:
            return f"{self.fault} on {self.topic}"
        return f"stale: {self.topic} has a publisher, but sent nothing new for {self._timeout:g} s"

    def _hear(self, raw: bytes) -> None:
        try:
            reading = self._kind.read(raw)
            self.fault = self._fault_of(reading)
        except MalformedError:
            self.fault = "a malformed message"
        if self.fault:
            self._fresh_until = 0.0
            self._on_reading(None)
        # A driver that has hung may repeat its last message for ever.
        elif not reading.stamp or reading != self.reading:
            self.reading, self._fresh_until = reading, time.monotonic() + self._timeout
            self._on_reading(reading)

    def _fault_of(self, reading: Reading) -> str | None:
        values, frame = reading.values, reading.frame_name
        if self._frame and frame not in ("", self._frame):
            return f"frame '{frame}' instead of plant.frame '{self._frame}'"
        if self._size not in (None, len(values)):
            return f"{len(values)} values where {self._size} are needed"
        return None if math.isfinite(sum(values)) else "a non-finite value"
