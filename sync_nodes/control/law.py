"""The control law of Bai and Shafi, sampled, for one agent or a whole fleet."""

from __future__ import annotations

from typing import Any

import numpy as np

from sync_nodes.control import Array, Index
from sync_nodes.control.internal_model import InternalModel


class Law:
    """ū_i = −Σ p_ij (y_i − y_j) − Σ n_ij (η_i − η_j),  ζ̇_i = A ζ_i + B_i Σ n_ij (y_i − y_j).

    Args:
        owner: (E,) the agent that listens on each link.
        b: (N, q) each agent's B.
        zeta: (N, m, q) each agent's initial ζ.
        leader: (N,) agents that leave the η term out of their own input.
        oldest: the largest age of a difference, in ticks.
        lead: ticks between computing a command and its taking effect.
    """

    def __init__(
        self,
        model: InternalModel,
        period: float,
        *,
        owner: Array,
        b: Array,
        zeta: Array,
        leader: Array,
        oldest: int,
        lead: int = 0,
    ) -> None:
        self.model = model
        self.period = period
        self.initial = model.coordinates(b[:, None], zeta)
        self.w = self.initial.copy()
        self._rotation = model.flow(period).T.copy()
        self._sum_by_owner = _summing_matrix(owner, len(b))
        self._follows = ~leader[owner, None]
        self._gain = model.gain(b)[owner, None]
        self._weights = np.zeros((len(owner), zeta.shape[1], 2 + model.size))
        self._drive = np.zeros_like(self.w)

        # By age, the map from a link's (y_i − y_j, w_i − w_j) to its three terms: the
        # proportional one, η_i − η_j, and the internal model's input.
        ages = np.arange(oldest + 1)
        self._terms = np.zeros((oldest + 1, 1 + model.size, 2 + model.size))
        self._terms[:, 0, 0] = 1
        self._terms[:, 1:, 1] = model.readout(ages + lead, period)
        self._terms[:, 0, 2:] = model.drive(ages, period)

    def set_weights(self, p: Array, n: Array) -> None:
        """Set p_ij and n_ij, each (E, m)."""
        self._weights[..., 0] = -p
        self._weights[..., 1] = -n * self._follows
        self._weights[..., 2:] = n[..., None] * self._gain

    def command(self, difference: Array, age: int | Array) -> Array:
        """Return ū, (N, m), from each link's `difference`, (E, m, 1 + q), taken `age` ticks ago."""
        total = self._total(self._link_terms(difference, age))
        self._drive = total[..., 2:]
        return total[..., 0] + total[..., 1]

    def advance(self, frozen: Array | None = None) -> None:
        """Step the internal models. A `frozen` one keeps turning but learns nothing."""
        if frozen is not None:
            self._drive[frozen] = 0
        self.w = _times(self.w, self._rotation) + self._drive

    def coast(self, ticks: int) -> None:
        """Turn the internal models through ticks that were missed."""
        self.w = self.w @ self.model.flow(ticks * self.period).T

    def forget(self, agents: Index) -> None:
        """Put agents' internal models back as they started."""
        self.w[agents] = self.initial[agents]

    def adopt(self, agent: int, difference: Array, age: int) -> None:
        """Copy a neighbour's internal model, so that the η term of their link starts at zero."""
        self.w[agent] -= difference[:, 1:] @ self.model.flow(age * self.period).T

    def _link_terms(self, difference: Array, age: int | Array) -> Array:
        table = self._terms[age]
        terms = _times(difference, table) if table.ndim == 2 else difference @ table
        terms *= self._weights
        return terms

    def _total(self, terms: Array) -> Array:
        links, channels, width = terms.shape
        total: Array = self._sum_by_owner @ terms.reshape(links, channels * width)
        return total.reshape(-1, channels, width)


class EdgeLaw(Law):
    """The baseline that the paper compares itself with: one internal model on each edge.

    ū_i = −Σ p_ij (y_i − y_j) − Σ n_ij η_ij,  ζ̇_ij = A ζ_ij + B n_ij (y_i − y_j). It assumes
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


def _times(stack: Array, matrix: Array) -> Array:
    """Compute `stack @ matrix` as one product: NumPy would loop over the stack's first axis."""
    first, second, inner = stack.shape
    product: Array = stack.reshape(first * second, inner).dot(matrix)
    return product.reshape(first, second, matrix.shape[1])


def _summing_matrix(owner: Array, agents: int) -> Any:
    """Return the (N, E) matrix that sums links by owner. A lone agent need not import SciPy."""
    links = len(owner)
    if agents == 1 or agents * links <= 4096:
        return (np.arange(agents)[:, None] == owner).astype(float)
    from scipy.sparse import csr_matrix

    return csr_matrix((np.ones(links), (owner, np.arange(links))), shape=(agents, links))
