"""The paper's adaptive weights, with a cap and a dead zone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sync_nodes.control import Array
from sync_nodes.settings.kinds import Number
from sync_nodes.settings.section import Section, key, optional


class AdaptationSettings(Section):
    """How the weights grow."""

    alpha: float = key(Number("Growth rate of p_ij.", 1, low=0))
    beta: float = key(Number("Growth rate of n_ij.", 1, low=0))
    cap: float | None = optional(
        Number("No weight grows past this. A scenario chooses it if it is omitted.", above=0)
    )
    dead_zone: float = key(Number("No growth while two outputs are this close.", 0, low=0))


@dataclass
class Adaptation:
    """ṗ_ij = α ‖y_i − y_j‖² and ṅ_ij = β ‖y_i − y_j‖², up to `cap`, outside `dead_zone`.

    Both weights follow from one number a link, `growth` = ∫ ‖y_i − y_j‖² dt. It only rises, so the
    two ends agree again after any loss or restart by each keeping the larger of their values.
    """

    alpha: Array  # (E, m), zero where a link is not in that channel's graph
    beta: Array
    p: Array  # (E, m), the initial weights
    n: Array
    cap: float
    dead_zone: float

    def __post_init__(self) -> None:
        self.growth = np.zeros(len(self.p))

    def weights(self) -> tuple[Array, Array]:
        """Return the present p_ij and n_ij."""
        growth = self.growth[:, None]
        return (
            np.clip(self.cap, self.p, self.p + self.alpha * growth),
            np.clip(self.cap, self.n, self.n + self.beta * growth),
        )

    def grow(self, output_difference: Array, period: float) -> None:
        """Integrate one tick of y_i − y_j, (E, m)."""
        squared = (output_difference**2).sum(axis=1)
        self.growth += period * squared * (squared > self.dead_zone**2)
