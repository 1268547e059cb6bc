"""Subscriptions whose messages wait until the node has use for them."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import rclpy

from sync_nodes.agent.timing.clock import Now
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import NANOSECONDS

Reader = Callable[[bytes, Now], None]
"""Takes a serialized message, and the moment at which it arrived."""

_ARRIVAL = itemgetter(0)


class PolledSubscriptions:
    """Waking for each message costs more than all that is then done with it.

    A message can wait only if the middleware dates its arrival, in the time that the node keeps.
    Otherwise, or if it `is_urgent`, the executor hands it over at once.

    Before the first /clock, only urgent messages are taken. The others are streams that must be
    dated: at time 0, a fleet that is already running would seem to have begun long before that.
    """

    def __init__(self, node: FleetNode[Any], *, is_urgent: bool) -> None:
        self._node, self._is_urgent = node, is_urgent
        is_dated = "fastrtps" in rclpy.get_rmw_implementation_identifier()
        self._holds = is_dated and not (is_urgent or node.uses_sim_time)
        self._held: list[tuple[Any, Any, int, Reader]] = []
        self._taken_at = node.moment()

    def listen(self, kind: Any, topic: str, reader: Reader, qos: Any) -> str:
        """Subscribe, and return the topic's full name."""
        node = self._node

        def hand_over(raw: bytes) -> None:
            if (now := node.moment()).ros or self._is_urgent:
                reader(raw, now)

        subscription = node.listen(kind, topic, hand_over, qos)
        if self._holds:
            node.unwatched.add(subscription)
            self._held.append((subscription.handle.take_message, kind, qos.depth, reader))
        return str(subscription.topic_name)

    def take_all(self) -> Now:
        """Hand over what has come, oldest first. Return the present moment."""
        found = []
        for take, kind, depth, reader in self._held:
            for _ in range(depth):  # no flood may keep us here
                if (taken := take(kind, True)) is None:
                    break
                found.append((taken[1]["received_timestamp"], taken[0], reader))
        before, now = self._taken_at, self._node.moment()
        self._taken_at, ros, steady = now, now.ros, now.steady
        # The limits matter only if the system's clock has been set meanwhile.
        wall, longest = ros - self._node.clock_offset, int((steady - before.steady) * NANOSECONDS)
        found.sort(key=_ARRIVAL)
        for arrival, raw, reader in found:
            waited = min(max(wall - arrival, 0), longest)
            reader(raw, Now(ros - waited, steady - waited / NANOSECONDS))
        return now
