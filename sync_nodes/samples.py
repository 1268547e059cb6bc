"""A stretch of a fleet's outputs, as the simulator and the bag reader both hand it to analysis."""

from __future__ import annotations

from dataclasses import dataclass

from sync_nodes.control import Array

DIVERGED = 1e12  # no output of a working fleet is this large
SETTLED = 1e-3  # an error has settled once it stays below this fraction of its peak


@dataclass
class Samples:
    """T consecutive ticks. NaN marks an agent that is down or was not heard."""

    time: Array  # (T,) seconds from the start
    outputs: Array  # (T, N, m)
    reference: Array | None = None  # (T, m)
    inputs: Array | None = None  # (T, N, m), what is being averaged
    centres: Array | None = None  # (T, N, m), of robots whose output is a look-ahead point


def last_step(duration: float | None, rate: float) -> int:
    """Return the number of a run's last tick, the first being 0; without a duration, a far one."""
    return round(duration * rate) if duration else 2**53
