"""A plant of which nothing is known but its size."""

from __future__ import annotations

from sync_nodes.plants.base import Plant, numbered_channels
from sync_nodes.plants.settings import DIMENSION, GenericSettings
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Flag, Number
from sync_nodes.settings.section import key, optional


class ExternalSettings(GenericSettings):
    dimension: int = key(DIMENSION)
    gamma: float | None = optional(Number("The plant's γ, for `check`, if you know it."))
    external: bool = key(Flag("Always true for this type.", True))

    def __post_init__(self) -> None:
        if not self.external:
            raise problem(self, "a plant of type external cannot have external: false")

    @property
    def has_dynamics(self) -> bool:
        return False

    def unlimited(self) -> Plant:
        plant = Plant()
        plant.states, plant.gamma = self.dimension, self.gamma
        plant.channels = numbered_channels(self.dimension)
        return plant
