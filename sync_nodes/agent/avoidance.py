"""Keeping clear of the robots that are heard, and of those that were."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.agent.neighbourhood import Neighbourhood
from sync_nodes.control import Array
from sync_nodes.control.barrier import Barrier, forward_speeds
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import Avoidance as Settings

_FEW = 48  # links
_PROMPT = 0.2  # seconds; a robot whose last word is older may not be doing its half


class Avoidance:
    """Each robot is the stretch from where it is to where it would come to rest.

    One that has gone silent may have driven on until its watchdog stopped it.
    """

    def __init__(
        self,
        agent: AgentSettings,
        settings: Settings,
        robot: Robot,
        around: Neighbourhood,
        top_speed: float,
    ) -> None:
        self._is_real, self._steers = agent.is_real_robot, agent.is_real_robot and robot.steers
        # An ideal robot is steered by its output point, and a real one by its centre.
        distance = settings.distance if self._is_real else robot.clearance(settings.distance)
        self._barrier = Barrier(distance + settings.margin, settings.gain)
        self._around, self._period = around, 1 / agent.rate
        self._top_speed = top_speed
        self.displaced: Array | None = None  # the robots on whose goal another has stopped
        self._unattended = 1.2 * agent.watchdog_timeout + self._period

    def filter(
        self, command: Array, tick: int, error: Array, slots: Array, headings: Array
    ) -> tuple[Array, Array | None]:
        """Return safe commands, and for robots that steer their `forward_speeds`.

        `error` is from each robot's goal to it. A goal with a velocity in `slots` will come free.
        """
        around, form = self._around, self._around.form
        if self._all_are_far(error):
            self.displaced = None
            return command, None
        owner, theirs, sent = around.obstacles()
        ours, age = around.own[owner], (tick - sent) * self._period
        away = ours[:, form.point] - theirs[:, form.point]
        if self._is_real:
            driven = np.minimum(age, self._unattended)[:, None] * theirs[:, form.speed]
            reach = theirs[:, form.reach] + driven
            along = _dot(away, reach) / np.maximum(_dot(reach, reach), 1e-12)
            away -= np.minimum(np.maximum(along, 0), 1)[:, None] * reach
        gap = np.sqrt(_dot(away, away))
        normal = away / np.maximum(gap, 1e-12)[:, None]
        gap += np.minimum(_dot(ours[:, form.reach], normal), 0)
        yields = (theirs[:, form.presence] == form.YIELDS) & (age <= max(_PROMPT, 3 * self._period))
        least = self._barrier.least(gap, yields)
        to_goal = away - error[owner]
        taken = ~yields & (_dot(to_goal, to_goal) < self._barrier.radius**2)
        self.displaced = owner[taken] if taken.any() else None
        if least.max(initial=-np.inf) < -self._top_speed:  # no command could be unsafe
            return command, None
        safe = self._barrier.filter(
            command, owner, normal, least, taken & ~slots[owner].any(axis=1)
        )
        return safe, forward_speeds(headings, owner, normal, least) if self._steers else None

    def _all_are_far(self, error: Array) -> bool:
        """Rule out any danger with a rough bound, which for a few links is far quicker."""
        around, form = self._around, self._around.form
        if len(around.owner) > _FEW or around.former:
            return False
        own, errors, hypot = around.own.tolist(), error.tolist(), math.hypot
        for agent, theirs in zip(around.owner.tolist(), around.heard.tolist(), strict=True):
            ours = own[agent]
            room = math.dist(ours[form.point], theirs[form.point]) - self._barrier.radius
            room -= hypot(*theirs[form.reach]) + self._unattended * hypot(*theirs[form.speed])
            closing = 0.5 * self._barrier.gain * (room - hypot(*ours[form.reach]))
            if closing <= self._top_speed or room <= hypot(*errors[agent]):
                return False
        return True


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)
