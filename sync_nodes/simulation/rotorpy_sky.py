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

from sync_nodes.control import Array, keyed_random
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.control.pose import facing
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.wind import Wind

HARD_LANDING = 0.5  # m/s
_WIDTH = 0.13  # m across a Crazyflie's propellers
_LONGEST_STEP = 0.01  # s between two updates of the motor commands
_EDDY_TIME, _EDDY_SHAPE = 2.0, np.array([1.0, 1.0, 0.3])  # s; eddies near the ground are flat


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


class Air:
    """The wind that one drone meets."""

    def __init__(self, wind: Wind, seed: int, name: str) -> None:
        self._wind, self._rng = wind, np.random.default_rng(keyed_random.key(seed, name, "wind"))
        self._phases = self._rng.uniform(0, math.tau, len(wind.sinusoids))
        self._eddy, self._time = self._draw(), 0.0

    def step(self, seconds: float) -> Array:
        """Return the air's velocity a little later."""
        self._time, kept = self._time + seconds, math.exp(-seconds / _EDDY_TIME)
        self._eddy = kept * self._eddy + math.sqrt(1 - kept**2) * self._draw()
        velocity: Array = self._eddy + (self._wind.constant or 0.0)
        for gust, phase in zip(self._wind.sinusoids, self._phases, strict=True):
            velocity += math.sin(gust.omega * self._time + phase) * np.array(gust.amplitude)
        return velocity

    def _draw(self) -> Array:
        return self._wind.turbulence * _EDDY_SHAPE * self._rng.standard_normal(3)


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


class Sky:
    """Drones are numbered as the `members` are. They do not bounce off each other, or blow."""

    def __init__(self, wind: Wind, members: Sequence[AgentSettings], period: float) -> None:
        self._names, self._period = [str(member.name) for member in members], period
        self.drones = [
            Crazyflie(member.initial[:3], Air(wind, member.seed, name))
            for member, name in zip(members, self._names, strict=True)
        ]

    def pose(self, k: int) -> Pose:
        """Return a drone's true pose."""
        return self.drones[k].pose

    def step(
        self, commands: Sequence[Twist | None], pushes: Sequence[Sequence[float]], run_time: float
    ) -> None:
        """Move on by one period. The scenario's disturbances, `pushes`, add to the commands."""
        for drone, command, push in zip(self.drones, commands, pushes, strict=True):
            velocity = None
            if command is not None:
                planar = command.planar * cmath.rect(1, drone.pose.yaw)
                velocity = np.add([planar.real, planar.imag, command.climb], push or 0.0).tolist()
            drone.step(velocity, self._period)

    def contacts(self) -> Iterator[tuple[str, str]]:
        """Yield the drones that touch each other, and those that have just hit the ground."""
        named = list(zip(self._names, self.drones, strict=True))
        for (name, first), (other, second) in combinations(named, 2):
            if math.dist(first.state["x"], second.state["x"]) < _WIDTH:
                yield name, other
        yield from ((name, "the ground") for name, drone in named if drone.impact > HARD_LANDING)

    def close(self) -> None:
        """RotorPy holds nothing that must be given back."""
