"""The heading of a formation, by where its robots stand."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np

ALIGNED = 0.1  # rad; a formation that stands turned by less starts as it is written
_IN_SHAPE = 0.25  # of the shape's size, by which a robot may be off its slot


def fitted_heading(
    places: Sequence[complex], slots: Sequence[complex]
) -> tuple[complex, float] | None:
    """Return the centre and the angle at which the slots fit; None if no angle makes them."""
    stand, shape = np.array(places), np.array(slots)
    turn = complex(np.vdot(shape - shape.mean(), stand - stand.mean()))
    if not turn:
        return None
    centres = stand - shape * turn / abs(turn)
    if np.abs(centres - centres.mean()).max() > _IN_SHAPE * np.abs(shape - shape.mean()).max():
        return None
    return complex(centres.mean()), cmath.phase(turn)
