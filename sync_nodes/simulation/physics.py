"""Robots in an outside simulator, with the latency, noise and faults of real drivers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.simulation.gazebo.simulator import Gazebo
from sync_nodes.simulation.irsim_room import Room
from sync_nodes.simulation.rotorpy_sky import Sky
from sync_nodes.simulation.simulator import Simulator
from sync_nodes.wire.scan import Scan

SIMULATORS: dict[str, type[Simulator]] = {"irsim": Room, "rotorpy": Sky, "gazebo": Gazebo}
_APART = 1.0  # s without contact, after which another one is counted
_MOST_CONTACTS = 200
_MOTOR_TIMEOUT = 2.0  # s without a command, after which a Crazyflie's firmware stops its motors


class PhysicsBase(SimulatedBase):
    """A base that the simulator moves. Between two of its steps, the pose is interpolated."""

    def __init__(self, settings: AgentSettings, pose: Pose, time: float) -> None:
        super().__init__(settings, pose, time)
        self.arrive(pose, pose, time)
        self._is_armed = self._is_killed = False

    @property
    def is_commanded(self) -> bool:
        """Whether commands have come of late."""
        return self._is_armed and self.time <= self._commanded_at + _MOTOR_TIMEOUT

    def command(self, values: Sequence[float]) -> None:
        self._is_killed &= self.is_commanded
        self._is_armed = True
        super().command(values)

    def kill(self) -> None:
        """Stop a drone's motors, until its commands have paused."""
        self._is_killed = True

    def mean_setpoint(self, end: float) -> Twist | None:
        """Return the average of what the base is told until `end`; None if its motors are off."""
        is_unattended = not self.is_commanded and "cut" not in self._active
        is_off = self._is_killed or (is_unattended if self._is_armed else self.pose.z <= 0)
        if "blocked" in self._active or (is_off and not self._vehicle.can_stand):
            return None
        setpoint, since, total = self._setpoint, self.time, np.zeros(4)
        for due, command in self._commands:
            if due < end:
                total += np.multiply(setpoint.values(), max(due - since, 0.0))
                setpoint, since = self._through_wheels(command), max(due, since)
        total += np.multiply(setpoint.values(), end - since)
        x, y, climb, turn = (total / (end - self.time)).tolist()
        return Twist(complex(x, y), climb, turn)

    def arrive(self, pose: Pose, odometry: Pose, time: float) -> None:
        """Take in where the simulator has moved it, and where it believes that it is."""
        self._goal, self._goal_at = pose, time
        self._slipped = odometry.xy - pose.xy, odometry.turned_since(pose)

    def _measured(self) -> Pose:
        xy, z, yaw = super()._measured()
        return Pose(xy + self._slipped[0], z, yaw + self._slipped[1])

    def _move(self, until: float, wind: complex, updraught: float) -> None:
        share = min((until - self.time) / max(self._goal_at - self.time, 1e-9), 1.0)
        (xy, z, yaw), turn = self.pose, self._goal.turned_since(self.pose)
        self.pose = Pose(
            xy + share * (self._goal.xy - xy),
            z + share * (self._goal.z - z),
            yaw + share * turn,
        )
        self.time = until


class Physics:
    """Steps a simulator once a tick. Each of the `bases` must then be run until that time.

    Args:
        start: the bases' time, at which they have yet to move.

    Attributes:

        contacts: each time that a robot has touched something, as a summary lists it.
    """

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings], start: float) -> None:
        settings = scenario.settings
        self.simulator = SIMULATORS[str(settings.simulator)](scenario, members)
        self.bases = [
            PhysicsBase(each, self.simulator.pose(k), start) for k, each in enumerate(members)
        ]
        self.contacts: list[dict[str, Any]] = []
        self._touched_at: dict[tuple[str, str], float] = {}
        self._scan_rate = self.simulator.lidar.rate * bool(settings.obstacles)
        self._count = -math.inf
        self._scans: list[Scan] = []

    def step(self, end: float, winds: Sequence[Sequence[float]], run_time: float) -> None:
        """Move on to `end` on the bases' clock, which is `run_time` for the obstacles."""
        commands = [base.mean_setpoint(end) for base in self.bases]
        self.simulator.step(commands, winds, run_time)
        for k, base in enumerate(self.bases):
            base.arrive(self.simulator.pose(k), self.simulator.odometry(k), end)
        for robot, other in self.simulator.contacts():
            is_new = end > self._touched_at.get((robot, other), -math.inf) + _APART
            if is_new and len(self.contacts) < _MOST_CONTACTS:
                self.contacts.append({"agent": robot, "with": other, "time": run_time})
            self._touched_at[robot, other] = end

    def scans(self, time: float, stamp: int) -> list[Scan]:
        """Take scans if they are due at a `time` of the bases. Return those of the last step."""
        before, self._count = self._count, math.floor(time * self._scan_rate + 1e-9)
        arrived, self._scans = self._scans, []
        if self._scan_rate and self._count != before:
            taken = (self.simulator.scan(k, stamp) for k in range(len(self.bases)))
            self._scans = [scan for scan in taken if scan]
        return arrived

    def close(self) -> None:
        """End the simulator."""
        self.simulator.close()
