"""Any plant that is no robot, behind a measurement topic and a command topic.

In a stop it is sent zero input. What it then does is up to its own dynamics and its load.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.law.stage import Feedback
from sync_nodes.agent.machine import Action, Context, Machine, Send
from sync_nodes.agent.reference.sharing import Hindrance
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control import Array
from sync_nodes.control.vector import Vector
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.state import Limits


class Measurement(NamedTuple):
    """An output that is taken as it comes."""

    output: Vector
    spread: float = 0.0
    floor: float = 0.0
    faults: tuple[Stop, ...] = ()


class ExternalPlant(Machine[Measurement]):
    """Its output arrives as plain numbers."""

    feed: Feed

    def __init__(self, settings: AgentSettings, plant: Plant, send: Send) -> None:
        topics, channels = settings.plant.topics(), len(plant.channels)
        assert topics is not None
        self.plant, self.limits, self.lead = plant, limits_of(plant), 1.0
        self.feed = Feed(topics.measurement, channels, on_reading=self._on_reading)
        self._state = np.array([settings.initial or [0.0] * plant.states])
        self._send = send
        self._command = self._zero = Vector.zero(channels)

    def estimate(self, tick: Tick) -> Measurement:
        return Measurement(Vector(self.feed.reading.values) if self.feed.reading else self._zero)

    def stops(self, now: Now) -> list[Stop]:
        """Measurements that end are `stale` after `plant.measurement_timeout`."""
        return [fault] if (fault := self.feed.fault(now)) else []

    def track(self, estimate: Measurement, context: Context) -> Action:
        if context.decision.stops or not context.is_ready:
            self._command = self._zero
            return plain_action(None, context)
        command = limited(self.plant, self._state, context.nominal.command)
        self._command = limited(self.plant, self._state, command + context.disturbance)
        return plain_action(command, context)

    def send(self, now: Now) -> None:
        self._send(self._command)

    def halt(self, now: Now) -> None:
        self._command = self._zero
        self.send(now)

    def sent_in_a_stop(self, now: Now) -> str:
        return "zero input, which need not hold it still"

    def _on_reading(self, reading: Reading | None, now: Now) -> None:
        if reading is None:
            self.halt(now)


def limits_of(plant: Plant) -> Limits:
    """Return what a plant without lag can follow."""
    return Limits(plant.speed_limit() or math.inf, math.inf, math.inf, plant.start_acceleration)


def limited(plant: Plant, state: Array, command: Vector) -> Vector:
    """Scale a command into the actuators' range, which may depend on the `state`, (1, n)."""
    load = plant.load(state, np.array([command]))
    return command if load is None else command / max(load.item(), 1.0)


def plain_action(command: Vector | None, context: Context, is_displaced: bool = False) -> Action:
    """Return the action of a plant that takes its `command` as it is; None if it is stopped."""
    applied = command or Vector.zero(len(context.nominal.command))
    was_limited = applied != context.nominal.command
    feedback = Feedback(applied, was_limited or command is None)
    return Action(feedback, applied, Hindrance(was_limited, is_displaced))
