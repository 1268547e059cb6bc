"""The disturbances that the injector has sent to one agent, as a bag has them."""

from __future__ import annotations

import contextlib
from array import array
from bisect import bisect_right

import numpy as np

from sync_nodes.control import Array
from sync_nodes.wire.cdr import JointReader, MalformedError


class Injected:
    def __init__(self) -> None:
        self._reader, self._blocks = JointReader(), dict[int, "array[float]"]()
        self._starts: list[int] = []

    def take(self, recorded: int, raw: bytes) -> None:
        """Take in a block of samples."""
        with contextlib.suppress(MalformedError, IndexError):
            _, values = self._reader.read(raw)
            if self._reader.names[0] == "step" and 0 <= values[0] < 2**53:
                self._blocks[int(values[0])] = array("d", values[1:])

    def at(self, steps: Array, channels: int) -> Array:
        """Return the samples of consecutive steps, (T, m); NaN where none was sent."""
        if len(self._starts) < len(self._blocks):
            self._starts = sorted(self._blocks)
        starts, table = self._starts, np.full((len(steps), channels), np.nan)
        first = max(bisect_right(starts, steps[0]) - 1, 0)
        for start in starts[first : bisect_right(starts, steps[-1])]:
            block = self._blocks[start]
            samples = np.reshape(block[: len(block) // channels * channels], (-1, channels))
            rows = np.arange(len(samples)) + start - steps[0]
            is_wanted = (rows >= 0) & (rows < len(steps))
            table[rows[is_wanted]] = samples[is_wanted]
        return table
