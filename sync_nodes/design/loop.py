"""The sampled closed loop of a linear plant, with delay: how fast disagreement dies, if it does."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.plants.base import Matrices
from sync_nodes.samples import SETTLED

# Growth slower than this, in 1/s, is taken for rounding error in a marginal mode.
MARGINAL = 1e-5


@dataclass(frozen=True)
class Coupling:
    """A batch of K independent loops of `copies` plants each, with r = copies·m inputs.

    A loop is one eigenvalue of the Laplacian where the fleet splits that way, or else the whole
    fleet's disagreement.
    """

    copies: int
    proportional: Array  # (K, r, r), L_p
    output: Array  # (K, r, r), L_I, from η to ū
    input: Array  # (K, q, r, r), |B|² L_I, from y to each component of w

    def few(self, count: int = 8) -> Coupling:
        """Keep the extreme loops and some between, spread evenly on a log scale."""
        size = np.trace(self.proportional + self.output, axis1=1, axis2=2)
        if len(size) <= count:
            return self
        size = np.log(np.maximum(size, 1e-300))
        keep = np.unique(
            np.abs(size[:, None] - np.linspace(size.min(), size.max(), count)).argmin(0)
        )
        return replace(
            self,
            proportional=self.proportional[keep],
            output=self.output[keep],
            input=self.input[keep],
        )


def growth_rate(matrices: Array, period: float) -> float:
    """Return the fastest growth, in 1/s, of these discrete systems; negative if all decay."""
    if not np.isfinite(matrices).all():
        return math.inf
    radius = np.abs(np.linalg.eigvals(matrices)).max(initial=1e-300)
    return math.log(radius) / period


def settling_time(loops: Array, plant: Matrices, coupling: Coupling, period: float) -> float:
    """Estimate when the stable `loops` settle, from how strongly each mode shows in the output.

    The start is a unit disagreement, and unknown disturbances a tenth as large. The slowest mode
    alone would mislead: high gain makes it slower, but also fainter.
    """
    c, (_, q, r, _) = plant[2], coupling.input.shape
    n = c.shape[1]
    start = np.zeros((*loops.shape[:2], 2))
    start[:, :n, 0] = np.linalg.pinv(c).sum(axis=1)
    if coupling.output.any():
        start[:, n : n + q * r, 1] = np.tile(0.1 * np.linalg.pinv(coupling.output).sum(axis=2), q)
    poles, shapes = np.linalg.eig(loops)
    strength = np.abs(c @ shapes[:, :n]).max(axis=1) * np.abs(np.linalg.pinv(shapes) @ start).sum(
        axis=2
    )
    decay = -np.log(np.clip(np.abs(poles), 1e-300, 1 - 1e-15)) / period
    # Even a mode that starts faint must not linger, for the disturbances may be larger.
    return float((np.log(math.e + np.minimum(strength, 10) / SETTLED) / decay).max(initial=0))


def loop_size(plant: Matrices, model: InternalModel, copies: int, delay: int) -> int:
    """Count the states of one loop."""
    states, inputs = plant[1].shape
    return int(copies * (states + inputs * (model.size + 2 * delay)))


def closed_loop(
    plant: Matrices, model: InternalModel, coupling: Coupling, period: float, delay: int, lead: int
) -> Array:
    """Return the loops' state matrices, with links `delay` ticks late and η read `lead` ahead.

    The state is x; then v, the w of `delay` ticks ago rolled forward to now, which is what the law
    reads; then the last 2·delay outputs, since an error takes one delay to enter w and another to
    reach a neighbour.
    """
    a, b, c = (np.kron(np.eye(coupling.copies), m) for m in plant)
    n, r = b.shape
    q = model.size if coupling.output.any() else 0
    past = n + q * r
    size = past + 2 * delay * r

    def output(age: int) -> Array:
        return np.eye(r, size, past + (age - 1) * r) if age else np.pad(c, ((0, 0), (0, size - n)))

    loop = np.zeros((len(coupling.proportional), size, size))
    loop[:, :n, :n] = a
    loop[:, :n] -= b @ coupling.proportional @ output(delay)
    if q:
        loop[:, :n, n:past] -= b @ coupling.output @ np.kron(model.readout(lead, period), np.eye(r))
        loop[:, n:past, n:past] = np.kron(model.flow(period), np.eye(r))
        drive = model.drive(2 * delay, period)[:, None, None] * coupling.input
        loop[:, n:past] += drive.reshape(-1, q * r, r) @ output(2 * delay)
    if delay:
        loop[:, past : past + r] = output(0)
        loop[:, past + r :, past:-r] = np.eye(size - past - r)
    return loop


def one_tick_late(plant: Matrices) -> Matrices:
    """Put a tick of delay before a plant's input."""
    a, b, c = plant
    n, m = b.shape
    return (
        np.block([[a, b], [np.zeros((m, n + m))]]),
        np.eye(n + m, m, -n),
        np.pad(c, ((0, 0), (0, m))),
    )
