"""Common formations by name, and changing from one to another."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array

SHAPES = ("circle", "line", "column", "grid", "wedge")
RESHAPING_SPEED = 0.55  # of the slowest robot's limit
_USUAL_SPEED = 1.0  # where the plant has no limit


def slots(shape: str, count: int, spacing: float) -> Array:
    """Return (count, 2) offsets about their centroid. Forward is +x: a line stands abreast.

    >>> slots("column", 3, 0.5)[:, 0]
    array([ 0.5,  0. , -0.5])
    """
    k = np.arange(count, dtype=float)
    if shape == "circle":
        radius = 0.5 / math.sin(math.pi / max(count, 2))
        x, y = radius * np.cos(2 * np.pi * k / count), radius * np.sin(2 * np.pi * k / count)
    elif shape == "line":
        x, y = 0 * k, k
    elif shape == "column":
        x, y = -k, 0 * k
    elif shape == "grid":
        row, y = np.divmod(k, math.ceil(math.sqrt(count)))
        x = -row
    else:
        y = (k - (count - 1) // 2) / math.sqrt(2)
        x = -np.abs(y)
    points = np.column_stack([x, y])
    return np.asarray(spacing * (points - points.mean(axis=0)))


def assigned(present: Array, shape: str, spacing: float) -> Array:
    """Return each agent's slot in a new shape, (N, m); further channels stay as they are.

    The sum of the squared distances is least. Slots that then move in time with each other stay at
    least 1/√2 of the smaller shape's spacing apart.
    """
    from scipy.optimize import linear_sum_assignment

    wanted, chosen = slots(shape, len(present), spacing), present.copy()
    squares = ((present[:, None, :2] - wanted) ** 2).sum(axis=2)
    chosen[:, :2] = wanted[linear_sum_assignment(squares)[1]]
    return chosen


def reshaping_time(displacements: Array, speed: float, start_acceleration: float) -> float:
    """Return the seconds that slots need for their `displacements`, (N, m), within these limits."""
    longest = float(np.linalg.norm(displacements, axis=1).max())
    peak = RESHAPING_SPEED * (speed if speed < 1e6 else _USUAL_SPEED)
    return math.pi * max(longest / (2 * peak), math.sqrt(longest / (2 * start_acceleration)), 0.5)


def turned(vectors: Array, by: Array) -> Array:
    """Return (N, m) vectors whose planar parts are multiplied `by` complex numbers."""
    planar, result = (vectors[:, 0] + 1j * vectors[:, 1]) * by, vectors.copy()
    result[:, 0], result[:, 1] = planar.real, planar.imag
    return result
