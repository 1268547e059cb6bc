"""Samples as named arrays, in which form a result keeps them and `samples.npz` stores them."""

from __future__ import annotations

from collections.abc import Mapping

from sync_nodes.analysis.metrics import mean_of_present
from sync_nodes.control import Array
from sync_nodes.samples import RobotSamples, Samples

_OF_ROBOTS = "centres", "headings", "commands", "stops"


def series_of(block: Samples, only_outputs: bool) -> dict[str, Array]:
    """Return the arrays that a block has. Each has a row a tick."""
    series = {name: getattr(block, name) for name in ("time", "outputs", "reference", "offsets")}
    series["average"] = None if block.inputs is None else mean_of_present(block.inputs)
    if not only_outputs:
        series |= {"control": block.control, "stops": block.stops}
        series |= {f"robots.{name}": getattr(block.robots, name, None) for name in _OF_ROBOTS}
    return {name: values for name, values in series.items() if values is not None}


def samples_of(series: Mapping[str, Array]) -> Samples:
    """Undo `series_of`."""
    robots = None
    if (centres := series.get("robots.centres")) is not None:
        optional = (series.get(f"robots.{name}") for name in _OF_ROBOTS[2:])
        robots = RobotSamples(centres, series["robots.headings"], *optional)
    average = series["average"][:, None] if "average" in series else None
    rest = (series.get(name) for name in ("offsets", "stops", "control"))
    return Samples(
        series["time"], series["outputs"], series.get("reference"), average, robots, None, *rest
    )
