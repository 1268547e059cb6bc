"""What a person beside machines with joints would note in a rehearsal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from sync_nodes.analysis.stops import StopLog
from sync_nodes.analysis.watch import Flaw, Watch
from sync_nodes.control import Array
from sync_nodes.control.joint_motion import utilization
from sync_nodes.samples import Samples
from sync_nodes.scenario.scenario import Scenario

_IN_STEP = 0.02  # s at top speed


class JointWatch(Watch):
    TRIED = "Limits, loads, faults and events"
    SUCCESS = "in step and in range, with no stop"
    PLACE, UNIT = "its reference", ""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        usual = _IN_STEP * max(self.settings.joints().limits.speed)
        self.tolerance = (self.settings.safety.max_sync_error or 2 * usual) / 2
        self._log, self._outside = StopLog(scenario.agents), ""
        self._was_inside = np.zeros(scenario.offsets.shape, bool)

    def observe(self, block: Samples) -> Array:
        assert block.stops is not None
        self._log.add(block.time, block.stops)
        if (fence := self.settings.safety.fence) and not self._outside:
            is_inside = (block.outputs >= fence.min) & (block.outputs <= fence.max)
            was_inside = np.logical_or.accumulate(is_inside) | self._was_inside
            self._was_inside = was_inside[-1]
            for row, agent, joint in np.argwhere(was_inside & ~is_inside)[:1]:
                name = f"{self.scenario.channels[joint]} of {self.scenario.agents[agent]}"
                self._outside = f"{name} left its range at {block.time[row]:.1f} s"
        return block.outputs

    def stops(self) -> list[dict[str, Any]]:
        return self._log.stops

    def own_flaws(self) -> Iterator[Flaw]:
        reference, fence = self.settings.reference, self.settings.safety.fence
        limits = self.settings.joints().limits
        if reference and reference.velocity and utilization(reference.velocity, limits.speed) > 1:
            yield "reference.velocity was cut down to plant.max_speed", "Lower it"
        if reference and fence:
            points = np.append(reference.position, reference.waypoints or [])
            goals = points.reshape(-1, len(fence.min))
            if ((goals < fence.min) | (goals > fence.max)).any():
                yield "the reference led beyond safety.fence, which held it", "Keep it in range"
        if self._outside:
            yield self._outside, "Raise safety.fence.margin, or give the lag and delay as they are"
