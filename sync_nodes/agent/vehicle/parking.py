"""The last centimetres: when a robot is still arriving, and when it has arrived."""

from __future__ import annotations

import math

from sync_nodes.control.progress_checker import ProgressChecker

_PROGRESS = 0.1  # an error is shrinking if it loses this share of itself
_PATIENCE = 1.5  # s within which it must do so
_SLOW = 0.03  # m/s; a robot that needs more than this to stay in place is holding against a wind
_FORGIVEN = 30.0  # seconds of standing after which a displacement counts as a new one


class Approach:
    """Says whether an error is still the one that a manoeuvre left, and is being driven out.

    That is no disturbance. A law that learnt it as one would overshoot.
    """

    def __init__(self) -> None:
        self.is_under_way = True
        self._progress = ProgressChecker(_PROGRESS, _PATIENCE, _share_lost, math.inf)

    def begin(self, time: float, error: float) -> None:
        """Note that the robot could not do as the law asked."""
        self.is_under_way = True
        self._progress.restart(time, error)

    def follow(self, time: float, error: float) -> bool:
        """Take in the error, and return whether it has stopped shrinking."""
        if error > 2 * self._progress.baseline and not self.is_under_way:
            self._progress.restart(time, error)
        stalled = self._progress.has_stalled(time, error)
        self.is_under_way &= not stalled
        return stalled


class Parking:
    """Keeps a robot still once it is in its slot, until it is pushed out or the slot moves.

    Whether a weak wind acts can only be told by letting go. A robot that is pushed out again and
    again therefore holds its place for longer each time before it tries.

    Args:
        tolerance: the error at which a parked robot sets off again; 0 never parks.
        close: the error at which it parks even though it is still getting closer.
        calm: seconds for which it must have needed little speed.
    """

    def __init__(self, tolerance: float, close: float, calm: float) -> None:
        self.is_parked = False
        self._tolerance, self._close, self._calm = tolerance, close, max(calm, _PATIENCE)
        self._displacements = 0
        self._busy_at = self._parked_at = -math.inf

    def update(
        self, time: float, error: float, speed: float, spread: float, stalled: bool, moving: bool
    ) -> None:
        """Take in the error, the speed that the law asks for, and the estimate's `spread`."""
        if moving or not self._tolerance:
            self.is_parked, self._displacements = False, 0
        elif self.is_parked:
            if error > self._tolerance + (4 + self._displacements) * spread:
                self._displacements = 1 + self._displacements * (time < self._parked_at + _FORGIVEN)
                self.is_parked, self._busy_at = False, time
        elif speed > _SLOW + spread / _PATIENCE:
            self._busy_at = time
        elif time >= self._busy_at + self._calm * 4 ** min(max(self._displacements - 1, 0), 8):
            near = 0.75 * self._tolerance if stalled else self._close
            if error < near + spread:
                self.is_parked, self._parked_at = True, time


def _share_lost(before: float, error: float) -> float:
    return 1 - error / before if before else 0.0
