"""The target of pinned agents: scripted, or led by a topic."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Level, Stop
from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import Target


class Reference:
    """A target that moves at a constant velocity while the fleet is enabled."""

    feed: Feed | None = None

    def __init__(self, settings: Target, channels: int, period: float) -> None:
        self._start = np.array(settings.position or [0.0] * channels)
        self._velocity = np.array(settings.velocity or [0.0] * channels)
        self._period = period
        self.feedforward = self._velocity if settings.feedforward else None

    def at(self, driven: int, here: Array, may_move: bool, now: Now) -> Array:
        """Return the target after `driven` steps, (m,). The pinned agent's output is `here`."""
        return self._start + driven * self._period * self._velocity

    def fault(self, now: Now) -> Stop | None:
        """Explain why the topic is not followed. Silence after a message is no fault."""
        feed = self.feed
        fault = feed.fault(now) if feed and (feed.refusal or not feed.reading) else None
        return fault and fault._replace(level=Level.WARN)


class TopicReference(Reference):
    """A target whose position, or whose velocity, arrives on a topic."""

    feed: Feed

    def __init__(self, agent: AgentSettings, settings: Target, channels: int) -> None:
        super().__init__(settings, channels, 1 / agent.rate)
        source = settings.incoming()
        assert source is not None
        if channels > 3 and not source.kind.startswith("float64"):
            raise SettingsError(
                "a pose or twist leads at most 3 channels; change reference.message_type"
            )
        self.feed = Feed(source, channels, frame=agent.plant.shared_frame)
        self._is_joystick = settings.is_joystick
        self._position = self._start if settings.position else None
        self._driven = 0

    def at(self, driven: int, here: Array, may_move: bool, now: Now) -> Array:
        moved, self._driven = may_move and driven > self._driven, driven
        # Until it is told, the agent is content where it is.
        position = here if self._position is None else self._position
        if self.feed.reading:
            values = np.array(self.feed.reading.values[: len(here)])
            if not self._is_joystick:
                self._position = position = values
            elif moved and self.feed.is_fresh(now):
                self._position = position = position + self._period * values
        return position
