"""The models that an agent can be. A new one is a file with its keys, and a line in `PLANTS`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sync_nodes.plants.average import AverageSettings
from sync_nodes.plants.custom import CustomSettings
from sync_nodes.plants.double_integrator import DoubleIntegratorSettings
from sync_nodes.plants.external import ExternalSettings
from sync_nodes.plants.goodwin import GoodwinSettings
from sync_nodes.plants.integrator import IntegratorSettings
from sync_nodes.plants.joints import JointsSettings
from sync_nodes.plants.linear import LinearSettings
from sync_nodes.plants.settings import PlantSettings
from sync_nodes.plants.vehicles.holonomic import HolonomicSettings
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.plants.vehicles.unicycle import UnicycleSettings
from sync_nodes.settings.kinds import REQUIRED
from sync_nodes.settings.section import Record, Variants, record

PLANTS: dict[str, type[PlantSettings]] = {
    "goodwin": GoodwinSettings,
    "integrator": IntegratorSettings,
    "double_integrator": DoubleIntegratorSettings,
    "linear": LinearSettings,
    "average": AverageSettings,
    "unicycle": UnicycleSettings,
    "holonomic": HolonomicSettings,
    "quadrotor": QuadrotorSettings,
    "joints": JointsSettings,
    "external": ExternalSettings,
}


class _PlantVariants(Variants[PlantSettings]):
    """The built-in types, and the user's own class."""

    def variant(self, word: Any, path: str = "") -> Record[PlantSettings]:
        if ":" in str(word):
            return record(CustomSettings, shorthand="type")
        return super().variant(word, path)

    def variants(self) -> dict[str, Record[PlantSettings]]:
        return super().variants() | {"FILE.py:Class": self.variant(":")}

    def parse(self, value: Any, path: str) -> PlantSettings:
        keys = value if isinstance(value, Mapping) else {"type": value}
        if isinstance(kind := keys.get("type"), type):  # from Python, as in a notebook
            value = {**keys, "type": f"{kind.__module__}:{kind.__name__}"}
        return super().parse(value, path)


PLANT = _PlantVariants("What each agent is.", REQUIRED, selector="type", sections=PLANTS)
