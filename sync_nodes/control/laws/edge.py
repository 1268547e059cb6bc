"""The baseline that the paper compares itself with: one internal model on each edge."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.laws.base import Law, Wiring
from sync_nodes.control.laws.paper import PaperLaw, PaperSettings


class EdgeSettings(PaperSettings):
    """The same gains as the paper's law."""

    OFFLINE_ONLY = True
    WEIGHT_POWER = 2

    def build(self, wiring: Wiring) -> Law:
        return EdgeLaw(self, wiring)

    def _from_eta(self, inner: Array) -> Array:
        """An agent's edges add up to one model, whose input has the weights squared."""
        return self.n * np.broadcast_to(np.eye(inner.shape[-1]), inner.shape)


class EdgeLaw(PaperLaw):
    """ū_i = −Σ p_ij (y_i − y_j) − Σ n_ij η_ij,  ζ̇_ij = A ζ_ij + B n_ij (y_i − y_j). It assumes
    perfect links: both ends run a copy of the edge's model, and a lost message parts them for good.
    """

    _edge_w: Array | float = 0.0

    def _link_terms(self, difference: Array, age: int | Array) -> Array:
        difference = difference.copy()
        difference[..., 1:] = self._edge_w
        terms = super()._link_terms(difference, age)
        self._edge_w = difference[..., 1:] @ self._rotation + terms[..., 2:]
        terms[..., 2:] = 0
        return terms
