"""Choosing what to do about walkers: to go on, to stand, or to step aside.

Each choice is tried against many paths that a walker may really be on. So a robot commits to no
side while it cannot tell, and moves only if that is very unlikely to cause a contact.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.obstacles.sorting import Walker
from sync_nodes.control import Array
from sync_nodes.control.planner import Terrain, free_share
from sync_nodes.plants.vehicles.base import Response, Vehicle
from sync_nodes.plants.vehicles.unicycle import CRAWL

_STEP = 0.15  # s
_TIMES = _STEP * np.arange(35)
# From the walker's heading. No robot outruns a walker, so none leads along its path.
_DIRECTIONS = np.outer([1j, -1j], np.exp(1j * np.radians([0, -20, 20, -40, 40]))).ravel()
_LENGTHS = np.array([0.1, 0.2, 0.35, 0.6])  # m of a step aside
_ACROSS, _ALONG = np.linspace(-2.4, 2.4, 9), np.array([-1.5, 0.0, 1.5])  # standard deviations
_ERRORS = (_ALONG[:, None] + 1j * _ACROSS).ravel()
_CHANCES = np.exp(-(np.abs(_ERRORS) ** 2) / 2) / np.exp(-(np.abs(_ERRORS) ** 2) / 2).sum()
_WANDERING = 0.02  # of its speed, by which even a well-known walker may stray
_ALERT = 0.1  # the chance of a contact at which it gets ready
_RESPECT = 0.2  # m of room that is worth a step
# What each costs, where a contact costs 1.
_CLOSENESS, _DEPTH, _HARM = 0.3, 2.0, 3.0
_HALT, _METRE, _CHANGE_OF_MIND = 0.01, 0.05, 0.01


class Motion(NamedTuple):
    """A robot at present, and where it is bound."""

    position: complex
    yaw: float
    velocity: complex
    turn: float
    goal: complex
    goal_velocity: complex
    may_reverse: bool


class Sidestep:
    """`velocity` is what the robot is to do instead of going on: None, zero, or a way aside."""

    def __init__(self, vehicle: Vehicle, response: Response, radius: float, period: float) -> None:
        self._vehicle, self._response, self._radius = vehicle, response, radius
        self._turning_time = response.turning_time(period)
        self.velocity: complex | None = None

    def choose(self, walkers: Sequence[Walker], time: float, own: Motion, room: Terrain) -> None:
        """Take in the walkers of a new scan."""
        last, self.velocity = self.velocity, None
        if not walkers:
            return
        going_on = self._going_on(own)[None]
        if all(self._gaps(each, time, going_on).min() > _RESPECT for each in walkers):
            return
        nearest = min(walkers, key=lambda each: abs(each.position - own.position))
        directions = _DIRECTIONS * cmath.rect(1, cmath.phase(nearest.velocity))
        standing, aside = self._driven(own, np.append(0j, directions * self._vehicle.top_speed))
        free = [free_share(own.position, each * _LENGTHS[-1], room, True) for each in directions]
        lengths = np.minimum(_LENGTHS, _LENGTHS[-1] * np.array(free)[:, None])
        paths = np.concatenate([going_on, standing, _cut(aside, lengths)])
        costs = np.concatenate([[0.0, _HALT], _HALT + _METRE * lengths.ravel()])
        ways = np.append([math.nan, 0j], np.repeat(directions, len(_LENGTHS)))
        costs += _CHANGE_OF_MIND * (np.abs(ways - (last / abs(last) if last else ways)) > 1)
        danger = 0.0
        for walker in walkers:
            gaps = self._gaps(walker, time, paths)
            hits = gaps < 0
            is_needless = hits & ~(hits[0] & hits[1])
            closeness = np.clip(1 - gaps / _RESPECT, 0, 1) ** 2
            each = hits + _HARM * is_needless + _CLOSENESS * closeness - _DEPTH * gaps.clip(None, 0)
            costs, danger = costs + each @ _CHANCES, danger + hits[1] @ _CHANCES
        if best := int(costs.argmin()):
            self.velocity = complex(ways[best]) * self._vehicle.top_speed
        stands = best == 1 or (not best and abs(own.goal_velocity) < CRAWL)
        if stands and danger > _ALERT and self._vehicle.steers:
            # While it cannot tell the side, it turns across the path, ready to go either way.
            across = complex(directions[0])
            is_left = ((own.position - nearest.position) / across).real > 0
            self.velocity = across * (CRAWL if is_left else -CRAWL)

    def _gaps(self, walker: Walker, time: float, paths: Array) -> Array:
        """Return the least room that each path leaves, for each of the walker's possible ones."""
        seconds, speed = _TIMES + (time - walker.time), abs(walker.velocity)
        spread = walker.spread + (walker.doubt + _WANDERING * speed) * seconds
        places = walker.position + walker.velocity * seconds
        places = places + _ERRORS[:, None] * spread * (walker.velocity / speed)
        apart = paths[:, None] - places
        start, step = apart[..., :-1], np.diff(apart)
        along = -(start * step.conjugate()).real / (np.abs(step) ** 2 + 1e-12)
        least: Array = np.abs(start + along.clip(0, 1) * step).min(axis=-1)
        return least - walker.radius - self._radius

    def _going_on(self, own: Motion) -> Array:
        """It keeps its velocity while it responds, and then closes on its goal."""
        response, speed = self._response, self._vehicle.top_speed
        late = np.minimum(_TIMES, response.lag + response.delay)
        off = own.position + (own.velocity - own.goal_velocity) * late - own.goal
        closed = (speed - abs(own.goal_velocity) / 2) * (_TIMES - late) / (np.abs(off) + 1e-9)
        return own.goal + own.goal_velocity * _TIMES + off * (1 - closed.clip(0, 1))

    def _driven(self, own: Motion, wanted: Array) -> tuple[Array, Array]:
        """Return the paths on which it stands, and on which it follows each other velocity."""
        response, vehicle = self._response, self._vehicle
        share = -math.expm1(-_STEP / (response.lag + response.delay + 1e-9))
        velocity, yaw, turn = (
            np.full(len(wanted), each) for each in (own.velocity, own.yaw, own.turn)
        )
        velocities, most_turn = [], response.turn_acceleration * _STEP
        for _ in _TIMES[1:]:
            aim = wanted
            if vehicle.steers:  # it drives along its heading, and turns the nearer end to its aim
                body, ahead = wanted * np.exp(-1j * yaw), np.exp(1j * yaw)
                angle = np.angle(body * np.where((body.real < 0) & own.may_reverse, -1, 1))
                rate = (angle / self._turning_time).clip(
                    -vehicle.max_turn_rate, vehicle.max_turn_rate
                )
                turn = turn + (share * (rate - turn)).clip(-most_turn, most_turn)
                yaw, aim = (
                    yaw + _STEP * turn,
                    ahead * (body.real if own.may_reverse else body.real.clip(0)),
                )
                velocity = ahead * (velocity / ahead).real
            change = share * (aim - velocity)
            velocity = velocity + change / np.maximum(
                np.abs(change) / (response.acceleration * _STEP), 1
            )
            velocities.append(velocity)
        paths = own.position + _STEP * np.cumsum([0 * wanted, *velocities], axis=0).T
        return paths[:1], paths[1:]


def _cut(paths: Array, lengths: Array) -> Array:
    """Return each path once for each of its lengths, ending where it has got that far."""
    reached = np.maximum.accumulate(np.abs(paths - paths[:, :1]), axis=1)
    last = (reached[:, None] <= lengths[..., None]).sum(axis=-1, keepdims=True) - 1
    steps = np.minimum(np.arange(paths.shape[1]), last)
    return np.take_along_axis(paths[:, None], steps, axis=2).reshape(-1, paths.shape[1])
