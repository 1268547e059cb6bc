"""The sampled closed loop of a linear plant, with delay: how fast disagreement dies, if it does."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.control.laws.base import Coupling, Loops
from sync_nodes.samples import SETTLED

# Growth slower than this, in 1/s, is taken for rounding error in a marginal mode.
MARGINAL = 1e-5


def few_loops(coupling: Coupling, count: int = 8) -> Coupling:
    """Keep the extreme loops and some between, spread evenly on a log scale."""
    size = np.trace(coupling.outer + coupling.inner, axis1=1, axis2=2)
    if len(size) <= count:
        return coupling
    size = np.log(np.maximum(size, 1e-300))
    keep = np.unique(np.abs(size[:, None] - np.linspace(size.min(), size.max(), count)).argmin(0))
    return replace(coupling, outer=coupling.outer[keep], inner=coupling.inner[keep])


def growth_rate(matrices: Array, period: float) -> float:
    """Return the fastest growth, in 1/s, of these discrete systems; negative if all decay."""
    if not np.isfinite(matrices).all():
        return math.inf
    radius = np.abs(np.linalg.eigvals(matrices)).max(initial=1e-300)
    return math.log(radius) / period


def settling_time(loops: Loops, plant: Matrices, period: float) -> float:
    """Estimate when the stable `loops` settle, from how strongly each mode shows in the output.

    The start is a unit disagreement, and unknown disturbances a tenth as large. The slowest mode
    alone would mislead: high gain makes it slower, but also fainter.
    """
    c = plant[2]
    n = c.shape[1]
    start = np.zeros((*loops.disturbed.shape, 2))
    start[:, :n, 0] = np.linalg.pinv(c).sum(axis=1)
    start[..., 1] = 0.1 * loops.disturbed
    poles, shapes = np.linalg.eig(loops.matrices)
    strength = np.abs(c @ shapes[:, :n]).max(axis=1) * np.abs(np.linalg.pinv(shapes) @ start).sum(
        axis=2
    )
    decay = -np.log(np.clip(np.abs(poles), 1e-300, 1 - 1e-15)) / period
    # Even a mode that starts faint must not linger, for the disturbances may be larger.
    return float((np.log(math.e + np.minimum(strength, 10) / SETTLED) / decay).max(initial=0))


def one_tick_late(plant: Matrices) -> Matrices:
    """Put a tick of delay before a plant's input."""
    a, b, c = plant
    n, m = b.shape
    return (
        np.block([[a, b], [np.zeros((m, n + m))]]),
        np.eye(n + m, m, -n),
        np.pad(c, ((0, 0), (0, m))),
    )
