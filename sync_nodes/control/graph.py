"""Weighted undirected graphs and the spectra of their Laplacians."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sync_nodes.control import Array

SHAPES = ("cycle", "path", "star", "complete", "grid")

# Up to this many agents every eigenvalue is computed; beyond it, only the two extremes.
WHOLE_SPECTRUM = 200


@dataclass(frozen=True, eq=False)
class Graph:
    """`size` agents, joined by the rows of `edges` (pairs of indices) with `weights`."""

    size: int
    edges: Array
    weights: Array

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

    def laplacian(self, pinned: Array | None = None) -> Any:
        """Return the sparse matrix L + diag(pinned)."""
        from scipy import sparse

        i, j = self.edges[self.weights > 0].T
        half = sparse.coo_matrix((self.weights[self.weights > 0], (i, j)), (self.size, self.size))
        adjacency = half + half.T
        degree = np.asarray(adjacency.sum(axis=1)).ravel()
        return (sparse.diags(degree if pinned is None else degree + pinned) - adjacency).tocsc()

    def components(self) -> Array:
        """Label each agent with the connected part that it belongs to."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.laplacian(), directed=False)[1])

    def spectrum(self, pinned: Array) -> Array:
        """Return the eigenvalues of L + diag(pinned) that disagreement feels, in rising order.

        Without pinning that leaves out the zero of the common mode, so the first is the paper's
        μ₂. For a large graph the result is the two extremes and a geometric grid between them.
        """
        laplacian = self.laplacian(pinned)
        skip = 0 if pinned.any() else 1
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
