"""Drones for the fault sequences. They share no code with the agent's estimator or our simulator.

Heights are true ones, above the floor. Motors stop when the commands end.
"""

import math
from collections import deque

import numpy as np

GRAVITY, MOTOR_TIMEOUT, STEP = 9.81, 0.5, 0.01


class Body:
    """A point mass under a velocity loop with a thrust lag. It takes (vx, vy, vz, yaw rate).

    Attributes:
        drift: the velocity that the wind adds to what the loop holds.
        impact: the speed at which it last met the floor.
        mixes: turns a horizontal command before the loop gets it, as a wrong frame does.
    """

    def __init__(self, place, yaw=0.0, lag=0.15, delay=0.03, ceiling=math.inf):
        self.position, self.velocity = [*map(float, place), 0.0], [0.0, 0.0, 0.0]
        self.yaw, self.ceiling, self.mixes = yaw, ceiling, 1
        self.drift, self.impact, self.time = [0.0, 0.0, 0.0], 0.0, 0.0
        self.is_killed = False
        self._lag, self._delay, self._thrust = lag, delay, [0.0, 0.0, 0.0]
        self._queue, self._setpoint, self._heard_at = deque(), None, -math.inf

    @property
    def is_powered(self):
        return self._setpoint is not None

    def command(self, values):
        """After a kill, the commands must pause before the motors start again."""
        self.is_killed &= self.time < self._heard_at + MOTOR_TIMEOUT or self.position[2] > 0
        self._heard_at, planar = self.time, complex(*values[:2]) * self.mixes
        self._queue.append((self.time + self._delay, (planar.real, planar.imag, values[2])))

    def kill(self):
        self.is_killed, self._heard_at = True, self.time

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.time += STEP
            while self._queue and self._queue[0][0] <= self.time:
                self._setpoint = self._queue.popleft()[1]
            if self.is_killed or self.time > self._heard_at + MOTOR_TIMEOUT:
                self._setpoint = None
            if self.is_powered or self.position[2] > 0:
                self._move()

    def _move(self):
        position, velocity = self.position, self.velocity
        for axis in range(3):
            wanted = -0.3 * (velocity[axis] - self.drift[axis]) - GRAVITY * (axis == 2)
            if self._setpoint:
                error = self._setpoint[axis] + self.drift[axis] - velocity[axis]
                wanted = min(max(error / self._lag, -4), 4)
            self._thrust[axis] += (wanted - self._thrust[axis]) * STEP / 0.03
            velocity[axis] += self._thrust[axis] * STEP
        if position[2] + velocity[2] * STEP <= 0:
            self.impact = -velocity[2] if position[2] > 0 else self.impact
            position[2], self.velocity = 0.0, [0.0, 0.0, 0.0]
            return
        if position[2] + velocity[2] * STEP > self.ceiling:
            velocity[2] = 0.0
        for axis in range(3):
            position[axis] += velocity[axis] * STEP


class RotorPyBody(Body):
    """RotorPy's Crazyflie, in its own wind. Only an updraught is added to its commands."""

    def __init__(self, place, wind, seed, ceiling=math.inf):
        from sync_nodes.scenario.wind import WIND
        from sync_nodes.simulation.air import Air
        from sync_nodes.simulation.rotorpy_sky import Crazyflie

        super().__init__(place, delay=0.02, ceiling=ceiling)
        self._drone = Crazyflie(self.position, Air(WIND.parse(wind, "wind"), seed, str(place)))

    def _move(self):
        drone = self._drone
        drone.step(self._setpoint and np.add(self._setpoint, [0, 0, self.drift[2]]), STEP)
        if drone.state["x"][2] > self.ceiling:
            drone.state["x"][2], drone.state["v"][2] = self.ceiling, min(drone.state["v"][2], 0)
        self.impact = drone.impact if self.position[2] > 0.001 and drone.impact else self.impact
        self.position, self.yaw = drone.state["x"].tolist(), drone.pose.yaw
