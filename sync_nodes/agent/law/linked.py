"""A law and its links, on arrays: for one live agent, or for a whole simulated fleet."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.laws.base import Member, Observation, Wiring
from sync_nodes.control.links import Links, LinkTimeouts, ticks_in
from sync_nodes.control.vector import Vector
from sync_nodes.plants.base import Plant
from sync_nodes.plants.belief import believed_model
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import FleetWide

_HOLD = 0.2  # s for which an output difference is acted on without news


def link_timeouts(settings: FleetWide) -> LinkTimeouts:
    """Express an agent's link settings in ticks."""
    rate, timeout = settings.rate, settings.link_timeout
    return LinkTimeouts(
        history=ticks_in(timeout + settings.network.delay + settings.network.jitter, rate),
        hold=max(3, ticks_in(_HOLD, rate)),
        timeout=settings.timeout_ticks,
        ramp=ticks_in(settings.links.ramp, rate),
    )


class LinkedLaw:
    """One tick is `record`; `links.hear` for each message; `command`; and `law.advance`.

    Links are numbered by agent and then by neighbour. After them comes one link for each agent
    that may know the reference, on which it hears that as a neighbour with an empty state.

    Args:
        lead: ticks between an output and the effect of the answer to it.

    Attributes:
        listeners: the agents that have a link to the reference.
        valid_from: (N,) each agent's history holds nothing older than this tick.
        their_offsets, is_distant: for a range graph, each neighbour's slot, and if it is too far.
    """

    def __init__(
        self, members: Sequence[AgentSettings], plant: Plant, lead: float, timeouts: LinkTimeouts
    ) -> None:
        first, channels = members[0], len(plant.channels)
        owner = np.repeat(np.arange(len(members)), [len(member.neighbours) for member in members])
        is_shared = first.shares(first.reference)
        self.listeners = np.flatnonzero([is_shared or member.is_pinned for member in members])
        wiring = _wiring(members, plant, lead, np.r_[owner, self.listeners], timeouts)
        self.law = first.controller.build(wiring)
        shape = len(members), channels, 1 + self.law.state.shape[2]
        self.links = Links(wiring.owner, shape, timeouts)
        self.neighbour_links, self._reference_links = slice(0, len(owner)), slice(len(owner), None)
        self.valid_from = np.zeros(len(members), int)
        self.their_offsets = np.zeros((len(owner), channels))
        self.is_distant = np.zeros(len(owner), bool)

        self._radius = first.neighbour_range
        self._can_steer = first.controller.can_steer(plant.input_is_velocity)
        self._weights, self._sum_by_owner = wiring.weights, wiring.summing_matrix()
        self._is_followed = (wiring.weights + wiring.internal_weights)[: len(owner)].any(axis=1)
        self._whole_shares = self._shares(wiring.weights)
        self._heard_reference = np.zeros((len(self.listeners), *shape[1:]))
        self._reference = self._heard_reference[..., 0]
        self._difference = np.zeros_like(self.links.difference)
        self._joining: set[int] = set()

    def start_at(self, tick: int) -> None:
        """Begin at another tick than 0."""
        self.valid_from[:] = tick
        self.links.start_at(tick)

    def restart(self, agent: int, tick: int) -> None:
        """Empty an agent's controller. It eases back in when it hears its neighbours."""
        self.links.drop(self.links.owner == agent)
        self.law.forget(agent)
        self._joining.add(agent)
        self.valid_from[agent] = tick

    def record(self, tick: int, reading: Observation, offsets: Array | Vector) -> Array:
        """Keep the agents' own values. Return them as the neighbours use them, (N, m, 1 + q)."""
        self._reading, self._offsets = reading, offsets
        if reading.absent is not None:
            self.valid_from[reading.absent] = tick + 1
        own = self.links.past(tick)
        np.subtract(reading.outputs, offsets, out=own[..., 0])
        own[..., 1:] = self.law.state
        return own

    def hear_reference(
        self, tick: int, position: Array | Vector, known: Array | None = None
    ) -> None:
        """Take in where the `listeners` have the reference; only those that have it `known`."""
        links, heard = self._reference_links, self._heard_reference
        self._reference[:] = position
        if known is not None:
            self.links.hear(links.start + np.flatnonzero(known), tick, tick, heard[known])
        elif len(heard) == 1:
            self.links.hear(links.start, tick, tick, heard[0])
        else:
            self.links.hear(links, tick, tick, heard)

    def command(self, tick: int, slot_velocity: Array | Vector | None) -> Array:
        """Return the nominal command, (N, m), from the values of `tick`."""
        if self._radius:
            self._drop_the_distant(tick)
        self._difference, age = self.links.review(tick)
        if self._joining:
            self._join(tick)
        self.law.measure(self._reading)
        nominal = self.law.command(self._difference, age)
        if slot_velocity is not None and self._can_steer:
            nominal += self.law.input_for(np.asarray(slot_velocity))
        return nominal

    def error(self) -> Array:
        """Return the vector from where the law wants each agent to where it is, (N, m)."""
        links, shares = self.links, self._whole_shares
        if not links.are_all_trusted:
            shares = self._shares(self._weights * links.up[:, None])
        error: Array = self._sum_by_owner.dot(shares * self._difference[..., 0])
        return error

    def _shares(self, weights: Array) -> Array:
        """Scale links' weights so that each agent's sum to one."""
        return weights / np.maximum(self._sum_by_owner @ weights, 1e-12)[self.links.owner]

    def _drop_the_distant(self, tick: int) -> None:
        links = np.flatnonzero(self.links.arrived[self.neighbour_links] == tick)
        offsets = np.atleast_2d(self._offsets)
        slots_apart = offsets[self.links.owner[links]] - self.their_offsets[links]
        apart = np.linalg.norm(self.links.difference[links, :, 0] + slots_apart, axis=1)
        self.is_distant[links] = apart > self._radius
        self.links.drop(np.flatnonzero(self.is_distant))

    def _join(self, tick: int) -> None:
        for link in np.flatnonzero(self.links.up[self.neighbour_links] & self._is_followed):
            if (agent := int(self.links.owner[link])) in self._joining:
                self._joining.remove(agent)
                self.law.adopt(agent, self.links.difference[link], tick - self.links.sent[link])


def _wiring(
    members: Sequence[AgentSettings],
    plant: Plant,
    lead: float,
    owner: Array,
    timeouts: LinkTimeouts,
) -> Wiring:
    """Return what the law needs to know. The links beyond the neighbours' go to the reference."""
    channels, reference, period = len(plant.channels), members[0].reference, 1 / members[0].rate

    def by_link(weights: Sequence[list[float]]) -> Array:
        """Spread weights, which may be omitted or the same on all channels, to (E, m)."""
        flat: list[float] = []
        for given, member in zip(weights, members, strict=True):
            count = len(member.neighbours)
            given = given or [1.0] * count
            flat += given if len(given) > count else [w for w in given for _ in range(channels)]
        flat += [(reference and reference.weight) or 1.0] * (len(owner) * channels - len(flat))
        return np.reshape(flat, (-1, channels))

    return Wiring(
        [Member(m.controller, m.leader, m.zeta, m.name) for m in members],
        period,
        owner=owner,
        weights=by_link([member.weights for member in members]),
        internal_weights=by_link([member.internal_weights or member.weights for member in members]),
        oldest=timeouts.history + timeouts.timeout,
        lead=lead,
        model=partial(believed_model, plant, period, lead),
    )
