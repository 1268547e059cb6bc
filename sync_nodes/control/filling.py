"""Overwriting a few numbers of an array, for a fraction of what NumPy takes to convert a list."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial

from sync_nodes.control import Array


def filler(array: Array) -> Callable[..., None]:
    """Return a function that writes its arguments into a contiguous array of floats.

    >>> import numpy as np
    >>> table = np.zeros((2, 2))
    >>> filler(table[1])(3, 4.5)
    >>> table.tolist()
    [[0.0, 0.0], [3.0, 4.5]]
    """
    return partial(struct.Struct(f"{array.size}d").pack_into, array.data, 0)
