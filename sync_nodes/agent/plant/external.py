"""A plant behind a measurement topic and a command topic."""

from __future__ import annotations

from operator import add

import numpy as np

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.pipeline import Send
from sync_nodes.agent.plant.pipeline import PlantPipeline
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.state import Vector


class ExternalPipeline(PlantPipeline):
    """The output arrives as plain numbers."""

    needs_company = True
    feed: Feed

    def __init__(self, settings: AgentSettings, plant: Plant, send: Send) -> None:
        super().__init__(settings, plant)
        topics, channels = settings.plant.topics(), len(plant.channels)
        assert topics is not None
        self.feed = Feed(topics.measurement, channels, on_reading=self._on_reading)
        self._send = send
        self._zero: Vector = [0.0] * channels
        self._command: Vector = self._zero

    def own_stops(self, now: Now) -> list[Stop]:
        fault = self.feed.fault(now) or self.unreachable
        return [fault] if fault else []

    def send(self, now: Now) -> None:
        self._send(self._command)

    def halt(self, now: Now) -> None:
        self._command = self._zero
        self.send(now)

    @property
    def _state(self) -> Array:
        return np.array([self.settings.initial or [0.0] * self.plant.states])

    def _measure(self, tick: Tick) -> Vector:
        return self.feed.reading.values if self.feed.reading else self._zero

    def _act(self, command: Vector, disturbance: Vector, is_held: bool) -> None:
        self._command = (
            self._zero if is_held else self._limited(list(map(add, command, disturbance)))
        )

    def _on_reading(self, reading: Reading | None, now: Now) -> None:
        if reading is None:
            self.halt(now)
