"""Keeping an agent's ticks in step with a clock that may stall, jump or run backwards."""

from __future__ import annotations

from typing import NamedTuple

from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.links import LinkTimeouts
from sync_nodes.wire.cdr import NANOSECONDS


class Owed(NamedTuple):
    """What to do about the gap between the last tick and the one that is due."""

    run: int  # ticks to run now
    skip: int = 0  # ticks of the grid to jump over first
    passed: int = 0  # periods that really went by in those


class TickScheduler:
    """Decides which ticks to run, and counts them."""

    def __init__(self, period: int, timeouts: LinkTimeouts, simulated: bool, now: Now) -> None:
        self.ticks = self.late = self.skipped = 0
        self._period, self._timeouts, self._simulated = period, timeouts, simulated
        self._last_call = now.steady
        self._clock_step = period

    def receipt_time(self, now: Now) -> int:
        """Return the latest that ROS time can be.

        A neighbour may hear a step of /clock before we do, which must not look like skew.
        """
        return now.ros + self._clock_step if self._simulated else now.ros

    def owed(self, gap: int, now: Now) -> Owed:
        """Overrun ticks are all made up, so the result is as if none were late.

        After a longer gap the neighbours have dropped this agent anyway, and it skips to the
        present.
        """
        real, self._last_call = now.steady - self._last_call, now.steady
        skip = passed = 0
        if gap > self._timeouts.timeout:
            skip = passed = gap - 1
            really = round(real * NANOSECONDS / self._period)
            if not self._simulated and skip > really + self._timeouts.timeout:
                passed = really  # the clock was set forward; that time never passed
            self.skipped += passed
            gap = 1
        if gap > 0:
            self._clock_step = gap * self._period
            self.ticks += gap
            self.late += gap - 1
        return Owed(gap, skip, passed)
