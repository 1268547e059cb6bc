"""The whole fleet, offline."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sync_nodes.agent.agent import Agent
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.machines.robot import Robot
from sync_nodes.control import Array
from sync_nodes.control.signals import Signals
from sync_nodes.errors import DivergedError, SettingsError
from sync_nodes.samples import DIVERGED, RobotSamples, Samples, last_step
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.array_agents import ArrayAgents
from sync_nodes.simulation.live_agents import LiveAgents
from sync_nodes.simulation.physics import Physics
from sync_nodes.simulation.robot import STANDING
from sync_nodes.simulation.snapshot import Snapshot

_BLOCK_VALUES = 2**18


class Fleet:
    """Steps every agent of a scenario whose design is complete.

    Args:
        with_control: whether the samples are to have their `control`.
    """

    def __init__(self, scenario: Scenario, with_control: bool = False) -> None:
        self._with_control, self._ahead = with_control, list[Snapshot]()
        settings = scenario.settings
        if settings.duration is None:
            raise SettingsError("a simulation needs a duration; add one, or use --set duration=60")
        if not settings.plant.has_dynamics:
            raise SettingsError("a plant of type external has no model to simulate; use `run`")
        members = expansion.agent_settings(scenario)
        if sensor := next((member for member in members if member.input.topic), None):
            raise SettingsError(f"{sensor.name} takes its input from a topic; use `run`")
        self.steps, self._rate = last_step(settings.duration, settings.rate), settings.rate
        self.physics = (
            Physics(scenario, members, -STANDING) if settings.shares_a_simulator else None
        )
        # Arrays have no supervisor. Without robots, only silence can give one cause to act.
        may_fall_silent = any(e.agent for e in settings.events) or not settings.network.is_perfect
        stops_together = settings.safety.on_fault == "stop" and may_fall_silent
        needs_live = stops_together or len(settings.timed_events) < len(settings.events)
        needs_live |= scenario.has_unequal_plants and settings.controller.IS_LOCAL  # own models
        self.agents = (
            LiveAgents(members, self.physics)
            if members[0].uses_full_model or settings.has_joints or needs_live
            else ArrayAgents(scenario, members)
        )
        self._shape = len(members), len(scenario.channels)
        self._learns = settings.controller.reject.learn > 0
        self._slots_move = bool(
            members[0].reshape.time
            or settings.assigns_slots
            or (settings.reference and (settings.reference.turn or settings.reference.yaw))
        )
        self._disturbances = Signals(
            expansion.disturbances(scenario), len(scenario.channels), self._rate, settings.seed
        )

    def run(self) -> Iterator[Samples]:
        """Yield the outputs of every tick from time 0, a block at a time."""
        most = 128 if self.physics else 1024  # progress is reported once a block
        rows = int(np.clip(_BLOCK_VALUES // np.prod(self._shape), 1, most))
        try:
            for first in range(0, self.steps + 1, rows):
                with np.errstate(all="ignore"):
                    samples = self._block(np.arange(first, min(first + rows, self.steps + 1)))
                yield samples
        finally:
            if self.physics:
                self.physics.close()

    def swings(self) -> dict[str, str]:
        """Return the warning of each robot that has lowered its gains."""
        return {each.settings.name: text for each in self._live if (text := _swing(each))}

    def blocked(self) -> list[str]:
        """Name the robots that others keep from their slots at present."""
        return [str(each.settings.name) for each in self._live if each.record.action.is_blocked]

    @property
    def _live(self) -> list[Agent]:
        return self.agents.agents if isinstance(self.agents, LiveAgents) else []

    def _block(self, steps: Array) -> Samples:
        outputs = np.empty((len(steps), *self._shape))
        absent = np.zeros(outputs.shape[:2], bool)
        disturbances = self._disturbances.sample(steps[0], len(steps) + 1)
        control = np.empty((len(steps), 3, *self._shape)) if self._with_control else None
        references, inputs, robots, offsets, stops = [], [], [], [], []
        for row, step in enumerate(steps.tolist()):
            seen = self._ahead.pop() if self._ahead else self.agents.step(step, disturbances[row])
            if control is not None:
                if self.agents.acts_a_step_late:
                    self._ahead.append(self.agents.step(step + 1, disturbances[row + 1]))
                control[row, 0], control[row, 2] = self.agents.control()
            outputs[row] = seen.outputs
            if seen.absent is not None:
                absent[row] = seen.absent
            references.append(seen.reference)
            inputs.append(seen.inputs)
            robots.append(seen.robots)
            stops.append(seen.stops)
            offsets.append(seen.offsets if self._slots_move else None)

        wild = ~(np.abs(outputs) < DIVERGED).all(axis=(1, 2))
        if wild.any():
            raise DivergedError(
                f"the simulation diverged at t = {steps[wild.argmax()] / self._rate:.6g} s; "
                "`sync-nodes check` says what to change. A stiff plant of your own needs a "
                "smaller max_step"
            )
        reference, averaged, reports, slots, codes = (
            None if series[0] is None else np.array(series)
            for series in (references, inputs, robots, offsets, stops)
        )
        for values in (outputs, averaged):
            if values is not None:
                values[absent] = np.nan
        if control is not None:
            control[:, 1] = disturbances[:-1]
        learnt = self.agents.learnt() if self._learns else None
        time, seen_robots = steps / self._rate, _robots(reports)
        return Samples(
            time, outputs, reference, averaged, seen_robots, learnt, slots, codes, control
        )


def _swing(agent: Agent) -> str | None:
    return (
        agent.machine.driver.swing.warning() if isinstance(agent.machine, Robot | Drone) else None
    )


def _robots(reports: Array | None) -> RobotSamples | None:
    """Split what the wire's `robot_names` names, and the stop."""
    if reports is None:
        return None
    return RobotSamples(reports[..., :-6], reports[..., -6], reports[..., -5:-1], reports[..., -1])
