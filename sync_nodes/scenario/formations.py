"""Common formations, by name."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array

SHAPES = ("circle", "line", "column", "grid", "wedge")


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
