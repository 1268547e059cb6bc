"""Noticing that a robot swings because its own loop is unstable."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.agent.reference.governor import Goal
from sync_nodes.control import Array
from sync_nodes.control.vector import Vector
from sync_nodes.plants.vehicles.base import Response

_CALMING = 0.5  # of the gains, each time
_MOST_CALMINGS = 5
_SHORTEST_WINDOW, _RESPONSES = 3.0, 12  # s; and in times from a command to the motion
_VISIBLE = 0.03  # m rms
_NOISE = 2.0  # times the spread of the position
_UNEXPLAINED = 0.8  # of the swing, the most that disturbances may account for
_WEAKEST, _STRONGEST = 0.25, 1.5  # a vehicle's speed, over a command that swings
_LASTING = 0.7  # of the last window's swing
_GROWN = 1.5  # times the first window's swing
_SATURATED = 0.4  # of the limit of speed or acceleration, as an rms
_WINDOWS = 3  # in a row; to gather, or to round a corner, can look like a swing for two
_LOOKS = 30  # in a window, from which the swing's speed is found; noise is quicker


class SwingMonitor:
    """Lowers the gains while a robot swings about its slot and its own commands can explain that.

    A gust of some frequencies looks the same. But an unstable loop calms down at lower gains,
    whereas a gust goes on although the commands are now too weak to explain it. The gains are then
    restored, and swings of that size are left alone.

    A law that `learns` is expected to meet gusts that it cannot cancel yet, and lower gains would
    outlast them. There a swing counts only if it has grown, or has reached the vehicle's limits, as
    an unstable loop's must.

    Attributes:
        calmings: how often the gains have been lowered.
    """

    def __init__(self, response: Response, rate: float, top_speed: float, learns: bool) -> None:
        self._limits, self._learns = (top_speed, response.acceleration), learns
        self._window = max(_SHORTEST_WINDOW, _RESPONSES * (response.lag + response.delay))
        self._ticks, self._rate = max(round(self._window * rate), 8), rate
        self._rows: list[tuple[float, ...]] = []
        self._last, self._count = math.inf, 0  # the last window's swing, and how many had one
        self._first = math.inf  # the swing in the first of those
        self.calmings, self._is_on_trial = 0, False
        self._size = self._harmless = 0.0  # m rms: of the last swing, and of what is only wind

    def interrupt(self) -> None:
        """Note that the robot has not been following its law."""
        self._rows, self._count = [], 0

    def add(self, output: Vector, goal: Goal, drift: Vector, command: Vector) -> None:
        """Take in a tick. `drift` is how far it has moved other than by its commands."""
        # Not the law's error, which also swings if only the neighbours do.
        slot = goal.offset + goal.reference if goal.is_reference_known else goal.offset
        slot_velocity = goal.velocity or Vector.zero(len(slot))
        self._rows.append((*(output - slot), *drift, *command, *slot_velocity))

    def review(self, spread: float) -> float:
        """Return the factor by which to change the gains now; mostly 1."""
        if len(self._rows) < self._ticks:
            return 1.0
        rows, self._rows = _detrended(np.array(self._rows)), []
        errors, *others = np.split(rows, 4, axis=1)
        drift, command, slot_speed = map(_rms, others)
        stride = max(self._ticks // _LOOKS, 1)
        size, speed = _rms(errors), _rms(errors[stride:] - errors[:-stride]) * self._rate / stride
        is_visible = size > max(_VISIBLE + _NOISE * spread, self._harmless)
        # At least one period, and not because its slot is being shaken.
        swings = is_visible and speed * self._window > math.tau * size and slot_speed < speed / 2
        is_own = drift < _UNEXPLAINED * size or _WEAKEST * command < speed < _STRONGEST * command
        self._count = swings * (1 + self._count * (size > _LASTING * self._last))
        self._last, self._first = size, size if self._count < 2 else self._first
        if self._learns and not self.calmings:
            most = min(self._limits[0], self._limits[1] * size / max(speed, 1e-9))
            is_own = is_own and (size > _GROWN * self._first or command > _SATURATED * most)
        if self._count < (2 if self.calmings else _WINDOWS):
            self._is_on_trial = False
        elif is_own and self.calmings < _MOST_CALMINGS:
            self.calmings, self._size, self._is_on_trial = self.calmings + 1, size, True
            return _CALMING
        elif not is_own and self._is_on_trial:
            factor, self.calmings = _CALMING**-self.calmings, 0
            self._harmless, self._is_on_trial = 2 * size, False
            return factor
        return 1.0

    def warning(self) -> str | None:
        """Say what has been done, if anything."""
        if not self.calmings:
            return None
        return (
            f"its loop swung by {self._size:.2f} m, so its gains are now at "
            f"{_CALMING**self.calmings:.0%}; it or a neighbour may not respond as plant.lag "
            "and plant.command_delay say, so measure those with `sync-nodes identify`"
        )


def _detrended(values: Array) -> Array:
    times = np.linspace(-1, 1, len(values))[:, None]
    return values - values.mean(axis=0) - times * (times * values).sum(axis=0) / (times**2).sum()


def _rms(vectors: Array) -> float:
    return math.sqrt((vectors**2).sum(axis=1).mean())
