"""What a person beside the floor would note of robots in a rehearsal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sync_nodes.analysis.doubts import TOUCHED
from sync_nodes.analysis.robots import RobotFigures
from sync_nodes.analysis.watch import Flaw, Watch
from sync_nodes.control import Array
from sync_nodes.samples import Samples
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.live_agents import LiveAgents

_NOISE = 2.5  # times the poses' noise, within which a robot counts as in its slot
_NEAR_MISS = 0.15  # m between centres, without avoidance


class RobotWatch(Watch):
    TRIED = "Gathering, limits, avoidance and events"
    SUCCESS = "in formation with no stop, swing or near miss"

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._robots, self._ticks = RobotFigures(scenario.agents, 0), 0
        members = expansion.agent_settings(scenario)
        self.tolerance = max(
            *(each.vehicle().tolerance for each in members),
            _NOISE * max(each.true_world().pose_noise or 0.0 for each in members),
        )

    def observe(self, block: Samples) -> Array:
        assert block.robots is not None
        ticks = self._ticks + np.arange(len(block.time))
        self._robots.add(ticks, block.time, block.robots, ticks < 0)
        self._ticks += len(ticks)
        points = block.outputs.copy()
        if isinstance(agents := self.fleet.agents, LiveAgents) and agents.robots:
            ahead = np.exp(1j * block.robots.headings) * [
                each.driver.vehicle.look_ahead for each in agents.robots
            ]
            points = block.robots.centres + 0 * points
            points[..., :2] += np.stack([ahead.real, ahead.imag], axis=-1)
        return points

    def stops(self) -> list[dict[str, Any]]:
        return list(self._robots.figures()["stops"])

    def own_flaws(self) -> Iterator[Flaw]:
        figures, settings = self._robots.figures(), self.settings
        for contact in self.fleet.physics.contacts[:1] if self.fleet.physics else ():
            yield TOUCHED.format(**contact), "Leave more room"
        least = _NEAR_MISS
        if settings.avoidance:
            least = settings.avoidance.distance + settings.margin(settings.avoidance) / 4
        closest = figures["closest"]
        if closest and closest["distance"] < min(least, 0.9 * self._robots.first_gap):
            yield (
                f"{' and '.join(closest['agents'])} came within {closest['distance']:.2f} m",
                "Raise avoidance.margin" if settings.avoidance else "Set avoidance.distance",
            )
        if swinging := list(self.fleet.swings()):
            yield (
                f"{swinging[0]} swung, and lowered its gains",
                "Give each robot's lag and delay as they are, and use gains: auto",
            )
