"""Noticing that a robot swings because its own loop is unstable."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array
from sync_nodes.plants.vehicles.base import Response
from sync_nodes.wire.state import Vector

CALMING = 0.5  # of the gains, each time
_MOST_CALMINGS = 5
_SHORTEST_WINDOW, _RESPONSES = 3.0, 12  # s; and in times from a command to the motion
_VISIBLE = 0.03  # m rms
_NOISE = 2.0  # times the spread of the position
_UNEXPLAINED = 0.8  # of the swing, the most that disturbances may account for
_LASTING = 0.7  # of the last window's swing


class SwingMonitor:
    """A loop is at fault if the robot swings about its slot more than its disturbances do.

    It would then be calmer with no commands at all. That holds for an unstable loop, whatever is
    wrong with its model, but not for a gust that the law merely fails to cancel.

    Attributes:
        calmings: how often the gains have been lowered.
    """

    def __init__(self, response: Response, rate: float) -> None:
        self._window = max(_SHORTEST_WINDOW, _RESPONSES * (response.lag + response.delay))
        self._ticks, self._rate = max(round(self._window * rate), 8), rate
        self._rows: list[tuple[float, ...]] = []
        self._last = math.inf
        self.calmings, self._size = 0, 0.0

    def interrupt(self) -> None:
        """Note that the robot has not been following its law."""
        self._rows, self._last = [], math.inf

    def update(self, error: Vector, drift: Vector, slot_velocity: Vector, spread: float) -> bool:
        """Take in a tick. Return whether to lower the gains now."""
        self._rows.append((*error, *drift, *slot_velocity))
        if len(self._rows) < self._ticks:
            return False
        rows, self._rows = np.array(self._rows), []
        errors, drifts, slot_velocities = np.split(rows, 3, axis=1)
        errors, drifts = _detrended(errors), _detrended(drifts)
        size, speed = _rms(errors), _rms(np.diff(errors, axis=0)) * self._rate
        swings = (
            size > _VISIBLE + _NOISE * spread
            and speed / size * self._window > math.tau  # at least one period
            and _rms(drifts) < _UNEXPLAINED * size
            and _rms(_detrended(slot_velocities)) < speed / 2  # nor is it being shaken by its slot
        )
        is_lasting, self._last = size > _LASTING * self._last, size if swings else math.inf
        if not (swings and is_lasting) or self.calmings == _MOST_CALMINGS:
            return False
        self.calmings, self._size = self.calmings + 1, size
        return True

    def warning(self) -> str | None:
        """Say what has been done, if anything."""
        if not self.calmings:
            return None
        return (
            f"its loop swung by {self._size:.2f} m, so its gains are now at "
            f"{CALMING**self.calmings:.0%}; the vehicle does not respond as plant.lag and "
            "plant.command_delay say, so measure those with `sync-nodes identify`"
        )


def _detrended(values: Array) -> Array:
    times = np.linspace(-1, 1, len(values))[:, None]
    return values - values.mean(axis=0) - times * (times * values).sum(axis=0) / (times**2).sum()


def _rms(vectors: Array) -> float:
    return math.sqrt((vectors**2).sum(axis=1).mean())
