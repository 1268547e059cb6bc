"""Random numbers that depend only on a key and a tick.

Every process draws the same noise and the same lost messages, whatever the order of its calls.
"""

from __future__ import annotations

import hashlib

import numpy as np

from sync_nodes.control import Array


def key(*parts: object) -> int:
    """Hash a seed and names into a 64-bit key."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest(), "little")


def uniform_pair(keys: Array, counter: int | Array) -> tuple[Array, Array]:
    """Return two independent draws from (0, 1) for each key: the halves of a SplitMix64 output."""
    z = keys + np.atleast_1d(counter).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return ((z >> np.uint64(32)) + 0.5) / 2**32, ((z & np.uint64(2**32 - 1)) + 0.5) / 2**32


def normal(keys: Array, counter: int | Array) -> Array:
    """Return a standard normal draw for each key."""
    first, second = uniform_pair(keys, counter)
    draw: Array = np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)
    return draw
