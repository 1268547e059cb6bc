"""Telling a pose that is old from a clock that is wrong."""

from __future__ import annotations

from sync_nodes.agent.clock import Now
from sync_nodes.wire.cdr import NANOSECONDS

_NOTABLE = 0.25  # seconds
_DRIFT = 5e-4  # the fastest that two sound clocks part
_OWN_STEP = 0.1  # seconds
_LONGEST_QUEUE = 30.0  # seconds


class PoseAge:
    """A queue makes poses older while their stamps run on. A clock that is set breaks the run.

    Stamps that are far off from the very first could be either, and are taken for a wrong clock
    until the robot's motion refutes that.

    Attributes:
        offset: seconds by which the stamps' clock is taken to be behind ours.
    """

    def __init__(self, timeout: float, simulated: bool) -> None:
        self.offset = 0.0
        self._timeout, self._simulated = timeout, simulated
        self._newest: int | None = None
        self._backward = 0
        self._is_refuted = False
        self._then = Now(0, 0.0)

    @property
    def is_in_doubt(self) -> bool:
        return abs(self.offset) > _NOTABLE

    @property
    def may_be_late(self) -> bool:
        """Whether a queue could explain the offset as well as a wrong clock."""
        return _NOTABLE < self.offset < _LONGEST_QUEUE

    @property
    def may_be_mistaken(self) -> bool:
        """Whether poses that look late may not be: a clock that was paused makes them look so."""
        return self.is_in_doubt or self._is_refuted

    def refute(self) -> None:
        """Take the stamps at their word."""
        self.offset, self._is_refuted = 0.0, True

    def acknowledge(self) -> None:
        """Measure a wrong clock anew."""
        if self.may_be_mistaken:
            self._newest, self._is_refuted = None, False

    def of(self, stamp: int, now: Now) -> float | None:
        """Return a pose's age in seconds; None for one that cannot be placed in time."""
        if not now.ros:  # simulated time has not begun
            return None
        if not stamp:
            return 0.0
        lag, then, self._then = (now.ros - stamp) / NANOSECONDS, self._then, now
        seconds = now.steady - then.steady
        ours_was_set = (
            not self._simulated and abs((now.ros - then.ros) / NANOSECONDS - seconds) > _OWN_STEP
        )
        self._backward = self._backward + 1 if stamp < (self._newest or 0) else 0
        if abs(lag) < _NOTABLE and self.is_in_doubt:  # a wrong clock has been put right
            self.offset = min(lag, 0.0)
        elif self._newest is None or ours_was_set or self._backward > 1 or lag < self.offset:
            self.offset = 0.0 if 0 <= lag < self._timeout else lag
        elif self._backward:
            return None
        self._newest, age = stamp, lag - self.offset
        if age < self._timeout:
            if self.is_in_doubt:  # a clock that is wrong may also run at another rate
                self.offset += age * min(seconds, 1.0)
            elif age > _NOTABLE:
                self.offset += _DRIFT * min(seconds, 1.0)
        return age
