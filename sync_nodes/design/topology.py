"""Whether a fleet's graphs hold it together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.settings.kinds import some_of


def disconnection(scenario: Scenario, stopped: Sequence[str] = ()) -> str | None:
    """Name a part of the fleet that no path, and no shared reference, ties to the rest."""
    up = ~np.isin(scenario.agents, stopped)
    anchors = np.flatnonzero(up * scenario.pinned if scenario.pinned.any() else up)
    if not len(anchors):
        return f"fleet has no {'pinned ' * bool(scenario.pinned.any())}agent left"
    graphs = dict.fromkeys(scenario.graphs, "graph")
    if scenario.settings.controller.cancels:
        graphs = dict.fromkeys(scenario.internal_graphs, "internal_graph") | graphs
    for graph, key in graphs.items():
        left = replace(graph, weights=graph.weights * up[graph.edges].all(axis=1))
        roots = anchors if scenario.pinned.any() else np.array([left.best_root(anchors)])
        unreached = np.flatnonzero(up & np.isinf(left.hops_from(roots)))
        if apart := [scenario.agents[i] for i in unreached]:
            names, root = some_of(apart), scenario.agents[roots[0]]
            if graph.is_one_way:
                return f"{key} is disconnected: no root reaches {names}; the root is {root}"
            return f"{key} is disconnected: no path joins {names} to {root}"
    return None


def connecting_radius(points: Array) -> float:
    """Return the least range at which agents at some points are all joined."""
    from scipy.cluster.hierarchy import linkage

    return float(linkage(points, "single")[-1, 2])
