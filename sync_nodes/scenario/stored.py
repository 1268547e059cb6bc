"""The settings that a run has stored, as plain data. No plant's code is run to read them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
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


def numbers_in(value: Any) -> Array:
    """Return a setting's numbers in a row; none if it is absent, or something else."""
    try:
        return np.array([] if value is None else value, float).ravel()
    except (ValueError, TypeError):
        return np.empty(0)


def columns_of(settings: Mapping[str, Any], channels: Sequence[str]) -> list[int]:
    """Return where each channel is in the settings' lists, counted from their end.

    That matters if only some joints are analysed.
    """
    every = settings.get("plant.channels") or settings.get("plant.joints")
    if not (isinstance(every, list) and all(name in every for name in channels)):
        every = list(channels)
    return [every.index(name) - len(every) for name in channels]


def _parts(data: Any) -> Iterator[bool]:
    yield True
    for each in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from _parts(each)
