"""Vehicles of other people's simulators, each with `step(command)` and `pose()`."""

import math

import numpy as np

import sync_nodes
from support.rooms import room
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.scenario.wind import Wind
from sync_nodes.simulation.air import Air
from sync_nodes.simulation.irsim_room import Room
from sync_nodes.simulation.rotorpy_sky import Crazyflie

STEP = 0.01


class InIrsim:
    def __init__(self, lag=0.15):
        data = room([], "line", 1, rate=1 / STEP, world={"preset": "ideal", "lag": lag})
        scenario = sync_nodes.Scenario(data | {"obstacles": None})
        self._room = Room(scenario, agent_settings(scenario))

    def step(self, command):
        self._room.step([Twist(complex(command[0]), 0.0, command[3])], [()], 0.0)

    def pose(self):
        xy, z, yaw = self._room.pose(0)
        return [xy.real, xy.imag, z, yaw]


class InMujoco:
    def __init__(self):
        from sync_nodes.simulation.mujoco_world import SlopeWorld

        self._world = SlopeWorld(np.zeros((1, 3)), 0.0, 0.0)
        self._world.step(1.0)

    def step(self, command):
        self._world.drive(0, command[0], command[3])
        self._world.step(STEP)

    def pose(self):
        x, y, _, w, _, _, z = self._world.pose(0)
        return [x, y, 0.0, 2 * math.atan2(z, w)]


class InRotorpy:
    """A Crazyflie under RotorPy's own velocity loop, which takes world-frame velocities."""

    def __init__(self, position=(0, 0, 1), wind=(0, 0, 0)):
        self._drone = Crazyflie(position, Air(Wind(constant=list(wind)), 0, ""))

    def step(self, command):
        self._drone.step(command[:3], STEP)

    def pose(self):
        xy, z, yaw = self._drone.pose
        return [xy.real, xy.imag, z, yaw]
