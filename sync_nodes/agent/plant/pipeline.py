"""The tick of a plant whose output is known exactly, or arrives as plain numbers."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.pipeline import Pipeline
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Limits, Vector


def limits_of(plant: Plant) -> Limits:
    """Return what a plant without lag can follow."""
    return Limits(plant.speed_limit() or math.inf, math.inf, math.inf, plant.start_acceleration)


class PlantPipeline(Pipeline):
    """A tick first acts on the last tick's outputs, and then reads the new one."""

    def __init__(self, settings: AgentSettings, plant: Plant) -> None:
        super().__init__(settings, plant, limits_of(plant), float(settings.acts_late))

    def reset(self) -> None:
        super().reset()
        self._has_observed = False

    def run(self, tick: Tick, disturbance: Vector) -> None:
        if self._has_observed:
            is_held = not self.law.is_ready or bool(self.decision(tick.now).stops)
            nominal = self.law.command(tick.number)
            command = self._safe(tick, nominal)
            command = [0.0] * len(command) if is_held else command
            self._was_limited = command != nominal.command
            self._act(command, disturbance, is_held)
            self.law.advance(Feedback(command, is_held or self._was_limited))
        decision = self._supervise(tick)
        output = self._measure(tick)
        goal = self._govern(tick, output, decision)
        self.law.observe(tick.number, output, goal, not decision.hides_output)
        self._has_observed = True

    @property
    @abstractmethod
    def _state(self) -> Array:
        """The plant's state, (1, n), on which its limits may depend."""

    @abstractmethod
    def _measure(self, tick: Tick) -> Vector:
        """Return the output."""

    @abstractmethod
    def _act(self, command: Vector, disturbance: Vector, is_held: bool) -> None:
        """Apply a command for one tick."""

    def _safe(self, tick: Tick, nominal: Nominal) -> Vector:
        return self._limited(nominal.command)

    def _limited(self, command: Vector) -> Vector:
        load = self.plant.load(self._state, np.array([command]))
        return command if load is None else [part / max(load.item(), 1.0) for part in command]
