"""Keeping clear of the robots that are heard, and of those that were."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import mul, sub

import numpy as np

from sync_nodes.agent.neighbourhood import Neighbourhood
from sync_nodes.control import Array
from sync_nodes.control.barrier import Barrier, Bound, forward_speeds
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import Avoidance as Settings

_FEW = 12  # links; of more, most are first ruled out all at once
_PROMPT = 0.2  # seconds; a robot whose last word is older may not be doing its half

Rows = Sequence[Sequence[float]]


class Avoidance:
    """Each robot is the stretch from where it is to where it would come to rest.

    One that has gone silent may have driven on until its watchdog stopped it.

    Attributes:
        displaced: the robots on whose goal another has stopped.
        speeds: the `forward_speeds` of those that steer, and are near another.
    """

    def __init__(
        self,
        agent: AgentSettings,
        settings: Settings,
        robot: Robot,
        around: Neighbourhood,
        top_speeds: Sequence[float],
    ) -> None:
        self._is_real, self._steers = agent.is_real_robot, agent.is_real_robot and robot.steers
        # An ideal robot is steered by its output point, and a real one by its centre.
        distance = settings.distance if self._is_real else robot.clearance(settings.distance)
        self._barrier = Barrier(distance + settings.margin, settings.gain)
        self._around, self._period, self._top_speeds = around, 1 / agent.rate, top_speeds
        self._prompt = max(_PROMPT, 3 * self._period)
        self._unattended = 1.2 * agent.watchdog_timeout + self._period
        self.displaced: list[int] = []
        self.speeds: dict[int, tuple[float, float]] = {}

    def filter(self, command: Array, tick: int, error: Rows, slots: Rows, states: Array) -> Array:
        """Return safe commands; the same array if they all are.

        `error` is from each robot's goal to it. A goal with a velocity in `slots` will come free.
        """
        safe, self.speeds = command, {}
        links = self._at_risk(tick, command) if len(self._around.owner) > _FEW else None
        for agent, bounds in self._bounds(tick, error, links).items():
            is_taken = agent in self.displaced and not any(slots[agent])
            if (changed := self._barrier.filter(command[agent], bounds, is_taken)) is not None:
                safe = safe.copy() if safe is command else safe
                safe[agent] = changed
            if self._steers:
                self.speeds[agent] = forward_speeds(states.item(agent, -1), bounds)
        return safe

    def _bounds(self, tick: int, error: Rows, links: Array | None) -> dict[int, list[Bound]]:
        """Return the bounds that a command within the speed limit could break, by robot."""
        around, form, barrier = self._around, self._around.form, self._barrier
        own, bounds, self.displaced = around.own.tolist(), defaultdict(list), []
        for agent, theirs, sent in around.obstacles(links):
            ours, age = own[agent], (tick - sent) * self._period
            away = list(map(sub, ours[form.point], theirs[form.point]))
            if self._is_real:
                driven = min(age, self._unattended)
                reach = [
                    r + driven * v
                    for r, v in zip(theirs[form.reach], theirs[form.speed], strict=True)
                ]
                along = min(_dot(away, reach) / max(_dot(reach, reach), 1e-12), 1.0)
                if along > 0:
                    away = [a - along * r for a, r in zip(away, reach, strict=True)]
            yields = theirs[form.presence] == form.YIELDS and age <= self._prompt
            if not yields and math.dist(away, error[agent]) < barrier.radius:
                self.displaced.append(agent)
            length = max(math.hypot(*away), 1e-12)
            least = barrier.least(length + min(_dot(ours[form.reach], away) / length, 0), yields)
            if least >= -self._top_speeds[agent]:
                bounds[agent].append(Bound([a / length for a in away], least))
        return bounds

    def _at_risk(self, tick: int, command: Array) -> Array:
        """Return the links that may matter, by a rough and cautious reckoning."""
        around, form, barrier = self._around, self._around.form, self._barrier
        ours, theirs = around.own[:, form.body][around.owner], around.heard[:, form.body]
        size = command.shape[1]
        slack = np.abs(np.hstack([ours[:, size:], theirs[:, size:]])).sum(axis=1)
        gap = np.linalg.norm(ours[:, :size] - theirs[:, :size], axis=1)
        allowed = barrier.gain / 2 * (gap - max(self._prompt, 1.0) * slack - barrier.radius)
        stands = around.heard[:, form.presence] != form.YIELDS
        allowed[stands | ((tick - around.sent) * self._period > self._prompt)] = 0
        is_near = allowed <= max(self._top_speeds)
        if self._steers:
            return np.flatnonzero(is_near)
        is_hindered = np.zeros(len(command), bool)
        is_hindered[around.owner[allowed <= np.linalg.norm(command, axis=1)[around.owner]]] = True
        return np.flatnonzero(is_near & is_hindered[around.owner])


def _dot(first: Sequence[float], second: Sequence[float]) -> float:
    total: float = sum(map(mul, first, second))
    return total
