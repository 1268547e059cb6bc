"""Plants of one kind whose values differ, stepped as if they were one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.plants.base import Plant
from sync_nodes.plants.settings import PlantSettings


class UnequalPlants(Plant):
    """Row k of every array belongs to `plants[k]`. Equal plants are stepped together."""

    def __init__(self, plants: Sequence[PlantSettings], model: InternalModel) -> None:
        rows: dict[str, list[int]] = {}
        for row, each in enumerate(plants):
            rows.setdefault(repr(each), []).append(row)
        self._groups = [(np.array(each), plants[each[0]].build(model)) for each in rows.values()]
        first = self._groups[0][1]
        self.states, self.channels = first.states, first.channels
        self.max_input, self.output_noise = first.max_input, first.output_noise

    def output(self, x: Array) -> Array:
        y = np.empty((len(x), len(self.channels)))
        for rows, plant in self._groups:
            y[rows] = plant.output(x[rows])
        return y

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        following = np.empty(x.shape)
        for rows, plant in self._groups:
            following[rows] = plant.step(x[rows], command[rows], disturbance[rows], period)
        return following
