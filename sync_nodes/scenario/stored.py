"""The settings that a run has stored, as plain data. No plant's code is run to read them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import yaml

from sync_nodes.control import Array

_MOST_VALUES = 200_000  # YAML's aliases can make a short text stand for billions


def stored_settings(text: str) -> dict[str, Any]:
    """Read a scenario's text. One that cannot be read says nothing."""
    try:
        data = yaml.safe_load(text)
        is_huge = next(islice(_parts(data), _MOST_VALUES, None), False)
    except (yaml.YAMLError, ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) and not is_huge else {}


def flattened(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return all that is no mapping itself, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in data.items():
        name = f"{prefix}{key}"
        flat |= flattened(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def numbers_in(value: Any) -> Array:
    """Return a setting's numbers in a row; none if it is absent, or something else."""
    try:
        return np.array([] if value is None else value, float).ravel()
    except (ValueError, TypeError):
        return np.empty(0)


def _parts(data: Any) -> Iterator[bool]:
    yield True
    for each in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _parts(each)
