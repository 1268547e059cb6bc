"""Telling from the commands and the measured heights that a drone is down."""

from __future__ import annotations

_LEAST_PROGRESS, _NOISE = 0.03, 4.0  # m; or times the poses' noise, if more
_SLOWER = 2.0  # times as long as commanded that a descent may take, as in an updraught
_PRESSING = 0.15  # m of such a descent into the floor


class HeightTracker:
    """A drone is down once both of these hold, whatever has become of its pose.

    1. It has been told to descend for long enough to reach the floor from the last height that
       could be believed. That serves a drone on a table too, and one whose pose is lost or frozen.
    2. Its poses show no vertical motion, even those that are false by some offset.

    Attributes:
        seen: the last height that could be believed.
    """

    def __init__(self, floor: float, height: float) -> None:
        self.floor, self.seen, self._reported = floor, height, height
        self._unseen = 0.0  # the commanded climb since it was `seen`
        self._pressed = 0.0  # the commanded descent since any pose showed motion
        self.resolution = _LEAST_PROGRESS

    def see(self, height: float, noise: float, is_believed: bool) -> None:
        """Take in a pose's height."""
        if is_believed:
            self.resolution = max(_LEAST_PROGRESS, _NOISE * noise)
        if abs(height - self._reported) > self.resolution:
            self._reported, self._pressed = height, 0.0
            if is_believed:
                self.restart(height)

    def restart(self, height: float) -> None:
        """Believe a height."""
        self.seen, self._reported, self._unseen, self._pressed = height, height, 0.0, 0.0

    def command(self, climb: float) -> None:
        """Take in the metres that one tick's command should add to the height."""
        self._unseen += climb if climb > 0 else climb / _SLOWER
        self._pressed = max(self._pressed - climb / _SLOWER, 0.0)

    @property
    def above_floor(self) -> float:
        """The greatest height that the drone may have."""
        return max(self.seen + self._unseen - self.floor, 0.0)

    @property
    def is_down(self) -> bool:
        pressing = _PRESSING + self.resolution
        has_reached = self.seen + self._unseen < min(self.floor, self.seen) - pressing
        return has_reached and self._pressed >= pressing
