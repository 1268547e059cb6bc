"""When each machine was stopped, and why."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.wire.formats import PARKED, STOPS

_ENABLING = 0.5  # seconds that a robot may wait for its first pose, or for the others' enabling
_MOST_STOPS = 200


class LastKnown:
    """Fills gaps along time: a robot that has gone silent is still there."""

    def __init__(self) -> None:
        self.last: Array | None = None

    def __call__(self, values: Array) -> Array:
        if np.isnan(values).any():
            rows = np.concatenate([values[:1] if self.last is None else self.last[None], values])
            ticks = np.arange(len(rows)).reshape(-1, *[1] * (rows.ndim - 1))
            source = np.maximum.accumulate(np.where(np.isnan(rows), 0, ticks), axis=0)
            values = np.take_along_axis(rows, source, axis=0)[1:]
        self.last = values[-1]
        return values


class StopLog:
    """Turns consecutive blocks of stop codes into the `stops` of a summary."""

    def __init__(self, agents: Sequence[str]) -> None:
        self.stops: list[dict[str, Any]] = []
        self._agents, self._codes = agents, LastKnown()
        self._open: dict[int, dict[str, Any]] = {}

    def parked(self) -> list[str]:
        """Name the robots that were parked when they were last heard."""
        codes = [] if self._codes.last is None else self._codes.last.tolist()
        return [self._agents[i] for i, code in enumerate(codes) if code == PARKED]

    def add(self, time: Array, stops: Array) -> None:
        """Take in codes, (T, N), which are NaN where a machine was not heard."""
        before = np.zeros_like(stops[0]) if self._codes.last is None else self._codes.last
        codes = np.nan_to_num(np.vstack([before, self._codes(stops)]))
        codes[(codes <= PARKED) | (codes >= len(STOPS))] = 0
        for row, agent in np.argwhere(codes[1:] != codes[:-1]).tolist():
            if agent in self._open:
                ended = self._open.pop(agent)
                ended["until"] = float(time[row])
                passing = ended["reason"] == "alone" or not ended["time"]
                if passing and time[row] - ended["time"] < _ENABLING:
                    self.stops.remove(ended)
            if (code := int(codes[row + 1, agent])) and len(self.stops) < _MOST_STOPS:
                stop = {
                    "agent": self._agents[agent],
                    "reason": STOPS[code],
                    "time": float(time[row]),
                }
                self._open[agent] = stop = stop | {"until": None}
                self.stops.append(stop)
