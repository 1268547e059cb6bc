"""Weighted graphs and the spectra of their Laplacians."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sync_nodes.control import Array

SHAPES = ("cycle", "path", "star", "complete", "grid")

# Up to this many agents every eigenvalue is computed; beyond it, only the two extremes.
WHOLE_SPECTRUM = 200


@dataclass(frozen=True, eq=False)
class Graph:
    """`size` agents, joined by the rows of `edges` (pairs of indices) with `weights`.

    Attributes:
        is_one_way: only the second agent of each edge hears the first.
        radius: an edge counts only while its agents are at most this far apart.
    """

    size: int
    edges: Array
    weights: Array
    is_one_way: bool = False
    radius: float | None = None

    @classmethod
    def heard(cls, size: int, weights: Mapping[tuple[int, int], float]) -> Graph:
        """Build from the weight of each (speaker, listener). Links that all pair up are two-way."""
        is_one_way = any(weights.get((j, i)) != weight for (i, j), weight in weights.items())
        pairs = [(i, j) for i, j in weights if is_one_way or i < j]
        edges = np.array(pairs, int).reshape(-1, 2)
        return cls(size, edges, np.array([weights[pair] for pair in pairs]), is_one_way)

    def within_range(self, points: Array) -> Graph:
        """Return the edges that count while the agents are at some points."""
        if self.radius is None:
            return self
        lengths = np.linalg.norm(points[self.edges[:, 0]] - points[self.edges[:, 1]], axis=1)
        return Graph(self.size, self.edges, self.weights * (lengths <= self.radius))

    @classmethod
    def shaped(cls, shape: str, size: int, columns: int | None = None) -> Graph:
        """Build one of `SHAPES` with unit weights. A star's hub is the first agent."""
        i = np.arange(size)
        if shape == "complete":
            first, second = np.triu_indices(size, 1)
        elif shape == "star":
            first, second = 0 * i[1:], i[1:]
        elif shape == "grid":
            width = columns or math.ceil(math.sqrt(size))
            across, down = i[1:][i[1:] % width > 0], i[width:]
            first, second = np.r_[across - 1, down - width], np.r_[across, down]
        elif shape == "cycle" and size > 2:
            first, second = i, (i + 1) % size
        else:
            first, second = i[:-1], i[1:]
        return cls(size, np.column_stack([first, second]), np.ones(len(first)))

    def adjacency(self) -> Any:
        """Return the sparse matrix whose row i holds the weights of those whom agent i hears."""
        from scipy import sparse

        i, j = self.edges[self.weights > 0].T
        half = sparse.coo_matrix((self.weights[self.weights > 0], (j, i)), (self.size, self.size))
        return (half if self.is_one_way else half + half.T).tocsr()

    def laplacian(self, pinned: Array | None = None) -> Any:
        """Return the sparse matrix L + diag(pinned)."""
        from scipy import sparse

        adjacency = self.adjacency()
        degree = np.asarray(adjacency.sum(axis=1)).ravel()
        return (sparse.diags(degree if pinned is None else degree + pinned) - adjacency).tocsc()

    def components(self) -> Array:
        """Label each agent with its part: those that it can reach, and that can reach it."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.adjacency(), connection="strong")[1])

    def hops_from(self, roots: Array) -> Array:
        """Return over how many links a message from the roots reaches each agent; inf if never."""
        from scipy.sparse.csgraph import dijkstra

        return np.asarray(
            dijkstra(self.adjacency().T, indices=roots, unweighted=True, min_only=True)
        )

    def best_root(self, among: Array) -> int:
        """Return the agent whose messages reach the most."""
        if not self.is_one_way:
            return int(among[0])
        return int(max(among, key=lambda root: np.isfinite(self.hops_from(root)).sum()))

    def spectrum(self, pinned: Array) -> Array:
        """Return the eigenvalues of L + diag(pinned) that disagreement feels, in rising order.

        Without pinning that leaves out the zero of the common mode, so the first is the paper's
        μ₂. For a large graph the result is the two extremes and a geometric grid between them.
        Those of a one-way graph are complex, and of each conjugate pair one is left out.
        """
        laplacian = self.laplacian(pinned)
        skip = 0 if pinned.any() else 1
        if self.is_one_way:
            # Part by part, since the repeated eigenvalues of a chain would drown in rounding.
            dense, part = laplacian.toarray(), self.components()
            blocks = (dense[np.ix_(part == k, part == k)] for k in range(part.max() + 1))
            values = np.concatenate([np.linalg.eigvals(block) + 0j for block in blocks])
            values = values[np.argsort(np.abs(values))][skip:]
            return np.unique(values[values.imag >= 0])
        if self.size <= WHOLE_SPECTRUM:
            return np.maximum(np.linalg.eigvalsh(laplacian.toarray())[skip:], 0.0)
        bound = 2 * laplacian.diagonal().max()
        if bound == 0:
            return np.zeros(1)
        smallest = _nearest(laplacian, -1e-12 * bound, 1 + skip)[-1]
        largest = _nearest(laplacian, (1 + 1e-9) * bound, 1)[0]
        return np.geomspace(max(smallest, 1e-300), largest, 24)


def _nearest(matrix: Any, shift: float, count: int) -> Array:
    from scipy.sparse.linalg import eigsh

    start = np.random.default_rng(0).random(matrix.shape[0])
    return np.sort(eigsh(matrix, count, sigma=shift, v0=start, tol=1e-6, return_eigenvectors=False))
