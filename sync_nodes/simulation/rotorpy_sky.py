"""Crazyflies in RotorPy: its aerodynamics, ground and velocity loop. Only this imports it."""

from __future__ import annotations

import cmath
import contextlib
import io
import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.control.pose import facing
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.wind import Wind
from sync_nodes.simulation.air import Air
from sync_nodes.simulation.simulator import GROUND, HARD_LANDING, Simulator

_WIDTH = 0.13  # m across a Crazyflie's propellers
_LONGEST_STEP = 0.01  # s between two updates of the motor commands


def require_rotorpy() -> tuple[Any, dict[str, Any]]:
    """Return the class of a vehicle and a Crazyflie's parameters, or say how to install them."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            from rotorpy.vehicles.crazyflie_params import quad_params
            from rotorpy.vehicles.multirotor import Multirotor
    except ImportError as error:
        raise SettingsError(
            "world.simulator: rotorpy needs RotorPy; run: python3 -m pip install 'rotorpy~=3.0'"
        ) from error
    return Multirotor, quad_params


class Crazyflie:
    """One drone. RotorPy's velocity loop always turns it to face along x.

    Attributes:
        state: RotorPy's.
        impact: the speed at which it met the ground during the last step; else 0.
    """

    def __init__(self, position: Sequence[float], air: Air) -> None:
        vehicle, parameters = require_rotorpy()
        self._body = vehicle(parameters, control_abstraction="cmd_vel", enable_ground=True)
        self._air, self.impact = air, 0.0
        self.state: dict[str, Array] = dict(self._body.initial_state, x=np.array(position, float))
        self.state["rotor_speeds"] = self.state["rotor_speeds"] * (position[2] > 0)

    @property
    def pose(self) -> Pose:
        x, y, z = self.state["x"].tolist()
        return Pose(complex(x, y), z, math.atan2(*facing(*self.state["q"].tolist())))

    def step(self, velocity: Sequence[float] | None, seconds: float) -> None:
        """Follow a velocity in the world frame; with None the motors are off."""
        count, self.impact = math.ceil(seconds / _LONGEST_STEP - 1e-9), 0.0
        for _ in range(count):
            self.state["wind"] = self._air.step(seconds / count)
            self._integrate(self._motor_speeds(velocity), seconds / count)

    def _motor_speeds(self, velocity: Sequence[float] | None) -> Array:
        if velocity is None:
            return np.zeros(4)
        speeds: Array = self._body.get_cmd_motor_speeds(self.state, {"cmd_v": np.array(velocity)})
        return speeds

    def _integrate(self, motors: Array, seconds: float) -> None:
        """Take two steps of Euler's method. RotorPy's own integrator is several times slower."""
        body = self._body
        if not motors.any() and self.state["x"][2] <= 0:
            self.state["rotor_speeds"] = motors
            return
        motors = motors.clip(body.rotor_speed_min, body.rotor_speed_max)
        for _ in range(2):
            vector = body._pack_state(self.state)
            state = body._unpack_state(vector + seconds / 2 * body._s_dot_fn(0, vector, motors))
            state["q"] /= np.linalg.norm(state["q"])
            if body._on_ground(state) and state["v"][2] <= 0:
                self.impact = max(self.impact, -state["v"][2])
                state = body._handle_vehicle_on_ground(state)
                state["x"][2] = 0.0
            self.state = state


class Sky(Simulator):
    """The drones do not bounce off each other, or blow."""

    require = staticmethod(require_rotorpy)

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings]) -> None:
        super().__init__(scenario, members)
        wind = self.world.wind or Wind()
        self.drones = [
            Crazyflie(member.initial[:3], Air(wind, member.seed, name))
            for member, name in zip(members, self.names, strict=True)
        ]

    def pose(self, robot: int) -> Pose:
        return self.drones[robot].pose

    def step(
        self, commands: Sequence[Twist | None], pushes: Sequence[Sequence[float]], time: float
    ) -> None:
        for drone, command, push in zip(self.drones, commands, pushes, strict=True):
            velocity = None
            if command is not None:
                planar = command.planar * cmath.rect(1, drone.pose.yaw)
                velocity = np.add([planar.real, planar.imag, command.climb], push or 0.0).tolist()
            drone.step(velocity, self.period)

    def contacts(self) -> Iterator[tuple[str, str]]:
        """Yield the drones that touch each other, and those that have just hit the ground."""
        named = list(zip(self.names, self.drones, strict=True))
        for (name, first), (other, second) in combinations(named, 2):
            if math.dist(first.state["x"], second.state["x"]) < _WIDTH:
                yield from ((name, other), (other, name))
        yield from ((name, GROUND) for name, drone in named if drone.impact > HARD_LANDING)
