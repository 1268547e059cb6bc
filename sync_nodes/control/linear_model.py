"""What an agent believes of its plant, and the feedback that makes it act as an integrator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sync_nodes.control import Array, Matrices

_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class LinearModel:
    """x⁺ = A x + B (u + φ), y = C x, over one `period`.

    Attributes:
        takes_velocity: u is already the output's velocity, but for some lag.
        blur: seconds of lag, for a plant that is outside the agent and so never quite the model.
    """

    a: Array
    b: Array
    c: Array
    period: float
    takes_velocity: bool = False
    blur: float = 0.0
    is_robot: bool = False
    quickest_gust: float = np.inf  # rad/s, of those that may be learnt

    def steady(self) -> tuple[Array, Array]:
        """Return the state and the input, (n, m) and (m, m), that hold each output at 1."""
        states, inputs = self.b.shape
        both = np.linalg.solve(self._pencil(1.0), np.eye(states + inputs, inputs, -states))
        return both[:states], both[states:]

    def flaw(self, omega: list[float]) -> str | None:
        """Say what keeps an observer from steering this plant against these frequencies."""
        for pole in np.linalg.eigvals(self.a):
            if abs(pole) > 1 - _NEGLIGIBLE * self.period:
                moving = (self.a - pole * np.eye(len(self.a))) / self.period
                if _is_singular(np.hstack([moving, _unit(self.b)])):
                    return "it has a mode that does not decay, and that no input reaches"
                if _is_singular(np.vstack([moving, _unit(self.c)])):
                    return "it has a mode that does not decay, and that no output shows"
        if self.has_zero_at(0.0):
            return "it has a zero at s = 0, so no input can hold its output still"
        for each in omega:
            if self.has_zero_at(each):
                return f"it has a zero at {each:g} rad/s, so that frequency does not show"
        return None

    def has_zero_at(self, omega: float) -> bool:
        """Say whether some input at a frequency leaves the output at rest."""
        pencil = self._pencil(np.exp(1j * omega * self.period))
        return _is_singular(pencil, 1e-6 if omega else _NEGLIGIBLE)

    def _pencil(self, z: complex) -> Array:
        moving = np.hstack([self.a - z * np.eye(len(self.a)), self.b]) / self.period
        return np.vstack([moving, np.pad(self.c, ((0, 0), (0, len(self.c))))])


def shown_part(plant: Matrices) -> Matrices:
    """Leave out the states that never show in the output; no filter could estimate them."""
    a, b, c = plant
    rate, basis = _unit(a - np.eye(len(a))), _row_space(_unit(c))
    while len(larger := _row_space(np.vstack([basis, basis @ rate]))) > len(basis):
        basis = larger
    return plant if len(basis) == len(a) else (basis @ a @ basis.T, basis @ b, c @ basis.T)


@lru_cache(maxsize=256)
def as_integrator(model: LinearModel, bandwidth: float) -> tuple[Array, Array]:
    """Return F and G for which u = F x + G v makes ẏ follow v, at about `bandwidth` rad/s.

    Write x as the steady state of its output plus a rest z. Then u holds that steady state, and a
    linear-quadratic regulator on z trades ẏ against u.
    """
    a, b, c, period = model.a, model.b, model.c, model.period
    states, inputs = b.shape
    if model.takes_velocity:
        return np.zeros((inputs, states)), np.eye(inputs)
    from scipy.linalg import null_space, solve_discrete_are

    steady, holding = model.steady()
    rest = null_space(c)
    to_rest = rest.T @ (np.eye(states) - steady @ c)
    az, bz, cz, dz = to_rest @ a @ rest, to_rest @ b, c @ a @ rest / period, c @ b / period
    gain = np.zeros((inputs, len(az)))
    if len(az):
        resolvent = math.exp(bandwidth * period) * np.eye(len(az)) - az
        effort = np.linalg.norm(cz @ np.linalg.lstsq(resolvent, bz, rcond=None)[0] + dz, 2) ** 2
        q = cz.T @ cz + 1e-6 * effort / (np.linalg.norm(b / period, 2) ** 2) * np.eye(len(az))
        r = dz.T @ dz + effort * np.eye(inputs)
        cost = solve_discrete_are(az, bz, q, r, s=cz.T @ dz)
        gain = np.linalg.solve(r + bz.T @ cost @ bz, bz.T @ cost @ az + dz.T @ cz)
    at_rest = (cz - dz @ gain) @ np.linalg.solve(np.eye(len(az)) - az + bz @ gain, bz) + dz
    return holding @ c - gain @ to_rest, np.linalg.inv(at_rest)


def _unit(matrix: Array) -> Array:
    return matrix / (np.linalg.norm(matrix, 2) or 1.0)


def _is_singular(matrix: Array, tolerance: float = _NEGLIGIBLE) -> bool:
    values = np.linalg.svd(matrix, compute_uv=False)
    return bool(values[-1] < tolerance * min(max(values[0], 1.0), 100.0))


def _row_space(rows: Array) -> Array:
    _, values, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[values > 1e-10]
