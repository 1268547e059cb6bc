"""Vehicles of other people's simulators, each with `step(command, seconds)` and `pose()`."""

import math

import numpy as np

import sync_nodes
from support.rooms import room
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.simulation.irsim_room import Room

STEP = 0.01


class InIrsim:
    def __init__(self, lag=0.15):
        data = room([], "line", 1, rate=1 / STEP, world={"preset": "ideal", "lag": lag})
        scenario = sync_nodes.Scenario(data | {"obstacles": None})
        self._room = Room(scenario.settings.world, agent_settings(scenario), STEP, [])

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
        from rotorpy.vehicles.crazyflie_params import quad_params
        from rotorpy.vehicles.multirotor import Multirotor

        self._drone = Multirotor(quad_params, control_abstraction="cmd_vel")
        self._state = dict(
            self._drone.initial_state, x=np.array(position, float), wind=np.array(wind, float)
        )

    def step(self, command):
        """Two steps of Euler's method. RotorPy's own integrator is several times slower."""
        drone = self._drone
        rotors = drone.get_cmd_motor_speeds(self._state, {"cmd_v": np.array(command[:3], float)})
        rotors, vector = (
            rotors.clip(drone.rotor_speed_min, drone.rotor_speed_max),
            drone._pack_state(self._state),
        )
        for _ in range(2):
            vector = vector + STEP / 2 * drone._s_dot_fn(0, vector, rotors)
        self._state = drone._unpack_state(vector)
        self._state["q"] /= np.linalg.norm(self._state["q"])

    def pose(self):
        x, y, z, w = self._state["q"]
        return [*self._state["x"], math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))]
