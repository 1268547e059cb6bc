"""How well the law does: chosen gains, the edge-based baseline, adaptation and formations."""

from __future__ import annotations

import statistics
from pathlib import Path
from typing import Any

import numpy as np

import sync_nodes
from benchmarks.common import best_gains, heading, ring, row, settling
from support.fleets import final, simulated
from sync_nodes.control.graph import Graph
from sync_nodes.design.completion import complete

LEVEL = 1e-4
GRID = {
    graph: [(scale * p, scale * n) for p in (0.25, 0.5, 1, 2) for n in (0.05, 0.1, 0.2, 0.4, 0.8)]
    for graph, scale in (("cycle", 4), ("complete", 1))
}


def seconds(data: dict[str, Any]) -> float:
    return settling(simulated(data), LEVEL)


def with_controller(data: dict[str, Any], **changes: Any) -> dict[str, Any]:
    return data | {"controller": data["controller"] | changes}


def main(folder: Path) -> None:
    heading("graph", "unit gains (s)", "auto (s)", "ratio", "ratio of slowest decay rates")
    for agents, graph, duration in (
        (4, "cycle", 400),
        (12, "cycle", 1500),
        (32, "cycle", 20_000),
        (4, "complete", 400),
        (9, "grid", 400),
    ):
        unit = [ring(agents, graph=graph, duration=duration, seed=seed) for seed in range(3)]
        auto = [with_controller(data, gains="auto") for data in unit]
        slow, quick = (statistics.median(map(seconds, each)) for each in (unit, auto))
        rates = [
            sync_nodes.check(sync_nodes.Scenario(each[0])).figures["decay_rate"]
            for each in (unit, auto)
        ]
        row(f"{graph} of {agents}", slow, quick, slow / quick, rates[1] / rates[0])

    heading("graph", "law", "states", "values a message", "unit gains (s)", "best (s)")
    for graph in ("cycle", "complete"):
        data, edges = ring(12, graph=graph, duration=1500), len(Graph.shaped(graph, 12).edges)
        for law, models, values in (("node", 12, 4), ("edge", edges, 1)):
            own = with_controller(data, law=law)
            row(
                f"{graph} of 12",
                law,
                3 * models,
                values,
                seconds(own),
                min(
                    best_gains(own | {"duration": 300}, lambda run: settling(run, LEVEL)),
                    *(seconds_or_never(own, p, n) for p, n in GRID[graph]),
                ),
            )

    heading("scenario", "figure", "value")
    for name, changes, error in (
        ("goodwin_adaptive", {}, "sync_error"),
        ("goodwin_adaptive", {"controller.adaptive": None}, "sync_error"),
        ("average_paper", {}, "average_error"),
        ("average_50hz", {}, "average_error"),
        ("lossy_ring", {}, "sync_error"),
        ("lossy_ring", {"network": {"loss": 0.5, "delay": 0.04, "jitter": 0.12}}, "sync_error"),
    ):
        scenario = complete(sync_nodes.load(name)).replace(changes)
        row(f"{name} {changes or ''}", error, final(sync_nodes.simulate(scenario), error))


def seconds_or_never(data: dict[str, Any], p: float, n: float) -> float:
    try:
        return seconds(with_controller(data | {"duration": 300}, proportional=p, internal=n))
    except sync_nodes.SyncNodesError:
        return np.inf
