"""The stretch of a bag to analyse, as ticks of one grid."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.errors import BagError

_BLOCK_VALUES = 2**18


class Window(NamedTuple):
    """Seconds on the run's time axis; None leaves an end open."""

    start: float | None = None
    end: float | None = None

    def of(self, contacts: list[dict[str, Any]] | None) -> list[dict[str, Any]] | None:
        """Return the contacts that lie in the window."""
        start, end = self.start or -math.inf, math.inf if self.end is None else self.end
        return contacts and [each for each in contacts if start <= each["time"] <= end]

    def ticks(self, first: int, last: int, rate: float, messages: int) -> range:
        """Return the ticks from `first` to `last` that lie in the window."""
        held = f"{first / rate:.6g} to {last / rate:.6g} s"
        if self.start is not None:
            first = max(first, math.ceil(self.start * rate - 1e-6))
        if self.end is not None:
            last = min(last, math.floor(self.end * rate + 1e-6))
        if first > last:
            raise BagError(f"the window holds no samples; the bag runs from {held}")
        if last - first > 100 * messages + 10**6:
            raise BagError(
                f"{messages} messages are spread from {held}, so a clock must have jumped; "
                "choose a window with --start and --end"
            )
        return range(first, last + 1)


def blocks_of(ticks: range, values_a_tick: int) -> Iterator[Array]:
    """Split ticks into blocks that take little memory."""
    size = max(64, _BLOCK_VALUES // values_a_tick)
    for first in ticks[::size]:
        yield np.arange(first, min(first + size, ticks.stop))
