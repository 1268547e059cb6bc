"""What a person beside machines with joints would note: how far they part, and their stops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.analysis.metrics import known
from sync_nodes.analysis.stops import StopLog
from sync_nodes.control import Array
from sync_nodes.samples import Samples


class JointFigures:
    """Gathers a run's blocks. `end` is the number of the first tick of its last tenth."""

    def __init__(self, agents: Sequence[str], end: int) -> None:
        self._log, self._end = StopLog(agents), end
        self._widest: list[Array] = []  # of the whole run and of its end, for each joint

    def add(self, tick: Array, block: Samples, aligned: Array) -> None:
        """Take in consecutive ticks, and their outputs less the offsets."""
        if block.stops is not None:
            self._log.add(block.time, block.stops)
        apart = np.fmax.reduce(aligned, axis=1) - np.fmin.reduce(aligned, axis=1)
        before = self._widest or [np.full(apart.shape[1], np.nan)] * 2
        parts = zip(before, (apart, apart[tick >= self._end]), strict=True)
        self._widest = [np.fmax.reduce(np.vstack(each)) for each in parts]

    def figures(self, channels: Sequence[str], units: Sequence[str]) -> dict[str, Any]:
        """Return the summary's `joints`."""
        most, final = (map(known, each) for each in self._widest)
        rows = zip(channels, units, most, final, strict=True)
        widest = {name: {"unit": unit, "max": a, "final": b} for name, unit, a, b in rows}
        return {"widest_difference": widest, "stops": self._log.stops}
