"""The monitor's view of the fleet: who is there, and each step's outputs side by side."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sync_nodes.analysis.metrics import distances
from sync_nodes.wire.cdr import JointReader, MalformedError
from sync_nodes.wire.formats import DOWN, OutputIndex


class Output(NamedTuple):
    """One agent's message."""

    stamp: int
    step: int
    is_up: bool
    values: tuple[float, ...]
    index: OutputIndex  # type: ignore[assignment]

    def entries(self, prefix: str = "") -> list[float]:
        """Return the values `prefix` + channel, if the message has them."""
        return [self.values[k] for k in self.index.columns(prefix)]


class Row(NamedTuple):
    """One step of the whole fleet."""

    stamp: int
    step: int
    error: float  # of those present
    missing: int


class OutputTable:
    """Gathers outputs by step. A row closes when it is full, or `window` steps old."""

    def __init__(self, agents: int, window: int) -> None:
        self.latest: list[Output | None] = [None] * agents
        self.heard_at = [-np.inf] * agents
        self.closed = -1  # the last step whose row has closed
        self._window = window
        self._readers = [JointReader() for _ in range(agents)]
        self._layouts: list[tuple[OutputIndex, list[int]] | None] = [None] * agents
        self._open: dict[int, dict[int, tuple[int, list[float] | None]]] = {}
        self._channels: list[str] | None = None

    def read(self, agent: int, raw: bytes) -> Output | None:
        """Take in a message; None if it is not an output of this fleet."""
        reader, layout = self._readers[agent], self._layouts[agent]
        try:
            stamp, values = reader.read(raw)
        except MalformedError:
            return None
        if layout is None or layout[0].names is not reader.names:
            index = OutputIndex(reader.names)
            self._channels = self._channels or (index.channels if index.is_ours else None)
            if not index.is_ours or index.channels != self._channels:
                return None
            layout = self._layouts[agent] = index, index.columns() + index.columns("offset.")
        index, columns = layout
        if len(values) != len(index.names) or not 0 <= (step := values[index.at["step"]]) < 2**53:
            return None
        output = Output(stamp, int(step), values[index.at["state"]] != DOWN, values, index)
        if output.is_up:
            self.latest[agent], self.heard_at[agent] = output, time.monotonic()
        if step > self.closed:
            entry = [values[k] for k in columns] if output.is_up else None
            self._open.setdefault(output.step, {})[agent] = stamp, entry
        return output

    def rows(self, step: int) -> Iterator[Row]:
        """Close the rows that the arrival of `step` has finished, oldest first."""
        full = len(self._open.get(step, ())) == len(self.latest)
        through = step if full else step - self._window
        if through <= self.closed:
            return
        for old in sorted(each for each in self._open if each <= through):
            self.closed = old
            stamps, entries = zip(*self._open.pop(old).values(), strict=True)
            present = [entry for entry in entries if entry is not None]
            error = np.nan
            if present:
                outputs, offsets = np.hsplit(np.array(present), 2)
                error = float(distances((outputs - offsets)[None]).max())
            yield Row(sorted(stamps)[len(stamps) // 2], old, error, len(self.latest) - len(present))

    def silent(self, seconds: float) -> list[int]:
        """List the agents that have not been heard for some real time."""
        since = time.monotonic() - seconds
        return [agent for agent, heard in enumerate(self.heard_at) if heard < since]
