"""The models that an agent can be, one file each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sync_nodes.control.internal_model import InternalModel
from sync_nodes.plants.average import Average
from sync_nodes.plants.base import Plant, numbered_channels
from sync_nodes.plants.custom import load_plant
from sync_nodes.plants.goodwin import Goodwin
from sync_nodes.plants.holonomic import Holonomic
from sync_nodes.plants.integrator import Integrator
from sync_nodes.plants.linear import Linear
from sync_nodes.plants.unicycle import Unicycle


def make_plant(settings: Mapping[str, Any], model: InternalModel) -> Plant:
    """Build the plant that a `plant` section describes."""

    def given(*names: str) -> list[Any]:
        return [settings[name] for name in names]

    plant: Plant
    match settings["type"]:
        case "unicycle":
            return Unicycle(*given("look_ahead", "max_speed", "max_turn_rate"))
        case "holonomic":
            return Holonomic(*given("dimension", "max_speed"))
        case "average":
            # Until the filter is designed, a stand-in of the right order gives the sizes.
            zeros = settings["zeros"] or [-1.0] * (model.size - 1)
            numerator = settings["numerator"] or np.atleast_1d(np.poly(zeros)).tolist()
            return Average(model, numerator, settings["epsilon"] or 1.0, settings["dimension"])
        case "goodwin":
            plant = Goodwin(*given("b", "p"))
        case "integrator":
            plant = Integrator(settings["dimension"])
        case "linear":
            plant = Linear(*given("A", "B", "C"))
        case "external":
            plant = Plant()
            plant.states, plant.gamma = given("dimension", "gamma")
            plant.channels = numbered_channels(plant.states)
        case _:
            plant = load_plant(*given("type", "parameters"))
    plant.max_input = settings["max_input"]
    return plant
