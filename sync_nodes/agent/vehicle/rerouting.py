"""Getting past a robot that stands, also where the usual detour to the right leads nowhere."""

from __future__ import annotations

import math
from enum import Enum

from sync_nodes.agent.avoidance import Surroundings, detour, left_round
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.control.barrier import nearest_safe
from sync_nodes.control.progress_checker import ProgressChecker
from sync_nodes.control.vector import Vector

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
        self._attempt = Attempt.RIGHT
        self._hindered_at = -math.inf
        self._rest = _FIRST_REST
        self._progress = ProgressChecker[Vector](_PROGRESS, _PATIENCE, math.dist, Vector())

    @property
    def rests(self) -> bool:
        return self._attempt is Attempt.REST

    def reroute(
        self, estimate: Estimate, nominal: Vector, surroundings: Surroundings, slot_velocity: Vector
    ) -> Vector:
        """Return a safe velocity, which is `nominal` if that is one."""
        time, usual = estimate.time, detour(nominal, surroundings, slot_velocity)
        if time > self._hindered_at + _FREE:
            self._attempt, self._rest = Attempt.RIGHT, _FIRST_REST
            self._progress.restart(time, estimate.output)
        is_at_taken_slot = surroundings.is_displaced and not any(slot_velocity)
        if is_at_taken_slot:
            self._progress.excuse(time)
        if is_at_taken_slot or not surroundings.has_standing:
            return usual
        if usual == nominal or nearest_safe(nominal, surroundings.robots) == nominal:
            return usual
        self._hindered_at = time
        if self._progress.has_stalled(time, estimate.output, self._rest if self.rests else None):
            self._rest *= 4 if self.rests else 1
            self._attempt = Attempt((self._attempt.value + 1) % len(Attempt))
            self._progress.excuse(time)
        if self.rests:
            return Vector.zero(len(nominal))
        return usual if self._attempt is Attempt.RIGHT else left_round(nominal, surroundings)
