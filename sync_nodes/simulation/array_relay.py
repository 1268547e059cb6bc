"""A shared reference in an array fleet: for all agents at once, what `Relay` does for one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.reference.formation import Formation
from sync_nodes.agent.reference.leader import Candidate, FleetView
from sync_nodes.agent.reference.relay import coasting_steps
from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.reference.trajectory import FleetReport
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control import Array
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.array_network import ArrayNetwork
from sync_nodes.wire.state import UNLIMITED, Limits, ReferenceSample, RelayState

_STEPS = 2.0**32  # more than any run has


class ArrayRelay:
    """Keeps one record for each agent, as it sends it, and then one for each link, as heard.

    Pinned agents are elected by the same `Candidate` as live ones.

    Attributes:
        position, velocity: (N, m), the reference as each agent has it.
        known: (N,) who has it; None if all do.
    """

    def __init__(
        self,
        members: Sequence[AgentSettings],
        reference: Reference,
        limits: Limits,
        formation: Formation,
        network: ArrayNetwork,
    ) -> None:
        count, channels, rate = len(members), reference.channels, members[0].rate
        self._formation = formation
        self._network = network
        self._feedforward = reference.feedforward
        self._limits = limits.merged(RelayState.blank(channels).limits)  # alike but for the radius
        self._period, self._coasting = 1 / rate, coasting_steps(rate)
        self._timeout = members[0].timeout_ticks
        self._candidates = {
            i: Candidate(m, reference) for i, m in enumerate(members) if m.is_pinned
        }
        self._leaders = [0, *sorted(each.identity for each in self._candidates.values())]
        self._links_of = {i: np.flatnonzero(network.receiver == i) for i in self._candidates}
        self._pinned = np.array(list(self._candidates))

        # `reign` numbers the pairs of a term and a leader in their order of precedence.
        fields: list[tuple[str, type] | tuple[str, type, tuple[int]]] = [
            (name, float) for name in ("reign", "step", "passed", "hops", "radius")
        ]
        fields += [(name, float, (channels + 1,)) for name in ("position", "velocity")]
        self._type = np.dtype([*fields, ("worst_error", float, (channels,))])
        self._table = np.zeros((count + len(network.sender), self._type.itemsize // 8))
        self._records(self._table)["hops"] = UNLIMITED
        self._blank = self._table[0].copy()
        self._own_rows, self._heard_rows = np.split(self._table, [count])
        self._ring = np.zeros((network.depth, *self._own_rows.shape))
        own = self._records(self._own_rows)
        self._own = {name: own[name] for name in own.dtype.names}  # views are slow to make
        self._own["radius"][:] = formation.radii
        # Each agent's own row and those of its links, side by side.
        owner = np.r_[np.arange(count), network.receiver]
        self._order = np.argsort(owner, kind="stable")
        self._owner = owner[self._order]
        self._first = np.searchsorted(self._owner, np.arange(count))
        self._later_wins = np.arange(len(owner))
        self._own_wins = self._later_wins + len(owner) * (self._order < count)
        self._news_at = np.zeros(count)  # the step at which each agent's sample last changed
        self._pose = np.zeros((count, channels + 1))
        self._pose[:, -1] = self._own["position"][:, -1] = reference.settings.yaw or 0.0

    def hear(self, step: int) -> None:
        """Take in the records that came with this step's messages."""
        self._network.carry(step, self._own_rows, self._ring, self._heard_rows)

    def restart(self, agent: int, step: int) -> None:
        """Let an agent that restarts learn the reference from its neighbours."""
        self._own["reign"][agent] = self._own["step"][agent] = 0
        self._news_at[agent] = step
        if agent in self._candidates:
            self._candidates[agent].resign()

    def as_pinned_agents_have_it(self, absent: Array | None) -> Array:
        """Return the reference, (m,), by those that are not `absent`."""
        pinned = self._pinned if absent is None else self._pinned[~absent[self._pinned]]
        total: Array = np.add.reduce(self.position.take(pinned, axis=0))
        return total / len(pinned)

    def update(
        self, step: int, outputs: Array, absent: Array | None, displaced: Sequence[int]
    ) -> None:
        """Bring the reference up to a step, and turn the formation with it."""
        own, formation, network = self._own, self._formation, self._network
        is_silent = network.heard_at < step - self._timeout
        if np.count_nonzero(unheard := is_silent | network.is_distant):
            self._heard_rows[unheard] = self._blank
        rows = self._table.take(self._order, axis=0)
        heard, steps, centres = self._records(rows), own["step"].copy(), outputs - formation.offsets
        hops, errors = heard["hops"], heard["worst_error"]
        newest = self._greatest(heard["reign"] * _STEPS + heard["step"], self._own_wins)
        self._own_rows[:] = rows.take(newest, axis=0)
        self._news_at[own["step"] != steps] = step
        hops[self._first] = UNLIMITED  # only the neighbours say how far the leader is
        own["hops"][:] = np.minimum.reduceat(hops, self._first) + 1
        own["radius"][:] = np.maximum.reduceat(heard["radius"], self._first)
        for agent, links in self._links_of.items():
            if step and self._news_at.item(agent) == step and not self._candidates[agent].leads:
                continue  # it has just heard from the leader
            centre = (
                None if absent is not None and absent[agent] else Vector(centres[agent].tolist())
            )
            is_cut_off = (
                not self._candidates[agent].leads and len(links) > 0 and is_silent[links].all()
            )
            self._lead(
                agent, step, Vector(errors[self._first[agent]].tolist()), centre, bool(is_cut_off)
            )
        self._carry_on(step, centres)

        # Each agent reports the worst of its own error and of those from further out.
        errors = errors * (hops > own["hops"].take(self._owner))[:, None]
        error = self.position - centres
        if absent is not None:
            error[absent] = 0
        if displaced:
            error[displaced] = 0
        errors[self._first] = error
        worst = self._greatest(np.einsum("ij,ij->i", errors, errors), self._later_wins)
        own["worst_error"][:] = errors.take(worst, axis=0)

    def _records(self, rows: Array) -> Array:
        return rows.view(self._type)[:, 0]

    def _greatest(self, values: Array, tie_break: Array) -> Array:
        """Return each agent's row with the greatest value."""
        is_best = values == np.maximum.reduceat(values, self._first).take(self._owner)
        return np.maximum.reduceat(tie_break * is_best, self._first) % len(values)

    def _lead(
        self,
        agent: int,
        step: int,
        worst_error: Vector,
        centre: Vector | None,
        is_cut_off: bool,
    ) -> None:
        own = self._own
        term, rank = divmod(int(own["reign"].item(agent)), len(self._leaders))
        sample = ReferenceSample(
            term,
            self._leaders[rank],
            int(own["step"].item(agent)),
            int(own["passed"].item(agent)),
            Vector(own["position"][agent].tolist()),
            Vector(own["velocity"][agent].tolist()),
        )
        limits = Limits(*self._limits[:-1], own["radius"].item(agent))
        news_at, pose = int(self._news_at.item(agent)), Vector(self._pose[agent].tolist())
        spare = self._formation.spare_speed
        report = FleetReport(worst_error, None, None)
        view = FleetView(sample, news_at, pose, limits, report, spare, centre, is_cut_off, True)
        if new := self._candidates[agent].update(Tick(step, step, step, Now(0, 0.0)), view):
            own["reign"][agent] = new.term * len(self._leaders) + self._leaders.index(new.leader)
            own["step"][agent] = self._news_at[agent] = step
            own["passed"][agent], own["hops"][agent] = new.passed, 0
            own["position"][agent], own["velocity"][agent] = new.position, new.velocity

    def _carry_on(self, step: int, centres: Array) -> None:
        own, until = self._own, np.minimum(self._news_at + self._coasting, step)
        self._pose = (
            own["position"] + own["velocity"] * ((until - own["step"]) * self._period)[:, None]
        )
        if np.count_nonzero(rests := until < step):
            own["position"][rests], own["velocity"][rests] = self._pose[rests], 0
        rates, angles = own["velocity"].copy(), self._pose[:, -1]
        self.position, self.velocity = self._pose[:, :-1], rates[:, :-1]
        self.known = None if np.count_nonzero(own["reign"]) == len(rates) else own["reign"] > 0
        if self.known is not None:
            self.position = np.where(self.known[:, None], self.position, centres)
            if self._feedforward is not None:
                self.velocity[~self.known] = self._feedforward
        if self._formation.is_turned or np.count_nonzero(angles):
            self._formation.turn(angles, rates[:, -1])
