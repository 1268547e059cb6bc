"""What the simulator records of one step."""

from __future__ import annotations

from typing import NamedTuple

from numpy.typing import ArrayLike

from sync_nodes.control import Array


class Snapshot(NamedTuple):
    """None stands for what this fleet does not have."""

    outputs: ArrayLike  # (N, m)
    absent: ArrayLike | None  # (N,) whose output is unknown
    offsets: ArrayLike  # (N, m)
    reference: Array | None  # (m,), as the pinned agents have it
    inputs: Array | None  # (N, m), what is being averaged
    robots: ArrayLike | None  # for each, the values of the wire's `robot_names`, and then its stop
    stops: ArrayLike | None = None  # (N,), of machines that are no robots
