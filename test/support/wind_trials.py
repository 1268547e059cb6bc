"""How well three Crazyflies keep their shape in RotorPy's wind: under us, and by its own hold."""

import numpy as np

import sync_nodes
from support.airfield import drones, wind
from sync_nodes.scenario.wind import WIND
from sync_nodes.simulation.air import Air
from sync_nodes.simulation.rotorpy_sky import Crazyflie, require_rotorpy

LEARNING = {"law": "observer", "reject": {"learn": 1}}
JUDGED = 20  # s at the end of a run


def out_of_shape(paths, slots):
    """The rms distance of (T, N, 3) true positions from the slots, wherever the formation is."""
    missed = paths - slots
    return float(np.sqrt(((missed - missed.mean(axis=1, keepdims=True)) ** 2).sum(axis=2).mean()))


def ours(seed, omega, controller=LEARNING, seconds=80):
    """Return the error and the summary. Poses have 1 mm of noise, and 20 ms of latency each way."""
    data = drones(air=wind(1, omega), rate=50, duration=seconds, seed=seed, controller=controller)
    result = sync_nodes.simulate(data)
    return out_of_shape(result._robots.centres[-50 * JUDGED :], result._offsets[-1]), result.summary


class Holding(Crazyflie):
    """RotorPy's position controller, which gets the true state with no delay."""

    def __init__(self, point, air, kp=None, kd=None):
        from rotorpy.controllers.quadrotor_control import SE3Control

        super().__init__(point, air)
        self._control = SE3Control(require_rotorpy()[1])
        if kp:
            self._control.kp_pos[:2], self._control.kd_pos[:2] = kp, kd
        still = dict.fromkeys(["x_dot", "x_ddot", "x_dddot", "x_ddddot"], np.zeros(3))
        self.goal = {"x": np.array(point), "yaw": 0, "yaw_dot": 0} | still

    def _motor_speeds(self, velocity):
        return self._control.update(0, self.state, self.goal)["cmd_motor_speeds"]


def its_own(seed, omega, *gains, seconds=80):
    """The same drones meet the same wind."""
    slots = {name: np.add(each["offset"], [0, 0, 1]) for name, each in drones()["agents"].items()}
    paths, air = [], WIND.parse(wind(1, omega), "wind")
    for name, slot in slots.items():
        drone = Holding(slot, own := Air(air, seed, name), *gains)
        for _ in range(100 * (seconds - JUDGED - 5)):
            own.step(0.01)
        drone.step([], 5)
        paths.append([drone.step([], 0.02) or drone.state["x"] for _ in range(50 * JUDGED)])
    return out_of_shape(np.swapaxes(paths, 0, 1), np.array(list(slots.values())))
