"""Plants that are only equations, on arrays: one in a live agent, or all of a simulated fleet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.signals import Signal, Signals
from sync_nodes.plants.base import Plant
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings


class Models:
    """Ideal plants, and the averaging filter. The plant of an absent agent stands still.

    Attributes:
        x: (N, n), the states.
        inputs: (N, m), what is being averaged, if anything is.
    """

    def __init__(self, members: Sequence[AgentSettings], plant: Plant) -> None:
        first, channels = members[0], len(plant.channels)
        self.plant, self._period = plant, 1 / first.rate
        self.x = np.array([member.initial or [0.0] * plant.states for member in members])
        self.inputs: Array | None = None
        # An external plant gets its command a tick later; its stand-in should show that.
        self._in_flight = np.zeros((len(members), channels)) if first.is_external else None
        self._signals = self._noise = None
        if plant.output_noise:
            noise = {str(member.name): Signal(noise=[plant.output_noise]) for member in members}
            self._noise = Signals(noise, channels, first.rate, (first.seed, "noise"))
        if plant.averages_inputs:
            signals = {str(member.name): member.input for member in members}
            self._signals = Signals(signals, channels, first.rate, (first.seed, "input"))
            self.inputs = self._signals.at(0)

    def observe(self, step: int, sensed: Sequence[float] | None = None) -> Array:
        """Return the outputs at a step, (N, m). What a sensor has `sensed` adds to the inputs."""
        if self._signals:
            self.inputs = self._signals.at(step) + sensed if sensed else self._signals.at(step)
        outputs = self.plant.output(self.x)
        return outputs + self._noise.at(step) if self._noise else outputs

    def act(self, command: Array, disturbance: Array, absent: Array | None) -> None:
        """Apply the commands for one tick."""
        before = self.x
        if self._in_flight is not None:
            command, self._in_flight = self._in_flight, command
        if self.inputs is not None:
            disturbance = disturbance + self.inputs
        self.x = self._step(command, disturbance)
        if absent is not None:
            self.x[absent] = before[absent]

    def _step(self, command: Array, disturbance: Array) -> Array:
        return self.plant.step(self.x, command, disturbance, self._period)


class IdealRobots(Models):
    """Robots that follow every command at once, and know their own state.

    Attributes:
        twists: (N, 4), the last commands.
    """

    plant: Vehicle

    def __init__(self, members: Sequence[AgentSettings], vehicle: Vehicle) -> None:
        super().__init__(members, vehicle)
        self.twists = np.zeros((len(members), 4))

    def _step(self, command: Array, disturbance: Array) -> Array:
        self.twists = self.plant.twist(self.x, command, self._period)
        return self.plant.move(self.x, self.twists, disturbance, self._period)


def models_of(members: Sequence[AgentSettings], plant: Plant) -> Models:
    """Return the ideal models of some agents."""
    return IdealRobots(members, plant) if isinstance(plant, Vehicle) else Models(members, plant)
