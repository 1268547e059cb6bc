"""Collision avoidance, as a control barrier function filter on velocity commands."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array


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

    def filter(self, command: Array, owner: Array, away: Array) -> Array:
        """Return safe commands, (N, m); those that were safe come back unchanged.

        `away`, (E, m), points from each robot that is heard to the `owner` that hears it.
        """
        gap = np.linalg.norm(away, axis=1)
        normal = away / np.maximum(gap, 1e-12)[:, None]
        least = -0.5 * self.gain * (gap - self.radius)
        unsafe = (normal * command[owner]).sum(axis=1) < least
        safe = command.copy()
        for agent in np.unique(owner[unsafe]):
            own = owner == agent
            blocked = command[agent] - self._nearest(command[agent], normal[own], least[own])
            # Robots that meet head-on would stop for good, so what is blocked turns to the right.
            detour = command[agent].copy()
            detour[:2] += blocked[1], -blocked[0]
            safe[agent] = self._nearest(detour, normal[own], least[own])
        return safe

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
