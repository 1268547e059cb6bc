"""Whether a drone may be in the air, whatever its phase says. Such a one cannot be cleared."""

from __future__ import annotations

import math

from sync_nodes.agent.inputs.floor import Floor

SETTLING, _FALLING = 1.0, 3.0  # s for which it may still be in the air: after any sign, or a kill


class Aloft:
    """A drone that we take to be down may be falling, or be landed by its watchdog or autopilot.

    Args:
        descent: the ticks that the watchdog may need to land a drone whose agent has restarted.
    """

    def __init__(self, floor: Floor, descent: float) -> None:
        self._floor, self._doubtful_ticks = floor, descent
        self._until = -math.inf

    def step(self, time: float, is_flown: bool, was_killed: bool, is_blind: bool) -> bool:
        """Take in a tick, and return the answer. `is_flown`: by its agent or its watchdog."""
        is_steady = self._floor.is_steady
        if is_flown or (is_steady is False and not is_blind):
            self._until = max(self._until, time + (_FALLING if was_killed else SETTLING))
        self._doubtful_ticks -= 1
        return time < self._until or (self._doubtful_ticks > 0 and is_steady is None)

    def turn_back(self) -> None:
        """Forget the times, as the drone's time has been set back."""
        self._until = -math.inf
