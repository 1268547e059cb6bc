"""Work that is due on the fleet's grid of ROS time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sync_nodes.ros.runtime.node import Beat, FleetNode
from sync_nodes.wire.cdr import NANOSECONDS


def on_grid(node: FleetNode[Any], period: int, work: Callable[[], None]) -> None:
    """Call `work` just after each tick begins.

    It must go by the time, never by how often it was called, so that jitter changes nothing.
    """
    if node.uses_sim_time:
        _SimulatedGrid(node, period, work)
    else:
        node.beats.append(Beat(period, work))


class _SimulatedGrid:
    """A timer on /clock, which is put back on the grid every second."""

    def __init__(self, node: FleetNode[Any], period: int, work: Callable[[], None]) -> None:
        self._node, self._period, self._work = node, period, work
        self._aligned_at = 0
        self._timer = node.every(period / NANOSECONDS, self._fire, ros_time=True)

    def _fire(self) -> None:
        if not (now := self._node.now()):
            return
        if abs(now - self._aligned_at) > NANOSECONDS:
            self._aligned_at = now
            # A reset schedules one period from now; the period set after it applies from then on.
            self._timer.timer_period_ns = self._period - now % self._period
            self._timer.reset()
            self._timer.timer_period_ns = self._period
        self._work()
