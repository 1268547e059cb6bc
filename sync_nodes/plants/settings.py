"""The `plant` section: what every type of plant declares, and the keys that many share."""

from __future__ import annotations

from typing import NamedTuple

from sync_nodes.control.internal_model import InternalModel
from sync_nodes.plants.base import Plant
from sync_nodes.settings.common import MAX_CHANNELS, TOPIC, VALUE_TYPES
from sync_nodes.settings.kinds import REQUIRED, Choice, Flag, Number, Whole
from sync_nodes.settings.section import Section, key, optional

DIMENSION = Whole("Number of outputs.", 1, low=1, high=MAX_CHANNELS)


class Incoming(NamedTuple):
    """One of the user's topics that an agent reads."""

    topic: str
    kind: str  # one of the wire's `KINDS`, or tf
    setting: str  # the key that chooses `kind`, to name when the type is wrong
    timeout: float

    @property
    def all_topics(self) -> list[str]:
        """The topic; for TF also the static one, and unless it is named, the shared ones."""
        if self.kind != "tf":
            return [self.topic]
        topics = [self.topic, "/tf"] if self.topic == "tf" else [self.topic]
        return [topic + suffix for topic in topics for suffix in ("", "_static")]


class Outgoing(NamedTuple):
    """The topic on which a plant takes its commands."""

    topic: str
    kind: str  # one of the wire's `KINDS`, or the name of an autopilot's own type
    other_kind: str  # how to get the other type, for a plant that listens for that
    frame: str = ""


class Topics(NamedTuple):
    """How an external plant is reached."""

    measurement: Incoming
    command: Outgoing


class PlantSettings(Section):
    """One type of plant's keys."""

    type: str = key(Choice("The kind of plant.", REQUIRED))

    def build(self, model: InternalModel) -> Plant:
        """Return the plant."""
        raise NotImplementedError

    def topics(self) -> Topics | None:
        """Say how the plant is reached, if something else is the plant."""
        return None

    def open_keys(self, model: InternalModel) -> list[str]:
        """List the keys that must be chosen from the whole fleet before an agent can run."""
        return []

    @property
    def shared_frame(self) -> str | None:
        """The frame_id that poses must have, if one is demanded."""
        return None

    @property
    def has_dynamics(self) -> bool:
        """Whether the plant can be simulated."""
        return True


class ReachableSettings(PlantSettings):
    """A plant that may be external."""

    external: bool = key(Flag("Something else is the plant, reached through topics.", False))
    measurement_timeout: float = key(
        Number("Stop after this many seconds without a measurement.", 0.5, above=0)
    )


class GenericSettings(ReachableSettings):
    """A plant whose input and output are plain numbers."""

    max_input: float | None = optional(Number("Largest norm of the command.", above=0))
    noise: float = key(
        Number("Standard deviation of a measured output: simulated, and allowed for.", 0, low=0)
    )
    measurement_topic: str = key(
        TOPIC.described("Where an external plant's output arrives.", "measurement")
    )
    command_topic: str = key(TOPIC.described("Where an external plant's input goes.", "command"))
    message_type: str = key(
        Choice("The std_msgs type of both topics.", VALUE_TYPES[1], VALUE_TYPES)
    )

    def unlimited(self) -> Plant:
        """Return the plant without its input limit."""
        raise NotImplementedError

    def build(self, model: InternalModel) -> Plant:
        plant = self.unlimited()
        plant.max_input, plant.output_noise = self.max_input, self.noise
        return plant

    def topics(self) -> Topics | None:
        if not self.external:
            return None
        kind, setting = self.message_type, "plant.message_type"
        return Topics(
            Incoming(self.measurement_topic, kind, setting, self.measurement_timeout),
            Outgoing(self.command_topic, kind, f"change {setting}"),
        )
