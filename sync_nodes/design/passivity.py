"""A plant's γ: how much passivity it has to spare (γ > 0) or lacks (γ < 0)."""

from __future__ import annotations

import numpy as np

from sync_nodes.plants.base import Plant
from sync_nodes.plants.linear import Linear


def gamma_of(plant: Plant) -> float | None:
    """Return γ, or None if it is unknown or no output feedback makes the plant passive."""
    return _linear_gamma(plant) if isinstance(plant, Linear) else plant.gamma


def _linear_gamma(plant: Linear) -> float | None:
    """γ is the least eigenvalue, over frequency, of the Hermitian part of G(jω)⁻¹."""
    first = plant.c @ plant.b
    # At high frequency G⁻¹ ≈ jω (CB)⁻¹, which is bounded below only for a symmetric CB > 0.
    if not np.allclose(first, first.T) or np.linalg.eigvalsh(first)[0] <= 1e-12:
        return None
    zeros = np.linalg.eigvals(plant.a - plant.b @ np.linalg.solve(first, plant.c @ plant.a))
    corners = np.r_[np.abs(np.linalg.eigvals(plant.a)), np.abs(zeros), 1.0]
    corners = corners[corners > 1e-9]
    omega = np.geomspace(corners.min() * 1e-4, corners.max() * 1e4, 3001)
    omega = np.r_[omega, np.outer(corners, np.linspace(0.95, 1.05, 100)).ravel()] * (1 + 1e-7)
    inverse = np.linalg.pinv(plant.transfer(omega))
    gamma = float(np.linalg.eigvalsh(inverse + inverse.conj().swapaxes(1, 2)).min() / 2)
    # The frequency response cannot see unstable zeros or hidden modes; this loop can.
    passive = plant.a - (1 - gamma) * plant.b @ plant.c
    return gamma if np.linalg.eigvals(passive).real.max() < 1e-9 else None
