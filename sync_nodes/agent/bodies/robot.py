"""Robots that are known only through their poses."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.bodies.base import Advice, Body, Orders, Send
from sync_nodes.agent.bodies.driver import Driver
from sync_nodes.agent.clock import Now
from sync_nodes.agent.states import Stop
from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.control.filling import filler
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings


class RobotBody(Body):
    """Joins one `Driver` a robot to the group's arrays."""

    is_measured = True
    twists: Array

    def __init__(
        self, members: Sequence[AgentSettings], robot: Robot, sends: Sequence[Send]
    ) -> None:
        super().__init__(members, robot)
        self.drivers = [Driver(*each) for each in zip(members, sends, strict=True)]
        self.feed = self.drivers[0].poses.feed
        self.twists = np.zeros((len(members), 4))
        self._fill_twist = [filler(row) for row in self.twists]
        self._learns = members[0].controller.reject.learn > 0
        self._ahead, self._sensed = robot.look_ahead, [Pose()] * len(members)
        self._flies = len(robot.channels) > 2

    def reset(self) -> None:
        for driver in self.drivers:
            driver.reset()

    def sense(self, stamp: int, step: int, now: Now, enabled: Sequence[bool]) -> None:
        poses = [
            driver.sense(stamp, now, is_enabled)
            for driver, is_enabled in zip(self.drivers, enabled, strict=True)
        ]
        self.x, self._sensed = self._as_states(poses), poses
        if self._learns:
            self.pushed = self._as_states([driver.pushed() for driver in self.drivers])[:, :-1]

    def observe(self, step: int, now: Now) -> Array:
        if not self._ahead:
            return self.x[:, :-1]
        return np.array([[xy + cmath.rect(self._ahead, yaw)] for xy, _, yaw in self._sensed]).view(
            float
        )

    def fault(self, agent: int, now: Now) -> Stop | None:
        return self.drivers[agent].fault(now) or self.unreachable

    def footprints(self, outputs: Array) -> list[tuple[Sequence[float], int]]:
        return [driver.footprint() for driver in self.drivers]

    def lead(self) -> Array:
        return np.array([d.robot.lead(d.response, self.period) for d in self.drivers])

    def warning(self, agent: int) -> str | None:
        return self.drivers[agent].poses.warning()

    def is_parked(self, agent: int) -> bool:
        return self.drivers[agent].parking.is_parked

    def capabilities(self) -> Array:
        return np.array(
            [
                (d.robot.top_speed, d.response.acceleration, 1 / d.latency, d.robot.gentle)
                for d in self.drivers
            ]
        )

    def limit(self, command: Array) -> Array:
        rows = zip(command.tolist(), self.drivers, strict=True)
        loads = [math.hypot(*row) / driver.robot.top_speed for row, driver in rows]
        return command if max(loads) <= 1 else command / np.maximum(loads, 1.0)[:, None]

    def act(self, orders: Orders) -> Advice:
        held, speeds = orders.held, orders.speeds or {}
        wishes, pushes = orders.command.tolist(), orders.disturbance.tolist()
        frozen, mistaken = [], []
        for i, driver in enumerate(self.drivers):
            if held is not None and held[i]:
                driver.rest()
            else:
                error = math.hypot(*orders.error[i])
                driver.drive(wishes[i], pushes[i], error, orders.slots[i], speeds.get(i))
            self._fill_twist[i](*driver.command_values())
            frozen.append(not driver.may_learn)
            if driver.was_mistaken():
                mistaken.append(i)
        return Advice(np.array(frozen) if any(frozen) else None, mistaken)

    def send(self, now: Now) -> None:
        for driver in self.drivers:
            driver.send(now)

    def halt(self, agent: int, now: Now) -> None:
        self.drivers[agent].halt(now)

    def acknowledge(self, agent: int) -> None:
        self.drivers[agent].acknowledge()

    def set_cleared(self, agent: int, cleared: bool) -> None:
        self.drivers[agent].set_cleared(cleared)

    def _as_states(self, poses: Sequence[Pose]) -> Array:
        if self._flies:
            return np.array([(xy.real, xy.imag, z, yaw) for xy, z, yaw in poses])
        return np.array([(xy.real, xy.imag, yaw) for xy, _, yaw in poses])
