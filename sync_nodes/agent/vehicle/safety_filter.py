"""The safety filter: the last stage, in the vehicle's real inputs.

After it come only a drone's correction for the wind, and the pulses for `plant.min_speed`.
"""

from __future__ import annotations

import cmath
import math

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.obstacles.limits import edges_of_view
from sync_nodes.control.barrier import Constraint, allowing_rest, nearest_safe
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.control.vector import Vector
from sync_nodes.plants.vehicles.base import Response, Vehicle


class SafetyFilter:
    """Finds a command near the desired one that keeps to the constraints and the vehicle's limits.

    The safe velocities are a convex set that contains zero. The filter takes the nearest of them to
    the last command, and goes from there toward the nearest to the desired one, as far as the
    acceleration limit allows. All of that line is safe. The limit is exceeded only where no safe
    velocity lies within it, and then the robot is told to brake harder.
    """

    def __init__(self, vehicle: Vehicle, response: Response, period: float) -> None:
        self._vehicle, self._axes = vehicle, tuple(vehicle.drive_axes)
        self._speed_step = response.acceleration * period
        self._turn_step = response.turn_acceleration * period

    def apply(
        self, desired: Twist, last: Twist, estimate: Estimate, surroundings: Surroundings
    ) -> Twist:
        """Return the command that follows the `last` one."""
        start = self._inputs(last.planar, last.climb)
        goal = self._inputs(desired.planar, desired.climb)
        most = min(estimate.speed_limit, surroundings.speed_limit)
        goal = goal.capped(most)
        safe, to_body = start, cmath.rect(1, -estimate.pose.yaw)
        constraints = [*surroundings.robots, *surroundings.fixed, *surroundings.envelope]
        on_inputs = [
            Constraint(self._inputs(normal.xy * to_body, normal.z), least)
            for normal, least in allowing_rest(constraints)
        ]
        for edge in edges_of_view(surroundings.blind, desired.planar):
            on_inputs.append(Constraint(self._inputs(edge, 0.0), 0.0))
        if on_inputs:
            safe, goal = nearest_safe(start, on_inputs), nearest_safe(goal, on_inputs)
        inputs, body = self._toward(goal, safe, start), [0.0, 0.0, 0.0]
        for axis, value in zip(self._axes, inputs, strict=True):
            body[axis] = value
        turn = min(max(desired.turn, last.turn - self._turn_step), last.turn + self._turn_step)
        limit = self._vehicle.turn_limit(inputs.norm())
        return Twist(complex(body[0], body[1]), body[2], min(max(turn, -limit), limit))

    def _inputs(self, planar: complex, up: float) -> Vector:
        """Return the parts of a vector in the vehicle's frame along which it can be driven."""
        body = planar.real, planar.imag, up
        return Vector([body[axis] for axis in self._axes])

    def _toward(self, goal: Vector, safe: Vector, last: Vector) -> Vector:
        """Go from `safe` toward `goal`, but stay within one tick's acceleration of `last`."""
        if math.dist(goal, last) <= self._speed_step:
            return goal
        used, line = safe - last, goal - safe
        a, b, c = line.dot(line), line.dot(used), used.dot(used) - self._speed_step**2
        return safe if c >= 0 else safe + line * ((math.sqrt(b * b - a * c) - b) / a)
