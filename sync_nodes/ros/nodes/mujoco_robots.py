"""The node that offers MuJoCo robots as any driver would: poses, cmd_vel and /clock."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Twist
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from sync_nodes.errors import SettingsError
from sync_nodes.ros.io.diagnostics import stamp_message
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario import parameters
from sync_nodes.settings.parameter_files import Overrides
from sync_nodes.simulation.mujoco_world import SlopeWorld
from sync_nodes.wire.cdr import KINDS, NANOSECONDS

_STEP = NANOSECONDS // 100
_STEPS_A_POSE = 3  # 33 Hz: on purpose not the controller's rate


class MujocoRobots(FleetNode[parameters.MujocoSettings]):
    """Wheeled robots with unequal wheels on a slope."""

    NAME = "mujoco_robots"
    PARAMETERS = parameters.MUJOCO_ROBOTS

    def __init__(self, overrides: Overrides, namespace: str | None) -> None:
        super().__init__(overrides, namespace)
        settings = self.settings
        if len(settings.poses) != 3 * len(settings.agents):
            raise SettingsError("poses must have x, y and yaw for each of the agents")
        self._world = SlopeWorld(
            np.reshape(settings.poses, (-1, 3)), settings.slope, settings.mismatch
        )
        self._steps = 0
        self._clock_out = self.create_publisher(Clock, "/clock", 1)
        self._poses = []
        for robot, name in enumerate(settings.agents):
            self._poses.append(self.create_publisher(PoseStamped, f"{name}/pose", qos.SENSOR))
            self.listen(Twist, f"{name}/cmd_vel", partial(self._on_command, robot), qos.COMMAND)
        self.every(_STEP / NANOSECONDS / settings.speed, self._step)

    def _on_command(self, robot: int, raw: bytes) -> None:
        twist = KINDS["twist"].read(raw).values
        if math.isfinite(sum(twist)):
            self._world.drive(robot, twist[0], twist[5])

    def _step(self) -> None:
        self._world.step(_STEP / NANOSECONDS)
        self._steps += 1
        stamp = stamp_message(self._steps * _STEP)
        if self._steps % _STEPS_A_POSE == 0:
            for robot, publisher in enumerate(self._poses):
                x, y, z, qw, qx, qy, qz = self._world.pose(robot)
                pose = Pose(
                    position=Point(x=x, y=y, z=z), orientation=Quaternion(x=qx, y=qy, z=qz, w=qw)
                )
                publisher.publish(
                    PoseStamped(header=Header(stamp=stamp, frame_id="map"), pose=pose)
                )
        self._clock_out.publish(Clock(clock=stamp))


NODE = MujocoRobots
