"""Avoidance in an array fleet: arrays find the robots at risk, and `Avoidance` does the rest."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from sync_nodes.agent.avoidance import Avoidance, detour
from sync_nodes.agent.law.linked import LinkedLaw
from sync_nodes.agent.network.neighbours import Sighting
from sync_nodes.control import Array
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import AvoidanceSettings
from sync_nodes.simulation.array_network import ArrayNetwork
from sync_nodes.wire.state import Footprint, Presence


class ArrayAvoidance:
    """Keeps ideal robots apart.

    Attributes:
        displaced: the robots on whose slot another has stopped.
    """

    def __init__(
        self,
        first: AgentSettings,
        settings: AvoidanceSettings,
        network: ArrayNetwork,
        channels: int,
    ) -> None:
        self.displaced: list[int] = []
        self._avoidance, self._network = Avoidance(first, settings), network
        self._ring = np.zeros((network.depth, len(network.born), channels))
        self._heard = np.zeros((len(network.sender), channels))

    def reroute(
        self, step: int, outputs: Array, command: Array, linked: LinkedLaw, velocity: Array | None
    ) -> Array | None:
        """Return safe commands; None if they all are. `velocity` is the slots'."""
        self._network.carry(step, outputs, self._ring, self._heard)
        safe, self.displaced = None, []
        if not (sightings := self._at_risk(step, outputs, command)):
            return None
        errors = linked.error().tolist()
        slots = (np.zeros_like(command) + (0.0 if velocity is None else velocity)).tolist()
        for agent, others in sightings.items():
            own = Footprint.at(Vector(outputs[agent].tolist()), Presence.YIELDS)
            nominal = Vector(command[agent].tolist())
            surroundings = self._avoidance.survey(own, others, step, Vector(errors[agent]))
            if surroundings.is_displaced:
                self.displaced.append(agent)
            if (changed := detour(nominal, surroundings, Vector(slots[agent]))) != nominal:
                safe = command.copy() if safe is None else safe
                safe[agent] = changed
        return safe

    def _at_risk(self, step: int, outputs: Array, command: Array) -> dict[int, list[Sighting]]:
        """Return, for each robot whose command might be unsafe, the others that could matter."""
        network, avoidance = self._network, self._avoidance
        receiver, (radius, gain) = network.receiver, avoidance.barrier
        gap = np.linalg.norm(outputs[receiver] - self._heard, axis=1)
        gap[step - network.sent > avoidance.prompt_ticks] = 0  # it may stand on the slot
        gap[network.sent < 0] = np.inf
        is_hindered = np.zeros(len(command), bool)
        is_hindered[
            receiver[gain / 2 * (gap - radius) <= np.linalg.norm(command, axis=1)[receiver]]
        ] = True
        sightings = defaultdict(list)
        for link in np.flatnonzero((gap <= avoidance.range) & is_hindered[receiver]).tolist():
            footprint = Footprint.at(Vector(self._heard[link].tolist()), Presence.YIELDS)
            sightings[receiver.item(link)].append(Sighting(footprint, network.sent.item(link)))
        return sightings
