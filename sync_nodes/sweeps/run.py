"""One run of a sweep, reduced to a row."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from sync_nodes import api
from sync_nodes.analysis.text import stops_in
from sync_nodes.errors import SyncNodesError
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.settings.changes import flattened

Row = dict[str, Any]
MISHAP = "mishap"


def run_one(scenario: Scenario, changes: Mapping[str, Any]) -> Row:
    """Return the figures of a run, or its `error`."""
    try:
        scenario = scenario.replace(changes)
        if scenario.settings.shares_a_simulator:
            scenario = scenario.replace({"world.window": False})
        summary = api.simulate(scenario).summary
    except Exception as error:  # a user's plant may raise anything
        return failure(error)
    row = flattened({name: each for name, each in summary.items() if name.endswith("_error")})
    if robots := summary.get("robots"):
        row["closest"] = robots["closest"] and robots["closest"]["distance"]
        row["contacts"] = len(robots["contacts"]) if "contacts" in robots else None
    if robots or "joints" in summary:
        row["stops"] = len(stops_in(summary))
    doubts = summary["doubts"] + ["the run is partial"] * summary["partial"]
    return row | {"doubts": "; ".join(doubts), "error": ""}


def mishap(error: BaseException) -> Row:
    """Return the row of a run whose worker failed. It may succeed if it is tried again."""
    return failure(error) | {MISHAP: True}


def failure(error: BaseException) -> Row:
    kind = "" if isinstance(error, SyncNodesError) else f"{type(error).__name__}: "
    return {"doubts": "", "error": f"{kind}{error}"}


def bare(value: Any) -> Any:
    """Turn a value from a command line or from NumPy into numbers, text, lists and mappings."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): bare(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [bare(each) for each in value]
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(value)):
            return int(value) if value.lstrip("-").isdigit() else number
    return str(value)
