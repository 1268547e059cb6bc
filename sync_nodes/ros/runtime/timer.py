"""A timer that fires on the fleet's grid of ROS time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import NANOSECONDS

_JUST_AFTER = 100_000  # nanoseconds; firing a hair early would cost a whole tick


class GridTimer:
    """Calls back just after each tick begins.

    The callback must go by the time, never by how often it was called, so jitter changes nothing.
    """

    def __init__(self, node: FleetNode[Any], period: int, callback: Callable[[], None]) -> None:
        self._node, self._period, self._callback = node, period, callback
        self._aligned_at = 0
        self._timer = node.every(period / NANOSECONDS, self._fire, ros_time=node.uses_sim_time)

    def _fire(self) -> None:
        if not (now := self._node.now()):
            return
        if abs(now - self._aligned_at) > NANOSECONDS:
            self._aligned_at = now
            # A reset schedules one period from now; the period set after it applies from then on.
            self._timer.timer_period_ns = (
                self._period - now % self._period + _JUST_AFTER * (not self._node.uses_sim_time)
            )
            self._timer.reset()
            self._timer.timer_period_ns = self._period
        self._callback()
