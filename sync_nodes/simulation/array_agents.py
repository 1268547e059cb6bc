"""A fleet of ideal plants offline, on arrays, where ten thousand agents matter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.agent.law.linked import LinkedLaw, link_timeouts
from sync_nodes.agent.machines.plant import limits_of
from sync_nodes.agent.reference.formation import Formation
from sync_nodes.agent.reference.source import Reference
from sync_nodes.control import Array, either
from sync_nodes.control.laws.base import Observation
from sync_nodes.plants.base import within_limits
from sync_nodes.plants.unequal import UnequalPlants
from sync_nodes.scenario.emulation import Outages
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.array_avoidance import ArrayAvoidance
from sync_nodes.simulation.array_network import ArrayNetwork
from sync_nodes.simulation.array_relay import ArrayRelay
from sync_nodes.simulation.models import IdealRobots, models_of
from sync_nodes.simulation.snapshot import Snapshot
from sync_nodes.wire.formats import EVENT


class ArrayAgents:
    """Does for all agents at once what `IdealSimulation` does for one, with the same numbers.

    Nothing but the scenario's events can stop any of them, so they need no supervisor.
    """

    acts_a_step_late = False

    def __init__(self, scenario: Scenario, members: Sequence[AgentSettings]) -> None:
        settings, plant, first = scenario.settings, scenario.plant, members[0]
        channels, self._rate = len(plant.channels), settings.rate
        plants = plant
        if scenario.has_unequal_plants:
            plants = UnequalPlants([member.plant for member in members], scenario.model)
        self.model = models_of(members, plants)
        # With nothing to part the two ends of a link, no history is needed.
        uneven_growth = settings.controller.has_link_state and plant.max_input
        is_direct = settings.network.is_perfect and not (
            any(event.agent for event in settings.events) or uneven_growth
        )
        timeouts = link_timeouts(settings)
        timeouts = replace(timeouts, history=0) if is_direct else timeouts
        self.linked = LinkedLaw(members, plant, float(first.acts_late), timeouts)
        self._network = ArrayNetwork(self.linked, members, is_direct)
        self._formation = Formation(members, channels, 0.0)
        self._reference = settings.reference and Reference(
            settings.reference, channels, 1 / self._rate
        )
        self._relay = self._avoidance = None
        if self._reference and first.shares(first.reference):
            limits = limits_of(plant)
            self._relay = ArrayRelay(
                members, self._reference, limits, self._formation, self._network
            )
        if first.avoidance:
            self._avoidance = ArrayAvoidance(first, first.avoidance, self._network, channels)
        self._down = np.zeros(len(members), bool)
        self._stop_codes = np.zeros((len(members), 1))
        self._absent: Array | None = None  # a copy of `_down`; None if nobody is down
        self._events: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for agent, member in enumerate(members):
            if member.stop_at or member.start_at:
                outages = Outages(member)
                for step in {0, *outages.steps}:
                    self._events[step].append((agent, outages.is_down(step)))

    def step(self, step: int, disturbances: Array) -> Snapshot:
        """Observe the plants at a step, exchange messages, and move the plants on."""
        if step in self._events:
            self._apply_events(step)
        model, linked, formation, absent = self.model, self.linked, self._formation, self._absent
        outputs = model.observe(step)
        formation.shape_at(step / self._rate)
        reference, velocity = self._govern(step, outputs)
        shared = linked.record(step, Observation(outputs, absent, None), formation.offsets)
        self._network.deliver(step, shared, formation.offsets, self._down)
        if self._relay:
            self._relay.hear(step)
        robots = None
        if isinstance(model, IdealRobots):
            robots = np.concatenate([model.x, model.twists, self._stop_codes], axis=1)
        snapshot = Snapshot(outputs, absent, formation.offsets, reference, model.inputs, robots)
        self._command = self._control(snapshot, step, velocity, disturbances)
        return snapshot

    def control(self) -> tuple[Array, Array]:
        """Return the last step's inputs, and the disturbances that the laws have estimated."""
        return self._command, self.linked.law.estimate()

    def learnt(self) -> list[list[float]]:
        """Return the frequencies that each agent has found."""
        return [self.linked.law.learnt(agent) for agent in range(len(self._down))]

    def _govern(self, step: int, outputs: Array) -> tuple[Array | None, Array | None]:
        """Return the reference as the pinned agents have it, and the velocity of each slot."""
        position = velocity = None
        if relay := self._relay:
            displaced = self._avoidance.displaced if self._avoidance else []
            relay.update(step, outputs, self._absent, displaced)
            position, velocity = relay.as_pinned_agents_have_it(self._absent), relay.velocity
        elif self._reference:
            position, feedforward = self._reference.scripted(step), self._reference.feedforward
            velocity = None if feedforward is None else np.array(feedforward)
        own = self._formation.velocity
        return position, velocity if own is None else own if velocity is None else velocity + own

    def _control(
        self, seen: Snapshot, step: int, velocity: Array | None, disturbances: Array
    ) -> Array:
        model, linked, absent = self.model, self.linked, self._absent
        if self._relay:
            linked.hear_reference(step, self._relay.position, self._relay.known)
        elif seen.reference is not None:
            linked.hear_reference(step, seen.reference)
        nominal = linked.command(step, velocity)
        command = within_limits(model.plant, model.x, nominal)
        if self._avoidance:
            safe = self._avoidance.reroute(
                step, np.asarray(seen.outputs), command, linked, velocity
            )
            command = command if safe is None else within_limits(model.plant, model.x, safe)
        if absent is not None:
            command = command * ~absent[:, None]
        model.act(command, disturbances, absent)
        limited = (
            None
            if model.plant.max_input is None and not self._avoidance
            else (command != nominal).any(axis=1)
        )
        linked.law.advance(either(absent, limited), command, None)
        return command

    def _apply_events(self, step: int) -> None:
        for agent, is_down in self._events[step]:
            if self._down[agent] and not is_down:
                self.linked.restart(agent, step)
                self._network.born[agent] = step
                if self._relay:
                    self._relay.restart(agent, step)
            self._down[agent], self._stop_codes[agent] = is_down, EVENT * is_down
        self._absent = self._down.copy() if self._down.any() else None
