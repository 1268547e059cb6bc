"""Collision avoidance, as a control barrier function filter on velocity commands."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array

_DETOURS = (90, 135)  # degrees to the right, tried when the first one is blocked too
_HEADWAY = 0.3  # of the wish; a command that is cut to less gets nowhere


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

    def least(self, gap: Array, yields: Array) -> Array:
        """Return the least speed away from each other robot, which does its half if it `yields`."""
        room = gap - self.radius
        return -self.gain * np.where(yields | (room > 0), 0.5 * room, room)

    def filter(
        self, command: Array, owner: Array, normal: Array, least: Array, taken: Array
    ) -> Array:
        """Return safe commands, (N, m); those that were safe come back unchanged.

        Args:
            normal: (E, m) unit vectors from each other robot to the `owner` that avoids it.
            taken: (E,) whether that robot has stopped on the owner's goal, so no detour helps.
        """
        unsafe = np.einsum("ij,ij->i", normal, command[owner]) < least
        safe = command.copy()
        for agent in np.unique(owner[unsafe]):
            own = owner == agent
            limits = normal[own], least[own]
            safe[agent] = direct = self._nearest(command[agent], *limits)
            if not taken[own].any():
                safe[agent] = self._around(command[agent], direct, *limits)
            elif (
                np.linalg.norm(direct) < 0.1 * np.linalg.norm(command[agent])
                and least[own].max() < 0.02
            ):
                safe[agent] = 0  # it is as near as it can get
        return safe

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


def forward_speeds(headings: Array, owner: Array, normal: Array, least: Array) -> Array:
    """Return the least and greatest safe speed along each robot's heading, (N, 2).

    A robot that must turn first does not yet move as its filtered command says.
    """
    along = np.cos(headings[owner]) * normal[:, 0] + np.sin(headings[owner]) * normal[:, 1]
    most = np.full((len(headings), 2), np.inf)
    allowed = np.maximum(-least, 0) / np.maximum(np.abs(along), 1e-9)
    np.minimum.at(most, (owner, (along < 0).astype(int)), allowed)
    most[:, 0] *= -1
    return most


def _right_of(vector: Array) -> Array:
    """Turn about the vertical; or, for a vector that is itself steep, about the y axis."""
    x, y, *up = vector
    if up and abs(up[0]) > math.hypot(x, y):
        return np.array([up[0], 0.0, -x])
    return np.array([y, -x, *[0.0] * len(up)])
