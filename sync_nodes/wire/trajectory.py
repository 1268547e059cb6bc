"""Reading a trajectory_msgs/JointTrajectory."""

from __future__ import annotations

from typing import NamedTuple

from sync_nodes.wire.cdr import NANOSECONDS, Cursor


class TrajectoryPoint(NamedTuple):
    time: float  # s from the start
    positions: tuple[float, ...]
    velocities: tuple[float, ...]  # may be empty


def read_trajectory(raw: bytes) -> tuple[list[str], list[TrajectoryPoint]]:
    """Return the joints' names, and the points."""
    cursor, points = Cursor(raw), []
    cursor.header()
    names = [cursor.text().decode(errors="replace") for _ in range(cursor.count())]
    for _ in range(cursor.count()):
        positions, velocities, _, _ = (cursor.numbers(cursor.count()) for _ in range(4))
        seconds, nanoseconds = cursor.take("iI", 4)
        points.append(TrajectoryPoint(seconds + nanoseconds / NANOSECONDS, positions, velocities))
    return names, points
