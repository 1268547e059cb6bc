"""The linear model by which an agent predicts its own plant."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from sync_nodes.control import Matrices
from sync_nodes.control.linear_model import LinearModel, shown_part
from sync_nodes.plants.base import Plant
from sync_nodes.plants.joints import Joints
from sync_nodes.plants.linear import zero_order_hold
from sync_nodes.plants.vehicles.base import Vehicle


@lru_cache(maxsize=256)
def believed_model(plant: Plant, period: float, lead: float) -> LinearModel | None:
    """Return the model of a plant that answers `lead` ticks late; None if it has none."""
    if plant.averages_inputs or (sampled := plant.linearized(period)) is None:
        return None
    if isinstance(plant, Vehicle | Joints) and lead:  # delays, lag and turning as two equal lags
        rate = 2 / (lead * period)
        a = np.array([[0, 1, 0], [0, -rate, rate], [0, 0, -rate]])
        sampled = *zero_order_hold(a, rate * np.eye(3, 1, -2), period), np.eye(1, 3)
        if isinstance(plant, Joints):
            return LinearModel(*sampled, period, takes_velocity=True, blur=lead * period)
        return LinearModel(
            *sampled,
            period,
            takes_velocity=True,
            blur=lead * period,
            is_robot=True,
            quickest_gust=plant.quickest_gust,
        )
    sampled = ticks_late(shown_part(sampled), round(lead))
    return LinearModel(*sampled, period, plant.input_is_velocity, blur=lead * period)


def ticks_late(plant: Matrices, ticks: int) -> Matrices:
    """Put some ticks of delay before a plant's input."""
    a, b, c = plant
    n, m = b.shape
    if not ticks:
        return plant
    late = np.eye(n + ticks * m, k=m)
    late[:n] = np.pad(np.hstack([a, b]), ((0, 0), (0, (ticks - 1) * m)))
    return late, np.eye(len(late), m, m - len(late)), np.pad(c, ((0, 0), (0, ticks * m)))
