"""The rule that stops a base or any other plant whose agent has died."""

from __future__ import annotations

from collections.abc import Sequence

_REPEATS = 10  # of the stop, in case some are lost
_CHECKS = 5  # in one timeout


class CommandWatchdog:
    """Owes a plant zero once its last command was another, and no further one comes."""

    def __init__(self, timeout: float) -> None:
        self.period = timeout / _CHECKS  # how often to call `wants_stop`
        self.stops_owed = 0
        self._timeout = timeout
        self._deadline = 0.0

    def hear(self, command: Sequence[float], steady: float) -> None:
        """Take in a command to the plant, whoever sent it."""
        if any(command):
            self.stops_owed, self._deadline = _REPEATS, steady + self._timeout
        elif steady < self._deadline:  # the controller has stopped the plant itself
            self.stops_owed = 0

    def wants_stop(self, steady: float) -> bool:
        """Say whether to send zero now."""
        due = bool(self.stops_owed) and steady > self._deadline
        self.stops_owed -= due
        return due
