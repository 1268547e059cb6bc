"""Plants that are only equations, stepped by their agents."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.bodies.base import Body, Orders
from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Level, Stop
from sync_nodes.control import Array
from sync_nodes.control.signals import Signal, Signals
from sync_nodes.plants.base import Plant
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings


class ModelBody(Body):
    """Ideal plants, and the averaging filter. The plant of an absent agent stands still."""

    def __init__(self, members: Sequence[AgentSettings], plant: Plant) -> None:
        super().__init__(members, plant)
        first, channels = members[0], len(plant.channels)
        self._initial = self.x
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
            if sensor := first.input.incoming():
                self.feed = Feed(sensor, channels)

    def reset(self) -> None:
        self.x = self._initial

    def observe(self, step: int, now: Now) -> Array:
        if self._signals:
            self.inputs = self._signals.at(step)
            if self.feed and self.feed.reading:
                self.inputs = self.inputs + self.feed.reading.values
        outputs = self.plant.output(self.x)
        return outputs + self._noise.at(step) if self._noise else outputs

    def fault(self, agent: int, now: Now) -> Stop | None:
        fault = self.feed.fault(now) if self.feed else None
        return fault and fault._replace(level=Level.WARN)  # it only leaves the average

    def act(self, orders: Orders) -> None:
        command, disturbance, before = orders.command, orders.disturbance, self.x
        if self._in_flight is not None:
            command, self._in_flight = self._in_flight, command
        if self.inputs is not None:
            disturbance = disturbance + self.inputs
        self.x = self._step(command, disturbance)
        if orders.absent is not None:
            self.x[orders.absent] = before[orders.absent]

    def _step(self, command: Array, disturbance: Array) -> Array:
        return self.plant.step(self.x, command, disturbance, self.period)


class IdealRobots(ModelBody):
    """Robots that follow every command at once, and know their own state."""

    def __init__(self, members: Sequence[AgentSettings], robot: Robot) -> None:
        super().__init__(members, robot)
        self._robot, self.twists = robot, np.zeros((len(members), 4))

    def _step(self, command: Array, disturbance: Array) -> Array:
        self.twists = self._robot.twist(self.x, command, self.period)
        return self._robot.move(self.x, self.twists, disturbance, self.period)
