"""Telling from the commands and the poses that a drone is down, or has failed to lift off."""

from __future__ import annotations

_LEAST_PROGRESS, _NOISE = 0.03, 4.0  # m; or times the poses' noise, if more
_SLOWER = 1.5  # times as long as commanded that a descent may take
_PRESSING = 0.2  # m of commanded descent into the floor
_RESPONSE = 0.5  # s within which a drone that is free answers a command


class HeightTracker:
    """Adds up the commanded climb that the poses have not shown.

    A drone is down once it has been told to descend for long enough to reach the floor from the
    last height that it was seen at. That one rule serves a drone that stands on the floor, one that
    stands on a table, and one whose pose is lost or frozen.

    Attributes:
        floor: the lowest z that it may have to descend to.
        seen: the z at which it was last seen to move up or down.
        unseen: the commanded climb since then, m.
    """

    def __init__(self, floor: float, height: float) -> None:
        self.floor, self.seen, self.unseen = floor, height, 0.0
        self._resolution = _LEAST_PROGRESS

    def see(self, height: float, noise: float) -> None:
        """Take in a pose that can be believed."""
        self._resolution = max(_LEAST_PROGRESS, _NOISE * noise)
        if abs(height - self.seen) > self._resolution:
            self.restart(height)

    def restart(self, height: float) -> None:
        """Believe a height."""
        self.seen, self.unseen = height, 0.0

    def command(self, climb: float) -> None:
        """Take in the metres that one tick's command should add to the height."""
        self.unseen += climb if climb > 0 else climb / _SLOWER

    @property
    def above_floor(self) -> float:
        """The greatest height that the drone may have."""
        return max(self.seen + self.unseen - self.floor, 0.0)

    @property
    def is_down(self) -> bool:
        return self.seen + self.unseen < min(self.floor, self.seen) - _PRESSING - self._resolution

    def is_stuck(self, speed: float) -> bool:
        """Say whether the poses have stopped following a climb or descent at some speed."""
        return abs(self.unseen) > self._resolution + _RESPONSE * speed
