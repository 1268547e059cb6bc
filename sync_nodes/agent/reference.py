"""What a pinned agent is told of the target: a script, or a topic."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Level, Stop
from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import Target
from sync_nodes.wire.cdr import Reading

_GOAL_SMOOTHING = 0.5  # seconds over which a moving goal's velocity is averaged


class Reference:
    """A target that moves at a constant velocity while the fleet is enabled."""

    feed: Feed | None = None

    def __init__(self, settings: Target, channels: int, period: float) -> None:
        self.settings = settings
        self._start = np.array(settings.position or [0.0] * channels)
        self._velocity = np.array(settings.velocity or [0.0] * channels)
        self._period = period
        self.feedforward = self._velocity if settings.feedforward else None

    def at(self, driven: int, here: Array, may_move: bool, now: Now) -> Array:
        """Return an unshared target after `driven` steps. The agent's output is `here`."""
        return self._start + driven * self._period * self._velocity

    def first(self, driven: int) -> Array | None:
        """Return where a shared target starts; None for wherever the fleet is."""
        return self._start + driven * self._period * self._velocity

    def demand(self, now: Now) -> tuple[Array | None, Array]:
        """Return the goal that a shared target should go to, if any, and the velocity to keep."""
        return None, self._velocity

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
        self.feed = Feed(source, channels, frame=agent.plant.shared_frame, on_reading=self._hear)
        self._position = self.first(0)
        self._driven = 0
        self._values: Array | None = None
        self._heard_at = -math.inf
        self._still = self._velocity
        self._fastest = 2 * (getattr(agent.plant, "max_speed", None) or math.inf)

    def at(self, driven: int, here: Array, may_move: bool, now: Now) -> Array:
        moved, self._driven = may_move and driven > self._driven, driven
        # Until it is told, the agent is content where it is.
        position = here if self._position is None else self._position
        if self._values is not None:
            if not self.settings.is_joystick:
                self._position = position = self._values
            elif moved and self.feed.is_fresh(now):
                self._position = position = position + self._period * self._values
        return position

    def first(self, driven: int) -> Array | None:
        return self._start if self.settings.position else None

    def demand(self, now: Now) -> tuple[Array | None, Array]:
        if self._values is None or not self.feed.is_fresh(now):
            return None if self.settings.is_joystick else self._values, self._still
        if self.settings.is_joystick:
            return None, self._values
        return self._values + self._velocity * (now.steady - self._heard_at), self._velocity

    def _hear(self, reading: Reading | None, now: Now) -> None:
        """A goal that is sent often, and moves as a robot could, has a velocity."""
        if reading is None:
            return
        values, seconds = np.array(reading.values[: len(self._start)]), now.steady - self._heard_at
        if self._values is not None and seconds < self.settings.timeout:
            step = values - self._values
            if math.hypot(*step) > self._fastest * max(seconds, 0.1):
                self._velocity = self._still
            else:
                weight = 1 / max(_GOAL_SMOOTHING, seconds)
                self._velocity = self._velocity + weight * (step - seconds * self._velocity)
        else:
            self._velocity = self._still
        self._values, self._heard_at = values, now.steady
