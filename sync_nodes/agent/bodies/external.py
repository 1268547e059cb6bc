"""A plant behind a measurement topic and a command topic."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.bodies.base import Body, Orders, Send
from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Stop
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import Reading


class ExternalBody(Body):
    """One agent's plant, whose output arrives as plain numbers."""

    is_measured = True
    feed: Feed

    def __init__(self, settings: AgentSettings, plant: Plant, send: Send) -> None:
        super().__init__([settings], plant)
        topics, channels = settings.plant.topics(), len(plant.channels)
        assert topics is not None
        self.feed = Feed(topics.measurement, channels, on_reading=self._on_reading)
        self._send = send
        self._zero = self._command = [0.0] * channels

    def observe(self, step: int, now: Now) -> Array:
        return np.array([self.feed.reading.values if self.feed.reading else self._zero])

    def fault(self, agent: int, now: Now) -> Stop | None:
        return self.feed.fault(now) or self.unreachable

    def act(self, orders: Orders) -> None:
        self._command = self._zero
        if orders.held is None:
            self._command = self.limit(orders.command + orders.disturbance)[0].tolist()

    def send(self, now: Now) -> None:
        self._send(self._command)

    def halt(self, agent: int, now: Now) -> None:
        self._command = self._zero
        self.send(now)

    def _on_reading(self, reading: Reading | None, now: Now) -> None:
        if reading is None:
            self.halt(0, now)
