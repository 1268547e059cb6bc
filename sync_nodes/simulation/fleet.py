"""The whole fleet, offline."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sync_nodes.agent.group import DIVERGED, Group, link_timeouts
from sync_nodes.agent.rehearsal import Outages
from sync_nodes.control import Array
from sync_nodes.control.law import EdgeLaw, Law
from sync_nodes.control.signals import Signals
from sync_nodes.errors import DivergedError, SettingsError
from sync_nodes.plants.unicycle import Unicycle
from sync_nodes.samples import Samples, last_step
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.network import SimulatedNetwork

_BLOCK_VALUES = 2**18


class Fleet:
    """Steps every agent of a scenario whose design is complete."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        if settings.duration is None:
            raise SettingsError("a simulation needs a duration; add one, or use --set duration=60")
        if settings.plant.type == "external":
            raise SettingsError("a plant of type external has no model to simulate; use `run`")
        members = expansion.agent_settings(scenario)
        if sensor := next((member for member in members if member.input.topic), None):
            raise SettingsError(f"{sensor.name} takes its input from a topic; use `run`")
        self.steps = last_step(settings.duration, settings.rate)
        self._rate = settings.rate
        # With nothing to part the two ends of a link, no history is needed.
        uneven_growth = settings.controller.adaptive and scenario.plant.max_input
        perfect = not (settings.events or any(settings.network.values()) or uneven_growth)
        timeouts = link_timeouts(settings)
        self.group = Group(
            members,
            scenario.model,
            scenario.plant,
            timeouts=replace(timeouts, history=0) if perfect else timeouts,
            law=EdgeLaw if settings.controller.law == "edge" else Law,
        )
        self._network = SimulatedNetwork(self.group, members, perfect)
        self._disturbances = Signals(
            expansion.disturbances(scenario), len(scenario.channels), self._rate, settings.seed
        )
        self._down = np.zeros(len(members), bool)
        self._held: Array | None = None
        self._changes: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for i, member in enumerate(members):
            if member.stop_at or member.start_at:
                outages = Outages(member)
                for step in {0, *outages.steps}:
                    self._changes[step].append((i, outages.is_down(step)))
        # An external plant gets its command a tick later; its simulation should show that.
        self._in_flight = np.zeros_like(self.group.y) if scenario.is_external else None

    def run(self) -> Iterator[Samples]:
        """Yield the outputs of every tick from time 0, a block at a time."""
        rows = int(np.clip(_BLOCK_VALUES // self.group.y.size, 1, 1024))
        for first in range(0, self.steps + 1, rows):
            with np.errstate(all="ignore"):
                samples = self._block(np.arange(first, min(first + rows, self.steps + 1)))
            yield samples

    def _block(self, steps: Array) -> Samples:
        group = self.group
        outputs = np.empty((len(steps), *group.y.shape))
        down = np.zeros(outputs.shape[:2], bool)
        centres = np.empty_like(outputs) if isinstance(group.plant, Unicycle) else None
        pushes = self._disturbances.sample(steps[0], len(steps))
        inputs = group.inputs.sample(steps[0], len(steps)) if group.inputs else None
        if inputs is not None:
            pushes += inputs
        reference = group.reference_at(steps)
        for row, step in enumerate(steps.tolist()):
            if step in self._changes:
                self._apply_events(step)
            self._network.deliver(step, group.observe(step), self._down)
            outputs[row], down[row] = group.y, self._down
            if centres is not None:
                centres[row] = group.x[:, :2]
            self._move(group.command(step, reference[row], self._held), pushes[row])

        wild = ~(np.abs(outputs) < DIVERGED).all(axis=(1, 2))
        if wild.any():
            raise DivergedError(
                f"the simulation diverged at t = {steps[wild.argmax()] / self._rate:.6g} s; "
                "`sync-nodes check` says what to change. A stiff plant of your own needs a "
                "smaller max_step"
            )
        for values in (outputs, centres, inputs):
            if values is not None:
                values[down] = np.nan
        return Samples(
            steps / self._rate, outputs, reference if len(group.pinned) else None, inputs, centres
        )

    def _move(self, command: Array, push: Array) -> None:
        before = self.group.x
        if self._in_flight is not None:
            command, self._in_flight = self._in_flight, command
        self.group.move(command, push)
        if self._held is not None:
            self.group.x[self._held] = before[self._held]

    def _apply_events(self, step: int) -> None:
        for agent, down in self._changes[step]:
            if self._down[agent] and not down:
                self.group.restart(agent)
                self._network.born[agent] = step
            self._down[agent] = down
        self._held = self._down if self._down.any() else None
