"""Collision avoidance, as a control barrier function filter on velocity commands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array

_DETOURS = (90, 135)  # degrees to the right, tried when the first one is blocked too
_HEADWAY = 0.3  # of the wish; a command that is cut to less gets nowhere


class Bound(NamedTuple):
    """What one other robot asks of a command u: normal·u ≥ least."""

    normal: Sequence[float]  # the unit vector away from it
    least: float


class Barrier:
    """Keeps points `radius` apart: each closes on another at no more than gain·(gap − radius)/2.

    Both robots of a pair do half of the work, so their gap obeys ḋ ≥ −gain·(d − radius). Standing
    still is always allowed outside the radius, so slowing a safe command down leaves it safe.
    """

    def __init__(self, radius: float, gain: float) -> None:
        from scipy.optimize import nnls  # here, so that no control tick waits for the import

        self.radius = radius
        self.gain = gain
        self._nnls = nnls

    def least(self, gap: float, yields: bool) -> float:
        """Return the least speed away from another robot, which does its half if it `yields`."""
        room = gap - self.radius
        return -self.gain * (0.5 * room if yields or room > 0 else room)

    def filter(self, wish: Array, bounds: Sequence[Bound], is_taken: bool) -> Array | None:
        """Return a safe command for one robot; None if its `wish` is one.

        Args:
            is_taken: another has stopped on its goal, so that no detour helps.
        """
        values = wish.tolist()
        if all(sum(map(mul, normal, values)) >= least for normal, least in bounds):
            return None
        normal, least = (np.array(part) for part in zip(*bounds, strict=True))
        direct = self._nearest(wish, normal, least)
        if not is_taken:
            return self._around(wish, direct, normal, least)
        is_nearest = np.linalg.norm(direct) < 0.1 * np.linalg.norm(wish) and least.max() < 0.02
        return np.zeros_like(wish) if is_nearest else direct

    def _around(self, wish: Array, direct: Array, normal: Array, least: Array) -> Array:
        """Robots that meet head-on would stop for good, so what is blocked turns to the right."""
        best = self._nearest(wish + _right_of(wish - direct), normal, least)
        for angle in map(math.radians, _DETOURS):
            if np.linalg.norm(best) < _HEADWAY * np.linalg.norm(wish):
                turned = math.cos(angle) * wish + math.sin(angle) * _right_of(wish)
                other = self._nearest(turned, normal, least)
                best = max(best, other, key=lambda command: float(command @ command))
        return best

    def _nearest(self, wish: Array, normal: Array, least: Array) -> Array:
        """Project `wish` onto {u: normal·u ≥ least}: least distance, solved through its dual."""
        target = np.eye(len(wish) + 1)[-1]
        # A robot that is too near to several cannot always back away from all; it can stand still.
        for bound in (least, np.minimum(least, 0)):
            system = np.vstack([normal.T, bound - normal @ wish])
            residual = system @ self._nnls(system, target, maxiter=100 * len(bound))[0] - target
            if residual[-1] < -1e-6:
                nearest: Array = wish - residual[:-1] / residual[-1]
                return nearest
        return np.zeros_like(wish)


def forward_speeds(heading: float, bounds: Sequence[Bound]) -> tuple[float, float]:
    """Return the least and greatest safe speed along a robot's heading.

    A robot that must turn first does not yet move as its filtered command says.
    """
    most, cos, sin = [math.inf, math.inf], math.cos(heading), math.sin(heading)
    for normal, least in bounds:
        along = cos * normal[0] + sin * normal[1]
        most[along < 0] = min(most[along < 0], max(-least, 0) / max(abs(along), 1e-9))
    return -most[0], most[1]


def _right_of(vector: Array) -> Array:
    """Turn about the vertical; or, for a vector that is itself steep, about the y axis."""
    x, y, *up = vector
    if up and abs(up[0]) > math.hypot(x, y):
        return np.array([up[0], 0.0, -x])
    return np.array([y, -x, *[0.0] * len(up)])
