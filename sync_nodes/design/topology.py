"""Whether a fleet's graphs hold it together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.scenario.scenario import Scenario


def disconnection(scenario: Scenario, stopped: Sequence[str] = ()) -> str | None:
    """Name a part of the fleet that no path, and no shared reference, ties to the rest."""
    up = ~np.isin(scenario.agents, stopped)
    anchors = (
        np.flatnonzero(up * scenario.pinned) if scenario.pinned.any() else np.flatnonzero(up)[:1]
    )
    if not len(anchors):
        return f"fleet has no {'pinned ' * bool(scenario.pinned.any())}agent left"
    graphs = dict.fromkeys(scenario.graphs, "graph")
    if scenario.settings.controller.cancels:
        graphs = dict.fromkeys(scenario.internal_graphs, "internal_graph") | graphs
    for graph, key in graphs.items():
        part = replace(graph, weights=graph.weights * up[graph.edges].all(axis=1)).components()
        if apart := [
            scenario.agents[i] for i in np.flatnonzero(up & ~np.isin(part, part[anchors]))
        ]:
            names = ", ".join(apart[:8]) + (f" and {len(apart) - 8} more" if apart[8:] else "")
            return f"{key} is disconnected: no path joins {names} to {scenario.agents[anchors[0]]}"
    return None
