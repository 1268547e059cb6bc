"""Getting past a robot that stands, also where the usual detour to the right leads nowhere."""

from __future__ import annotations

import math
from enum import Enum

from sync_nodes.agent.avoidance import Surroundings, detour, left_round
from sync_nodes.agent.robot.estimator import Estimate
from sync_nodes.control.barrier import nearest_safe
from sync_nodes.wire.state import Vector

_PROGRESS = 0.25  # m
_PATIENCE = 8.0  # s in which an attempt must make that
_FIRST_REST = 20.0  # s between two rounds of attempts; each further rest is four times as long
_FREE = 2.0  # s without a hindrance, after which the robot has got past


class Attempt(Enum):
    RIGHT = 0
    LEFT = 1
    REST = 2


class Rerouter:
    """Tries the right, then the left, and then stands still for a while, rather than swivel."""

    def __init__(self) -> None:
        self.attempt = Attempt.RIGHT
        self._hindered_at = self._since = -math.inf
        self._rest = _FIRST_REST
        self._place: Vector = ()  # where it has been since then

    def reroute(
        self, estimate: Estimate, nominal: Vector, surroundings: Surroundings, slot_velocity: Vector
    ) -> Vector:
        """Return a safe velocity; the same object if `nominal` is safe."""
        time, usual = estimate.time, detour(nominal, surroundings, slot_velocity)
        if time > self._hindered_at + _FREE:
            self.attempt, self._since, self._place = Attempt.RIGHT, time, estimate.output
            self._rest = _FIRST_REST
        is_at_taken_slot = surroundings.is_displaced and not any(slot_velocity)
        if is_at_taken_slot:
            self._since = time  # to wait there is no failure
        if is_at_taken_slot or not surroundings.has_standing:
            return usual
        if usual is nominal or nearest_safe(nominal, surroundings.robots) is nominal:
            return usual
        self._hindered_at = time
        if math.dist(estimate.output, self._place) > _PROGRESS:
            self._since, self._place = time, estimate.output
        elif time > self._since + (self._rest if self.attempt is Attempt.REST else _PATIENCE):
            self._rest *= 4 if self.attempt is Attempt.REST else 1
            self.attempt, self._since = Attempt((self.attempt.value + 1) % len(Attempt)), time
        if self.attempt is Attempt.REST:
            return [0.0] * len(nominal)
        return usual if self.attempt is Attempt.RIGHT else left_round(nominal, surroundings)
