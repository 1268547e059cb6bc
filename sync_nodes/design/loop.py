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
    size = np.abs(np.trace(coupling.outer + coupling.inner, axis1=1, axis2=2))
    count *= 3 if np.iscomplexobj(coupling.outer) else 1  # these differ in angle as well
    if len(size) <= count:
        return coupling
    size = np.log(np.maximum(size, 1e-300))
    keep = np.unique(np.abs(size[:, None] - np.linspace(size.min(), size.max(), count)).argmin(0))
    return replace(coupling, outer=coupling.outer[keep], inner=coupling.inner[keep])


def growth_rate(matrices: Array, period: float, c: Array | None = None) -> float:
    """Return the fastest growth, in 1/s, of these discrete systems; negative if all decay.

    With the output matrix `c` of their first states, modes that are `_harmless` do not count.
    """
    if not np.isfinite(matrices).all():
        return math.inf
    if c is None or c.shape[0] == c.shape[1]:
        poles = np.linalg.eigvals(matrices)
    else:
        poles, shapes = np.linalg.eig(matrices)
        poles = poles[~_harmless(poles, shapes, c)]
    return math.log(np.abs(poles).max(initial=1e-300)) / period


def _harmless(poles: Array, shapes: Array, c: Array) -> Array:
    """Find the modes that move the plant but not its output, and do not grow."""
    moved = shapes[:, : c.shape[1]]
    shown = np.abs(c @ moved).max(axis=1) / np.abs(c).max()
    return (shown < 1e-9 * np.abs(moved).max(axis=1)) & (np.abs(poles) < 1 + 1e-10)


def settling_time(loops: Loops, plant: Matrices, period: float) -> float:
    """Estimate when the stable `loops` settle, from how strongly each mode shows in the output.

    The start is a unit disagreement, and unknown disturbances a tenth as large. The slowest mode
    alone would mislead: high gain makes it slower, but also fainter.
    """
    c = plant[2]
    n = c.shape[1]
    start = np.zeros((*loops.disturbed.shape, 2))
    start[:, :n, 0] = np.linalg.pinv(c).sum(axis=1)
    if loops.apart is not None:
        start[..., 0] = loops.apart
    start[..., 1] = 0.1 * loops.disturbed
    poles, shapes = np.linalg.eig(loops.matrices)
    excited = np.abs(np.linalg.pinv(shapes) @ start).sum(axis=2)
    strength = np.abs(c @ shapes[:, :n]).max(axis=1) * excited
    decay = -np.log(np.clip(np.abs(poles), 1e-300, 1 - 1e-15)) / period
    decay[_harmless(poles, shapes, c)] = math.inf
    # Even a mode that starts faint must not linger, for the disturbances may be larger.
    return float((np.log(math.e + np.minimum(strength, 10) / SETTLED) / decay).max(initial=0))
