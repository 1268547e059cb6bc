"""The stretch of a route on which a formation lies, for `reference.bend`. Points are complex."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array

KNOTS = 20
_REACH = 1.42  # times the formation's radius: the most that a slot's |x| + |y| can be
_FINE = 200  # samples of a spine, where it is joined to another


class Spine(NamedTuple):
    """A curve through evenly spaced knots, with the reference near its middle.

    The knots stay on the same spots of the route while the reference slides along them.
    """

    knots: Sequence[complex]  # in the shared frame's directions, from any origin
    spacing: float
    along: float  # m from the first knot to the reference
    speed: float  # at which that grows; 0 while the formation moves as a rigid body

    @staticmethod
    def straight(angle: float, radius: float) -> Spine:
        """Return the spine of a formation that is not bent."""
        spacing = _spacing(radius)
        knots = [cmath.rect(k * spacing, angle) for k in range(KNOTS)]
        return Spine(knots, spacing, spacing * (KNOTS - 1) / 2, 0.0)

    def offset(self, slot: complex) -> complex:
        """Return the vector from the reference to a slot, whose x is along the curve.

        Its y is across a chord as long as twice that y, so that inner slots need not turn back.
        """
        reach = max(abs(slot.imag), 1e-3)
        chord = self._at(slot.real + reach) - self._at(slot.real - reach)
        across = 1j * chord / (abs(chord) or 1.0)
        return self._at(slot.real) - self._at(0.0) + slot.imag * across

    def after(self, seconds: float, turn_rate: float) -> Spine:
        """Return it as it will be if it goes on sliding, or else turning."""
        if self.speed:
            return self._replace(along=self.along + seconds * self.speed)
        return self.turned(seconds * turn_rate)

    def turned(self, angle: float) -> Spine:
        """Return it turned as a rigid body, and no longer sliding."""
        turn = cmath.rect(1, angle)
        return self._replace(knots=[knot * turn for knot in self.knots], speed=0.0)

    def _at(self, distance: float) -> complex:
        """A Catmull-Rom spline, which goes on straight beyond its ends."""
        knots, at = self.knots, (self.along + distance) / self.spacing
        k = min(max(math.floor(at), 0), len(knots) - 2)
        t, here, step = at - k, knots[k], knots[k + 1] - knots[k]
        if not 0 <= t <= 1:
            return here + t * step
        before = (here - knots[k - 1] - step) / 2 if k else 0j
        after = (knots[k + 2] - knots[k + 1] - step) / 2 if k + 2 < len(knots) else 0j
        return here + t * step + t * (1 - t) * ((1 - t) * before - t * after)


class Track:
    """A route's path, with the way that the formation has come before it and a straight after it.

    A formation that lies elsewhere is eased onto it, so that no slot leaps.

    Args:
        path: (K, 2) or (K, 3); its first point is where the reference is.
        spine: the formation as it lies now.
        has_come: whether the spine's rear half is the way that it has come. If not, the route
            goes on straight behind its start.
    """

    def __init__(self, path: Array, spine: Spine, radius: float, has_come: bool) -> None:
        line = path[:, 0] + 1j * path[:, 1]
        line = line[np.append(True, np.abs(np.diff(line)) > 1e-9)]
        self._spacing = _spacing(radius)
        reach = self._spacing * KNOTS / 2
        self._from_reference = np.linspace(-reach, reach, 2 * _FINE + 1)
        old = np.array([spine.offset(complex(x)) for x in self._from_reference])
        if len(line) < 2:
            line = line[0] + old[_FINE:]
        near = min(5, len(line) - 1)  # the last few centimetres give the direction
        first, last = (_unit(step) for step in (line[near] - line[0], line[-1] - line[-1 - near]))
        behind = old[:_FINE] if has_come else first * self._from_reference[:_FINE]
        self._line = np.concatenate([line[0] + behind, line, [line[-1] + 2 * reach * last]])
        arcs = np.append(0.0, np.cumsum(np.abs(np.diff(self._line))))
        self._arcs = arcs - arcs[_FINE]
        self._misfit = old - (self._at(self._from_reference) - line[0])

    def ease(self, distance: float) -> None:
        """Bring the slots nearer to the track, none by more than `distance`."""
        self._misfit *= max(1 - distance / max(np.abs(self._misfit).max(), 1e-12), 0.0)

    def spine(self, along: float, speed: float) -> Spine:
        """Return the spine of a reference that is `along` the path."""
        arcs = (
            math.floor(along / self._spacing) - KNOTS // 2 + 1 + np.arange(KNOTS)
        ) * self._spacing
        knots = self._at(arcs) + np.interp(arcs - along, self._from_reference, self._misfit)
        return Spine(knots.tolist(), self._spacing, along - arcs.item(0), speed)

    def _at(self, arcs: Array) -> Array:
        return np.interp(arcs, self._arcs, self._line)


def _spacing(radius: float) -> float:
    return 2 * _REACH * radius / (KNOTS - 3)


def _unit(step: complex) -> complex:
    return step / (abs(step) or 1.0)
