"""Keeping an agent's ticks in step with a clock that may stall, jump or run backwards."""

from __future__ import annotations

import time

from sync_nodes.agent.peer import Peer
from sync_nodes.ros.runtime.node import FleetNode


class Pace:
    """Decides what to do about the gap between the last tick and the one that is due."""

    def __init__(self, node: FleetNode, peer: Peer) -> None:
        self.ticks = self.late = self.skipped = 0
        self._node, self._peer = node, peer
        self._last_call = self._counted_at = time.monotonic()
        self._counted = 0
        self._clock_step = peer.period

    def receipt_time(self) -> int:
        """Return the latest that ROS time can be.

        A neighbour may hear a step of /clock before we do, which must not look like skew.
        """
        return self._node.now() + (self._clock_step if self._node.uses_sim_time else 0)

    def went_back(self, due: int) -> bool:
        """Say whether time has jumped back by more than is worth waiting out."""
        return self._peer.tick - due > self._peer.timeouts.hold

    def owed(self, due: int, enabled: bool) -> int:
        """Return how many ticks to run now.

        Overrun ticks are all made up, so the result is as if none were late. After a longer
        gap the neighbours have dropped this agent anyway, and it skips to the present.
        """
        peer, now = self._peer, time.monotonic()
        gap, real, self._last_call = due - peer.tick, now - self._last_call, now
        if gap > peer.timeouts.timeout:
            steps = gap - 1
            really = round(real / peer.group.period)
            if not self._node.uses_sim_time and steps > really + peer.timeouts.timeout:
                steps = really  # the clock was set forward; that time never passed
            self._node.complain(
                "gap", f"{gap * peer.group.period:.3g} s passed without a tick; skipping ahead"
            )
            peer.skip(gap - 1, steps, enabled)
            self.skipped += steps
            gap = 1
        if gap > 0:
            self._clock_step = gap * peer.period
            self.ticks += gap
            self.late += gap - 1
        return gap

    def rate(self) -> float:
        """Return the ticks a second of real time since this was last asked."""
        now = time.monotonic()
        rate = (self.ticks - self._counted) / (now - self._counted_at)
        self._counted, self._counted_at = self.ticks, now
        return rate
