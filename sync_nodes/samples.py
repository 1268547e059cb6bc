"""A stretch of a fleet's outputs, as the simulator and the bag reader both hand it to analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sync_nodes.control import Array

DIVERGED = 1e12  # no output of a working fleet is this large
CONTROL = "input", "disturbance", "estimate"
SETTLED = 1e-3  # an error has settled once it stays below this fraction of its peak


@dataclass
class RobotSamples:
    """What a person on the floor sees: in a simulation the truth, else the best that is known."""

    centres: Array  # (T, N, m), also of robots that have stopped
    headings: Array  # (T, N)
    commands: Array | None = None  # (T, N, 4): vx, vy, vz and yaw rate, in the body frame
    stops: Array | None = None  # (T, N), indices into the wire's `STOPS`

    def __getitem__(self, part: Any) -> RobotSamples:
        """Select ticks and robots."""
        series: list[Any] = [None if each is None else each[part] for each in self._series()]
        return RobotSamples(*series)

    @staticmethod
    def joined(blocks: Sequence[RobotSamples]) -> RobotSamples:
        """Put consecutive blocks together."""
        columns = zip(*(block._series() for block in blocks), strict=True)
        series: list[Any] = [None if c[0] is None else np.concatenate(c) for c in columns]
        return RobotSamples(*series)

    def _series(self) -> list[Any]:
        return [self.centres, self.headings, self.commands, self.stops]


@dataclass
class Samples:
    """T consecutive ticks. NaN marks an agent that is down or was not heard."""

    time: Array  # (T,) seconds from the start
    outputs: Array  # (T, N, m)
    reference: Array | None = None  # (T, m)
    inputs: Array | None = None  # (T, N, m), what is being averaged
    robots: RobotSamples | None = None
    learnt: list[list[float]] | None = None  # each agent's own frequencies, at the last tick
    offsets: Array | None = None  # (T, N, m), if the formation turns or changes its shape
    stops: Array | None = None  # (T, N), of joints: indices into the wire's `STOPS`
    control: Array | None = None  # (T, 3, N, m): the `CONTROL` series, from each tick to the next


def last_step(duration: float | None, rate: float) -> int:
    """Return the number of a run's last tick, the first being 0; without a duration, a far one."""
    return round(duration * rate) if duration else 2**53
