"""What an agent aims at besides its neighbours: a reference, or an input to average."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.peer import Peer
from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.ros.io.sources import Source
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.settings.kinds import Settings


class Reference:
    """A pinned agent's target: scripted, or led by a topic."""

    def __init__(self, node: FleetNode, channels: int) -> None:
        settings = self._settings = node.settings.reference
        self._channels = channels
        self._position = np.array(settings.position) if settings.position else None
        self._driven = 0
        self._source = None
        if settings.topic:
            if channels > 3 and not settings.message_type.startswith("float64"):
                raise SettingsError(
                    "a pose or twist leads at most 3 channels; change reference.message_type"
                )
            self._source = _source(
                node, node.fleet_topic(settings.topic), settings, "reference", channels
            )

    def at(self, peer: Peer) -> Array:
        """Return the target at the peer's tick, (m,)."""
        group = peer.group
        if self._source is None:
            return group.reference_at(peer.driven)
        # A target that outran the robot would go on pulling it after the stick is let go.
        is_free = group.limited is None or not group.limited[0]
        moved, self._driven = is_free and peer.driven > self._driven, peer.driven
        here = group.y[0] - group.offsets[0]  # until it is told, the agent is content where it is
        if self._source.reading:
            values = np.array(self._source.reading.values[: self._channels])
            if "twist" not in self._settings.message_type:
                self._position = values
            elif moved and self._source.is_fresh() and peer.valid_from < peer.tick:
                self._position = (
                    here if self._position is None else self._position
                ) + group.period * values
        return here if self._position is None else self._position

    def trouble(self) -> str | None:
        """Explain why the topic is not followed. Silence after a message is no fault."""
        source = self._source
        return source.trouble() if source and (source.fault or not source.reading) else None


class Input:
    """The value that an agent adds to the average: built in, or from a sensor's topic."""

    def __init__(self, node: FleetNode, channels: int) -> None:
        settings = node.settings.input
        self._source = (
            _source(node, settings.topic, settings, "input", channels) if settings.topic else None
        )

    def at(self, peer: Peer) -> Array | None:
        """Return the input at the peer's tick, (1, m); None while the sensor is silent."""
        assert peer.group.inputs is not None
        built_in = peer.group.inputs.at(peer.step)
        if self._source is None:
            return built_in
        return (
            built_in + self._source.reading.values
            if self._source.reading and self._source.is_fresh()
            else None
        )

    def trouble(self) -> str | None:
        """Explain why the sensor is left out."""
        return self._source.trouble() if self._source and not self._source.is_fresh() else None


def _source(node: FleetNode, topic: str, settings: Settings, section: str, channels: int) -> Source:
    setting = f"{section}.message_type"
    return Source(
        node,
        topic,
        settings.message_type,
        setting=setting,
        timeout=settings.timeout,
        size=channels,
        frame=node.settings.plant.get("frame"),
    )
