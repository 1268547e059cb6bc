"""The whole fleet, offline."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.group import Group
from sync_nodes.agent.reference import Reference
from sync_nodes.agent.rehearsal import Outages
from sync_nodes.agent.switch import Switch
from sync_nodes.agent.wiring import link_timeouts
from sync_nodes.control import Array
from sync_nodes.control.signals import Signals
from sync_nodes.errors import DivergedError, SettingsError
from sync_nodes.samples import DIVERGED, RobotSamples, Samples, last_step
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.network import SimulatedNetwork
from sync_nodes.simulation.robots import simulated_body
from sync_nodes.wire.formats import period_of

_BLOCK_VALUES = 2**18


class Fleet:
    """Steps every agent of a scenario whose design is complete."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        if settings.duration is None:
            raise SettingsError("a simulation needs a duration; add one, or use --set duration=60")
        if not settings.plant.has_dynamics:
            raise SettingsError("a plant of type external has no model to simulate; use `run`")
        members = expansion.agent_settings(scenario)
        if sensor := next((member for member in members if member.input.topic), None):
            raise SettingsError(f"{sensor.name} takes its input from a topic; use `run`")
        self.steps = last_step(settings.duration, settings.rate)
        self._rate, self._nanoseconds = settings.rate, period_of(settings.rate)
        # With nothing to part the two ends of a link, no history is needed.
        uneven_growth = settings.controller.has_link_state and scenario.plant.max_input
        direct = settings.network.is_perfect and not (
            any(e.agent for e in settings.events) or uneven_growth
        )
        timeouts = link_timeouts(settings)
        body, reference = simulated_body(members, scenario.plant), None
        if settings.reference:
            reference = Reference(settings.reference, len(scenario.channels), body.period)
        switches = [Switch(member, attended=False) for member in members if body.is_measured]
        self.group = Group(
            members,
            body,
            reference,
            switches,
            replace(timeouts, history=0) if direct else timeouts,
        )
        self.group.sense(0, 0, self._now(0))
        self._learns = settings.controller.reject.learn > 0
        self._shifts = bool(
            self.group.formation.moves or (settings.reference and settings.reference.turn)
        )
        self._has_target = settings.reference is not None
        self._network = SimulatedNetwork(self.group, members, direct)
        self._disturbances = Signals(
            expansion.disturbances(scenario), len(scenario.channels), self._rate, settings.seed
        )
        self._changes: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for i, member in enumerate(members):
            if member.stop_at or member.start_at:
                outages = Outages(member)
                for step in {0, *outages.steps}:
                    self._changes[step].append((i, outages.is_down(step)))

    def run(self) -> Iterator[Samples]:
        """Yield the outputs of every tick from time 0, a block at a time."""
        rows = int(np.clip(_BLOCK_VALUES // self.group.y.size, 1, 1024))
        for first in range(0, self.steps + 1, rows):
            with np.errstate(all="ignore"):
                samples = self._block(np.arange(first, min(first + rows, self.steps + 1)))
            yield samples

    def _block(self, steps: Array) -> Samples:
        group, body, safety = self.group, self.group.body, self.group.safety
        outputs = np.empty((len(steps), *group.y.shape))
        down = np.zeros(outputs.shape[:2], bool)
        poses, twists, codes, offsets = [], [], [], []
        inputs = None if body.inputs is None else np.empty_like(outputs)
        reference = np.empty_like(outputs[:, 0]) if self._has_target else None
        pushes = self._disturbances.sample(steps[0], len(steps))
        now = self._now(int(steps[0]))
        for row, step in enumerate(steps.tolist()):
            if step in self._changes:
                self._apply_events(step)
            self._network.deliver(step, group.observe(step, step, step, now))
            outputs[row] = group.y
            if self._shifts:
                offsets.append(group.formation.offsets)
            if (absent := safety.absent) is not None:
                down[row] = absent
            if body.twists is not None:
                poses.append(body.poses)
                twists.append(body.twists.copy())
                codes.append(safety.codes.copy())
            if inputs is not None:
                inputs[row] = body.inputs
            if reference is not None:
                reference[row] = group.guidance.target(absent)
            if safety.switches:  # nothing else looks at the clock
                now = self._now(step + 1)
            group.control(step, now, pushes[row])

        wild = ~(np.abs(outputs) < DIVERGED).all(axis=(1, 2))
        if wild.any():
            raise DivergedError(
                f"the simulation diverged at t = {steps[wild.argmax()] / self._rate:.6g} s; "
                "`sync-nodes check` says what to change. A stiff plant of your own needs a "
                "smaller max_step"
            )
        for values in (outputs, inputs):
            if values is not None:
                values[down] = np.nan
        robots = None
        if poses:
            states, commands = np.array(poses), np.array(twists)
            robots = RobotSamples(states[..., :-1], states[..., -1], commands, np.array(codes))
        learnt = [group.law.learnt(i) for i in range(len(group.y))] if self._learns else None
        return Samples(
            steps / self._rate,
            outputs,
            reference,
            inputs,
            robots,
            learnt,
            np.array(offsets) if offsets else None,
        )

    def _now(self, step: int) -> Now:
        return Now(step * self._nanoseconds, step / self._rate)

    def _apply_events(self, step: int) -> None:
        for agent, down in self._changes[step]:
            if self.group.safety.down[agent] and not down:
                self.group.restart(agent, step, step)
                self._network.born[agent] = step
            self.group.safety.set_down(agent, down)
