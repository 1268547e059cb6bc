"""From a scenario's words for a graph to the graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sync_nodes.control.graph import Graph
from sync_nodes.scenario.schema import GraphSettings
from sync_nodes.settings.common import MAX_EDGES, MAX_ONE_WAY
from sync_nodes.settings.document import problem

Find = Callable[[str, str], int]
"""Takes an agent's name and the key that holds it, and gives its number."""


def build_graph(section: GraphSettings, where: str, size: int, find: Find) -> Graph:
    """Return the graph over `size` agents that the key `where` describes."""
    if sum(map(bool, (section.type, section.edges, section.matrix))) > 1:
        raise problem(section, f"{where} must have a type, edges or a matrix, not several")
    if (section.type == "range") != (section.radius is not None):
        raise problem(section, f"{where} needs type: range and a radius together, or neither")
    if section.matrix:
        graph = _from_matrix(section, where, size)
    elif section.type:
        graph = _standard(section, section.type, where, size)
    else:
        graph = _from_edges(section, where, size, find)
    if graph.is_one_way and size > MAX_ONE_WAY:
        raise problem(section, f"{where} is one-way, which has a limit of {MAX_ONE_WAY:,} agents")
    return graph


def _standard(section: GraphSettings, shape: str, where: str, size: int) -> Graph:
    everyone = shape in ("complete", "range")
    if everyone and size * (size - 1) // 2 > MAX_EDGES:
        raise problem(section, f"{where} would have more than the limit of {MAX_EDGES:,} edges")
    if everyone and section.directed:
        raise problem(section, f"a {shape} {where} cannot be directed")
    graph = Graph.shaped("complete" if everyone else shape, size, section.columns)
    return replace(graph, is_one_way=bool(section.directed) and size > 1, radius=section.radius)


def _from_matrix(section: GraphSettings, where: str, size: int) -> Graph:
    """What an agent weighs itself with changes nothing, so the diagonal is left out."""
    matrix = np.array(section.matrix, float)
    if matrix.shape not in ((size, size), (size * size,)):
        shape = " by ".join(map(str, matrix.shape))
        raise problem(
            section,
            f"{where}.matrix is {shape}; it needs a row and a column for each of the {size} agents",
        )
    matrix = matrix.reshape(size, size) * (1 - np.eye(size))
    if (matrix < 0).any():
        raise problem(
            section, f"{where}.matrix has a negative entry; give the weights, not the Laplacian"
        )
    return Graph.heard(size, {(j, i): matrix[i, j] for i, j in np.argwhere(matrix).tolist()})


def _from_edges(section: GraphSettings, where: str, size: int, find: Find) -> Graph:
    weights: dict[tuple[int, int], float] = {}
    for first, second, weight in section.edges:
        i, j = (find(end, f"an edge of {where}") for end in (first, second))
        if i == j:
            raise problem(first, f"an edge of {where} joins '{first}' to itself; remove it")
        if (i, j) in weights:
            hint = "" if section.directed else "; edges are undirected unless directed is true"
            raise problem(first, f"{where} repeats the edge {first}-{second}{hint}")
        weights[i, j] = weight
        if not section.directed:
            weights[j, i] = weight
    return Graph.heard(size, weights)
