"""A fleet offline as live agents, on simulated plants and a simulated network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.agent.agent import Agent, Callbacks
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control import Array
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.clock import now_at
from sync_nodes.simulation.physics import Physics
from sync_nodes.simulation.robot import RobotSimulation, simulation_of
from sync_nodes.simulation.snapshot import Snapshot
from sync_nodes.wire.formats import period_of


class LiveAgents:
    """Hands each agent's state straight to its listeners' inboxes, which emulate loss and delay.

    Attributes:
        robots: the agents' machines, if those are robots.
        links: each sender's number, and an inbox that hears it.
    """

    def __init__(self, members: Sequence[AgentSettings], physics: Physics | None = None) -> None:
        bases = physics.bases if physics else [None] * len(members)
        simulations = list(map(simulation_of, map(_unattended, members), bases))
        self.robots = [each.machine for each in simulations if isinstance(each, RobotSimulation)]
        self._physics = physics
        self.agents = [Agent(each, Callbacks(), Now(0, 0.0)) for each in simulations]
        index = {member.name: i for i, member in enumerate(members)}
        self.links = [
            (index[name], inbox)
            for agent in self.agents
            for name, inbox in zip(agent.settings.neighbours, agent.exchange.inboxes, strict=True)
        ]
        self._pinned = [agent for agent in self.agents if agent.settings.is_pinned]
        self._rate, self._has_joints = members[0].rate, members[0].has_joints
        self.acts_a_step_late = self.agents[0].machine.acts_a_tick_late
        self._last_disturbances: list[list[float]] = []

    def step(self, step: int, disturbances: Array) -> Snapshot:
        """Run a tick. As in a node, the `disturbances` of a step are handed over at the next."""
        now = Now(step * period_of(self._rate), step / self._rate)
        due, self._last_disturbances = self._last_disturbances, disturbances.tolist()
        if self._physics:
            self._step_physics(self._physics, step / self._rate, due)
        for i, agent in enumerate(self.agents):
            if step:
                agent.tick(now, due[i])
            else:
                agent.begin(0, 0, now, self._last_disturbances[i])
        states = [agent.exchange.own_state(agent.record) for agent in self.agents]
        for sender, inbox in self.links:
            inbox.put(states[sender], step)
        if self._has_joints:
            truths = [agent.record.telemetry for agent in self.agents]
            offsets, stops = [each.offset for each in states], [each.stop for each in states]
            return Snapshot(truths, None, offsets, self._reference(), None, None, stops)
        return Snapshot(
            [state.output for state in states],
            [not agent.pipeline.law.is_ready for agent in self.agents],
            [state.offset for state in states],
            self._reference(),
            None,
            [(*each.record.telemetry, each.record.stop_code) for each in self.agents]
            if isinstance(self.agents[0].machine.plant, Vehicle)
            else None,
        )

    def control(self) -> tuple[Array, Array]:
        """Return the last tick's inputs, and the disturbances that the laws have estimated."""
        inputs = [agent.record.action.feedback.applied for agent in self.agents]
        return np.array(inputs), np.array([each.pipeline.law.estimate() for each in self.agents])

    def learnt(self) -> list[list[float]]:
        """Return the frequencies that each agent has found."""
        return [agent.pipeline.law.learnt() for agent in self.agents]

    def _step_physics(self, physics: Physics, time: float, winds: list[list[float]]) -> None:
        if time:
            physics.step(time, winds, time)
        now = now_at(time)
        for robot, scan in zip(self.robots, physics.scans(time, now.ros), strict=False):
            assert robot.sensing.scans is not None
            robot.sensing.scans.take_scan(scan, now)

    def _reference(self) -> Array | None:
        if not self._pinned:
            return None
        known = [each.record.goal.reference for each in self._pinned if each.pipeline.law.is_ready]
        return (
            np.add.reduce(known) / len(known)
            if known
            else np.full(len(self.agents[0].record.output), np.nan)
        )


def _unattended(member: AgentSettings) -> AgentSettings:
    """Offline there is no operator, and no topic to follow."""
    return replace(
        member,
        autostart=True,
        takes_off=member.flies or None,
        safety=replace(member.safety, operator_timeout=None),
        reference=member.reference and replace(member.reference, topic=None),
    )
