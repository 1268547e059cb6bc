"""Why a small error may not mean a good run. Each rule looks only at what the figures show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sync_nodes.analysis.robots import RobotFigures
from sync_nodes.control import Array
from sync_nodes.scenario.stored import columns_of, numbers_in
from sync_nodes.wire.order import GIVEN_UP
from sync_nodes.wire.run import Positions

TOUCHED = "{agent} touched {with} at {time:.1f} s"  # for a contact of a summary
_FOR_LONG = 1.0  # s
_AT_THE_END = 0.05  # m or rad
_ROUNDING = 0.99


def doubts_about_bodies(
    robots: RobotFigures, summary: Mapping[str, Any], settings: Mapping[str, Any], period: float
) -> Iterator[str]:
    """Bodies take up room. Simulated points need not, unless they are told to keep apart."""
    figures = summary["robots"]
    for contact in (figures.get("contacts") or [])[:1]:
        yield TOUCHED.format(**contact)
    if not (closest := figures["closest"]):
        return
    pair, distance = " and ".join(closest["agents"]), closest["distance"]
    are_real = summary.get("positions") != Positions.SIMULATED.value
    seconds = robots.ticks_on_one_spot * period
    if robots.has_twins:
        yield f"{pair} have the very same position, as if they were one body"
    elif are_real and seconds > _FOR_LONG:
        yield (
            f"{pair} are on one spot for {seconds:.0f} s, which two bodies cannot be; a tracker "
            "may have confused them, or each may have a frame of its own"
        )
    for least in numbers_in(settings.get("avoidance.distance")):
        if distance < _ROUNDING * min(least, robots.first_gap):
            yield f"{pair} came within {distance:.3f} m, which is less than avoidance.distance"


def doubts_about_the_route(
    summary: Mapping[str, Any], settings: Mapping[str, Any], reference: Array | None
) -> Iterator[str]:
    """Machines that stand still agree very well. `reference` is its last known position."""
    for task in summary.get("tasks", [])[-1:]:
        if task["outcome"] in (GIVEN_UP, "unfinished"):
            yield f"the last task, given at {task['time']:.0f} s, was not finished"
    points = numbers_in(settings.get("reference.waypoints"))
    has_no_end = any(map(settings.get, ("reference.loop", "reference.topic", "plant.continuous")))
    columns = columns_of(settings, summary["channels"])
    if reference is None or len(points) < -min(columns) or has_no_end or "tasks" in summary:
        return
    axes = slice(2 if "robots" in summary else None)  # a height may count from the floor
    if (left := np.linalg.norm((points[columns] - reference)[axes])) > _AT_THE_END:
        unit = " m" if "robots" in summary else ""
        yield f"the route was not finished: the reference is {left:.3g}{unit} from its end"
