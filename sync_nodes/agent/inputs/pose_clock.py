"""Telling a pose that is old from a clock that is wrong."""

from __future__ import annotations

from sync_nodes.agent.timing.clock import Now
from sync_nodes.wire.cdr import NANOSECONDS

_AGREEMENT = 0.25  # s within which two clocks count as the same
_DRIFT = 5e-4  # s/s: the fastest that two sound clocks part
_OWN_STEP = 0.1  # s by which ROS time must leave the steady clock to count as set
_LONGEST_QUEUE = 30.0  # s


class PoseClock:
    """Keeps the `offset`: the seconds by which the stamps' clock is taken to be behind ours.

    1. A queue makes poses older while their stamps run on, whereas setting a clock breaks their
       run. So the offset is measured anew only at a break.
    2. Between breaks it can only drift. A queue grows faster than that, and so shows as age.

    Stamps that are old from the very first have no run to go by. They are taken for a wrong clock,
    until the robot's motion refutes that: see `lateness`.

    Args:
        trusts_rate: a wrong clock may run at any rate, so a queue that grows slowly is missed.

    Attributes:
        keeps_offset: a break that a new queue could explain is taken for one.
    """

    def __init__(self, timeout: float, simulated: bool, trusts_rate: bool) -> None:
        self.offset = self._trusted = 0.0
        self._timeout, self._simulated, self._trusts_rate = timeout, simulated, trusts_rate
        self._newest: int | None = None
        self._was_reordered = self._is_refuted = False
        self._then = Now(0, 0.0)
        self.keeps_offset = False

    @property
    def is_wrong(self) -> bool:
        return abs(self.offset) > _AGREEMENT

    @property
    def doubt(self) -> float:
        """The seconds of the offset that a queue could explain as well as a wrong clock."""
        doubt = self.offset - self._trusted
        return doubt if _AGREEMENT < doubt < _LONGEST_QUEUE else 0.0

    @property
    def may_be_mistaken(self) -> bool:
        """Whether poses that look late may not be: a clock that was paused makes them look so."""
        return self.is_wrong or self._is_refuted

    def refute(self) -> None:
        """Take the doubtful part of the offset for a queue."""
        self.offset, self._is_refuted = self._trusted, True

    def reconsider(self) -> None:
        """Measure a doubtful offset anew, as the operator has disabled the fleet."""
        if self.may_be_mistaken:
            self._newest, self._is_refuted = None, False
            self._trusted = self._trusted if self.doubt else self.offset

    def age(self, stamp: int, now: Now) -> float | None:
        """Return a pose's age in seconds; None for one that cannot be placed in time."""
        if not now.ros:  # simulated time has not begun
            return None
        if not stamp:
            return 0.0
        lag, then, self._then = (now.ros - stamp) / NANOSECONDS, self._then, now
        seconds, is_reordered = now.steady - then.steady, stamp < (self._newest or 0)
        is_break = (
            self._newest is None
            or (is_reordered and self._was_reordered)  # their clock was set back
            or lag < self.offset  # or forward
            or (
                not self._simulated
                and abs((now.ros - then.ros) / NANOSECONDS - seconds) > _OWN_STEP
            )
        )
        self._was_reordered = is_reordered
        if is_break and self.keeps_offset and self._timeout < lag - self.offset < _LONGEST_QUEUE:
            self._is_refuted = True
        elif is_break:
            if self._newest is not None and abs(lag - self.offset) > _AGREEMENT:
                self._trusted = 0.0  # it is another clock now
            self.offset = 0.0 if 0 <= lag < self._timeout else lag
        elif is_reordered:
            return None
        self._newest, age = stamp, lag - self.offset
        if age < self._timeout:
            rate = age if self.is_wrong and self._trusts_rate else _DRIFT * (age > _AGREEMENT)
            self.offset += rate * min(seconds, 1.0)
        return age
