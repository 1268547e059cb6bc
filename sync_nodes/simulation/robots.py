"""Simulated bases behind the drivers that real ones have."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from sync_nodes.agent.bodies.base import Advice, Body, Orders
from sync_nodes.agent.bodies.model import IdealRobots, ModelBody
from sync_nodes.agent.bodies.robot import RobotBody
from sync_nodes.agent.clock import Now
from sync_nodes.agent.states import Stop
from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.plants.base import Plant
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.wire.cdr import NANOSECONDS, Reading

_STANDING = 2.0  # seconds for which the robots have been reporting when the run begins
_EPOCH = 100.0  # so that no stamp is zero or less


def simulated_body(members: Sequence[AgentSettings], plant: Plant) -> Body:
    """Return what stands in for the agents' plants."""
    if not isinstance(plant, Robot):
        return ModelBody(members, plant)
    return (
        SimulatedRobots(members, plant) if members[0].is_real_robot else IdealRobots(members, plant)
    )


class SimulatedRobots(RobotBody):
    """Robots and their drivers live in the run's own time, so a late tick changes nothing."""

    def __init__(self, members: Sequence[AgentSettings], robot: Robot) -> None:
        sends = [partial(self._command, i) for i in range(len(members))]
        super().__init__(members, robot, sends)
        self.feed = None
        self._members, self._robot = members, robot
        self._initial = [Pose(complex(x, y), sum(z), yaw) for x, y, *z, yaw in self.x.tolist()]
        self._calm = np.zeros_like(self.x[:, 1:])
        self._frame = (robot.settings.frame or "map").encode()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self.bases: list[SimulatedBase] = []
        self._step, self._now = -1, _now_at(0.0)
        self._pushes = self._calm.tolist()

    @property
    def poses(self) -> Array:
        return self._as_states([base.pose for base in self.bases] or self._initial)

    def sense(self, stamp: int, step: int, now: Now, enabled: Sequence[bool]) -> None:
        time = step * self.period
        if not self.bases or not 0 <= step - self._step <= 1:  # the start, or after a gap
            poses = [base.pose for base in self.bases] or self._initial
            self.reset()
            self.bases = [
                SimulatedBase(member, self._robot.steers, pose, time - _STANDING)
                for member, pose in zip(self._members, poses, strict=True)
            ]
        self._step, self._now = step, _now_at(time)
        for i, base in enumerate(self.bases):
            feed = self.drivers[i].poses.feed
            for arrival, taken, pose in base.run_until(time, self._pushes[i]):
                feed.take(self._reading(i, taken, pose), _now_at(arrival))
        super().sense(self._now.ros, step, self._now, enabled)

    def fault(self, agent: int, now: Now) -> Stop | None:
        return super().fault(agent, self._now)

    def act(self, orders: Orders) -> Advice:
        self._pushes = orders.disturbance.tolist()
        orders.disturbance = self._calm
        advice = super().act(orders)
        super().send(self._now)
        return advice

    def send(self, now: Now) -> None:
        """Each tick's commands have gone out with it."""

    def halt(self, agent: int, now: Now) -> None:
        super().halt(agent, self._now)

    def _command(self, robot: int, values: Sequence[float]) -> None:
        if self.bases:
            self.bases[robot].command(values)

    def _reading(self, robot: int, time: float, pose: Pose | None) -> Reading:
        """Report a pose as the robot's own driver would: from its odometry's origin."""
        values: tuple[float, ...] = (0.0,) * 7
        if pose is not None:
            x, y, turned = self._members[robot].odom_origin or (0.0, 0.0, 0.0)
            xy, half = (pose.xy - complex(x, y)) * cmath.rect(1, -turned), (pose.yaw - turned) / 2
            values = xy.real, xy.imag, pose.z, 0.0, 0.0, math.sin(half), math.cos(half)
        return Reading(_now_at(time).ros, self._frame, values)


def _now_at(time: float) -> Now:
    return Now(round((_EPOCH + time) * NANOSECONDS), _EPOCH + time)
