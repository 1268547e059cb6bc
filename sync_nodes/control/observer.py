"""A steady-state Kalman filter of a plant's state and of the disturbance at its input."""

from __future__ import annotations

import contextlib
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.linear_model import LinearModel, as_integrator
from sync_nodes.control.riccati import steady_covariance
from sync_nodes.errors import SettingsError


class Observer(NamedTuple):
    """Matrices on the estimate X = (x̂, ŵ), whose disturbance is φ̂ = cᵀŵ on each input.

    One tick is X += L (y − C X); then u = F X + G v for a wanted velocity v; then X = A X + B u.
    """

    a: Array
    b: Array
    c: Array
    gain: Array  # L
    placing: Array  # in place of L: believe the output, and learn nothing from it
    feedback: Array  # F
    steering: Array  # G


@lru_cache(maxsize=512)
def observer(
    model: LinearModel, bandwidth: float, constant: bool, omega: tuple[float, ...], spare: int = 0
) -> Observer:
    """Design the filter, with idle states for `spare` further frequencies.

    Its memory fades, so that every error dies at one rate. That rate is `bandwidth` shared among
    the modes to estimate, which keeps the answer to noise and delay the same however many they are.
    """
    (states, inputs), period = model.b.shape, model.period
    disturbance, each = InternalModel(constant, omega), np.eye(inputs)
    size = states + disturbance.size * inputs
    a, to_input = np.zeros((size, size)), np.zeros((inputs, 0))
    if disturbance.size:  # NumPy 1.21 has no Kronecker product of empty matrices
        to_input = np.kron(disturbance.c[None], each)
        a[states:, states:] = np.kron(disturbance.flow(period), each)
    a[:states] = np.hstack([model.a, model.b @ to_input])
    c = np.pad(model.c, ((0, 0), (0, size - states)))

    slow = np.abs(np.linalg.eigvals(model.a)) > math.exp(-bandwidth * period / 4)
    decay = bandwidth / (disturbance.size + max(slow.sum() / inputs, 1))
    # In units in which a disturbance moves the output about as much as a state does.
    resolvent = math.exp(bandwidth * period) * np.eye(states) - model.a
    effect = np.linalg.norm(model.c @ np.linalg.lstsq(resolvent, model.b, rcond=None)[0], 2)
    units = np.r_[np.full(states, np.linalg.norm(model.c, 2)), np.full(size - states, effect)]
    fading = math.exp(decay * period / 2) * a * units[:, None] / units
    gain = _kalman_gain(model, fading, c / units) / units[:, None]

    feedback, steering = as_integrator(model, bandwidth / 2)
    idle = 2 * spare * inputs

    def tall(matrix: Array) -> Array:
        return np.vstack([matrix, np.zeros((size + idle - len(matrix), inputs))])

    return Observer(
        np.pad(a, (0, idle)),
        tall(model.b),
        tall(model.c.T).T,
        tall(gain),
        tall(model.steady()[0]),
        tall(np.hstack([feedback, -to_input]).T).T,
        steering,
    )


def _kalman_gain(model: LinearModel, a: Array, c: Array) -> Array:
    """Return the steady-state gain of a Kalman filter with hardly any process noise.

    Each solver loses its accuracy somewhere: SciPy's at frequencies far below the bandwidth, and
    ours on a plant that is unstable. With the true solution, `a` less the correction is stable. So
    take the first solution for which it is, or else the one that comes nearest.
    """
    process, sensor = 1e-12 * model.period**2 * np.eye(len(a)), np.eye(len(c))
    solvers = [steady_covariance] if model.is_robot else [_by_scipy, steady_covariance]
    gains: dict[float, Array] = {}  # by the factor by which an error grows in a tick
    for solve in solvers:
        with contextlib.suppress(np.linalg.LinAlgError, ValueError):
            spread = solve(a, c, process)
            gain = spread @ c.T @ np.linalg.inv(c @ spread @ c.T + sensor)
            gains[np.abs(np.linalg.eigvals(a - a @ gain @ c)).max()] = gain
            if min(gains) < 1:
                break
    if not gains:
        raise SettingsError(
            "no observer can be designed for this plant and these frequencies; lower "
            "controller.bandwidth, or reject fewer frequencies"
        )
    return gains[min(gains)]


def _by_scipy(a: Array, c: Array, q: Array) -> Array:
    """Do as `steady_covariance` does. Robots never try this, since the import costs 20 MB."""
    from scipy.linalg import solve_discrete_are

    covariance: Array = solve_discrete_are(a.T, c.T, q, np.eye(len(c)))
    return covariance
