"""One tick of some agents, on arrays: one agent in a node, all of them in the simulator."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.avoidance import Avoidance
from sync_nodes.agent.bodies.base import Body, Orders
from sync_nodes.agent.clock import Now
from sync_nodes.agent.formation import Formation, Move
from sync_nodes.agent.guidance import Guidance, Situation
from sync_nodes.agent.neighbourhood import Neighbourhood
from sync_nodes.agent.reference import Reference
from sync_nodes.agent.relay import Relay
from sync_nodes.agent.safety import Safety
from sync_nodes.agent.switch import Switch
from sync_nodes.agent.wiring import wiring_of
from sync_nodes.control import Array, either
from sync_nodes.control.laws.base import LawSettings, Reading
from sync_nodes.control.links import Links, LinkTimeouts
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import period_of

_BUMP = 1.0  # seconds over which a change of gains takes effect


class Group:
    """Agents with the same kind of plant, law and rate.

    One tick is `observe`; then `links.hear`, and `around.hear` for notes, with each message; then
    `control`. Links are numbered by agent and then by neighbour. After them comes one link for each
    agent that may know the target, on which it hears that as a neighbour with an empty state.

    Args:
        switches: one an agent; or none, where nothing but an event can stop any.
    """

    def __init__(
        self,
        members: Sequence[AgentSettings],
        body: Body,
        reference: Reference | None,
        switches: Sequence[Switch],
        timeouts: LinkTimeouts,
    ) -> None:
        first, plant, channels = members[0], body.plant, len(body.plant.channels)
        self.body = body
        limits = body.capabilities()
        self.formation = Formation(members, channels, 1 / limits[:, 2])
        self.y = np.zeros_like(self.formation.offsets)
        self.valid_from = np.zeros(len(members), int)  # each one's history holds nothing older
        self._step, self._nanoseconds = 0, period_of(first.rate)
        self._limited: Array | None = None  # whose last command was cut short
        self._joining: set[int] = set()

        owner = np.repeat(np.arange(len(members)), [len(member.neighbours) for member in members])
        self.neighbour_links, self._target_links = slice(0, len(owner)), slice(len(owner), None)
        pinned = np.flatnonzero([member.is_pinned for member in members])
        self.guidance = Guidance(pinned, reference, channels)
        self.around = self._avoidance = None
        shares = first.shares(first.reference)
        if shares or isinstance(plant, Robot):
            places = isinstance(plant, Robot) and bool(switches or first.avoidance)
            self.around = Neighbourhood(
                plant.channels, len(members), owner, timeouts.timeout, places
            )
            if shares:
                self.guidance = Relay(members, reference, self.around, limits)
                self.guidance.note_reach(self.formation.reach)
            if first.avoidance and isinstance(plant, Robot):
                tops = limits[:, 0].tolist()
                self._avoidance = Avoidance(first, first.avoidance, plant, self.around, tops)

        wiring = wiring_of(members, body, owner, self.guidance.listeners, timeouts)
        self.law = first.controller.build(wiring)
        shape = len(members), channels, 1 + self.law.state.shape[2]
        self.links = Links(wiring.owner, shape, timeouts)
        self._heard_target = np.zeros((len(self.guidance.listeners), *shape[1:]))
        self._target = self._heard_target[..., 0]
        self._weights, self._sum_by_owner = wiring.weights, wiring.summing_matrix()
        self._whole_shares = self._shares(wiring.weights)
        self.is_coupled = (wiring.weights + wiring.internal_weights)[: len(owner)].sum(axis=1) > 0
        self.safety = Safety(members, body, switches, self.links, self.is_coupled, self.around)
        # For a range graph: where each link's neighbour has its slot, and whether it is too far.
        self._radius, self.their_offsets = first.neighbour_range, np.zeros((len(owner), channels))
        self.is_distant = np.zeros(len(owner), bool)
        self._takes_velocity = plant.input_is_velocity or first.controller.IS_LOCAL
        self._wish = self._difference = np.zeros(0)
        self._before_retuning: Array | None = None
        self._bump: Array | None = None  # what keeps the command smooth after a change of gains
        self._drives_robots = body.is_measured and body.twists is not None

    def start_at(self, tick: int) -> None:
        """Begin at another tick than 0."""
        self.valid_from[:] = tick
        self.links.start_at(tick)

    def observe(self, tick: int, step: int, driven: int, now: Now) -> Array:
        """Read the outputs. Keep and return what the neighbours are told, (N, m, 1 + q)."""
        safety = self.safety
        self.y, self._step, self._pushed = self.body.observe(step, now), step, self.body.pushed
        if self.around:
            self.around.age(tick, self.is_distant if self._radius else None)
        if (absent := safety.observe(self.y, step, now)) is not None:
            self.valid_from[absent] = tick + 1
        formation, guidance, shared = self.formation, self.guidance, self.links.past(tick)
        if formation.moves:
            formation.shape_at(driven * self.body.period)
            formation.turn(guidance.angle, guidance.spin)
        np.subtract(self.y, formation.offsets, out=shared[..., 0])
        shared[..., 1:] = self.law.state
        if len(self._heard_target):
            displaced = self._avoidance.displaced if self._avoidance else ()
            here = shared[..., 0]
            limited = self._limited
            spare = formation.spare
            was = guidance.angle
            guidance.update(
                Situation(
                    step, driven, here, absent, limited, displaced, safety.may_lead, spare, now
                )
            )
            if guidance.angle is not None or was is not None:
                formation.turn(guidance.angle, guidance.spin)
                np.subtract(self.y, formation.offsets, out=here)
        return shared

    def control(self, tick: int, now: Now, disturbance: Array) -> None:
        """Act on the outputs of `tick`, which have had a period to arrive, and step the law."""
        if len(self._heard_target):
            self._hear_target(tick)
        if self._radius:
            self._drop_the_distant(tick)
        difference, age = self.links.review(tick)
        held = absent = self.safety.absent
        if self.safety.switches:
            self.sense(tick + 1, self._step + 1, now)
            held = self.safety.review(self._step, now)
        if self._joining:
            self._join(tick)
        self.law.measure(Reading(self.y, absent, self._pushed))
        wish, self._difference = self.law.command(difference, age), difference
        if (slots := self._slot_velocity()) is not None and self._takes_velocity:
            wish += self.law.input_for(slots)
        self._wish = wish = wish if self._bump is None else self._without_bump(wish, self._bump)
        orders = Orders(self.body.limit(wish), disturbance, held, absent)
        if self._avoidance or self._drives_robots:
            self._guide_robots(orders, tick, slots)
        if held is not None:
            orders.command = orders.command * ~held[:, None]
        # Anti-windup: an error that the agent is not free to correct is no disturbance.
        self._limited = None if orders.command is wish else (orders.command != wish).any(axis=1)
        if advice := self.body.act(orders):  # real robots say for themselves when not to learn
            self.law.advance(either(advice.frozen, self._limited), orders.command, advice.frozen)
            for agent in advice.mistaken:
                self.law.forget(agent)
        else:
            self.law.advance(either(held, self._limited), orders.command, None)

    def sense(self, tick: int, step: int, now: Now) -> None:
        """Bring measured plants up to a tick."""
        enabled = [switch.is_on for switch in self.safety.switches]
        self.body.sense(tick * self._nanoseconds, step, now, enabled)

    def restart(self, agent: int, tick: int, step: int) -> None:
        """Empty an agent's controller. It eases back in when it hears its neighbours."""
        self.links.drop(self.links.owner == agent)
        self.law.forget(agent)
        self.guidance.forget(agent, step)
        self._joining.add(agent)
        self.valid_from[agent] = tick

    def reshape(self, move: Move) -> None:
        """Take in a change of shape."""
        self.formation.add(move)
        self.guidance.note_reach(self.formation.reach)

    def retune(self, law: LawSettings) -> None:
        """Change the gains. The step that this would make in the command is spread over time."""
        self.law.retune(law)
        if self._wish.size:
            self._bump = self._before_retuning = self._wish

    def error(self) -> Array:
        """Return how far each agent was, at the last tick, from where the law wants it, (N, m)."""
        if not self._difference.size:
            return np.zeros_like(self.y)
        links, shares = self.links, self._whole_shares
        if not links.are_all_trusted:
            shares = self._shares(self._weights * links.up[:, None])
        error: Array = self._sum_by_owner.dot(shares * self._difference[..., 0])
        return error

    def _shares(self, weights: Array) -> Array:
        """Scale links' weights so that each agent's sum to one."""
        return weights / np.maximum(self._sum_by_owner @ weights, 1e-12)[self.links.owner]

    def _hear_target(self, tick: int) -> None:
        links, heard, known = self._target_links, self._heard_target, self.guidance.known
        self._target[:] = self.guidance.position
        if known is None and len(heard) == 1:
            self.links.hear(links.start, tick, tick, heard[0])
        elif known is None:
            self.links.hear(links, tick, tick, heard)
        else:
            self.links.hear(links.start + np.flatnonzero(known), tick, tick, heard[known])

    def _drop_the_distant(self, tick: int) -> None:
        links = np.flatnonzero(self.links.arrived[self.neighbour_links] == tick)
        slots_apart = self.formation.offsets[self.links.owner[links]] - self.their_offsets[links]
        apart = np.linalg.norm(self.links.difference[links, :, 0] + slots_apart, axis=1)
        self.is_distant[links] = apart > self._radius
        self.links.drop(np.flatnonzero(self.is_distant))

    def _slot_velocity(self) -> Array | None:
        whole, own = self.guidance.velocity, self.formation.velocity
        return whole if own is None else own if whole is None else whole + own

    def _without_bump(self, wish: Array, bump: Array) -> Array:
        if self._before_retuning is not None:
            bump, self._before_retuning = self._before_retuning - wish, None
        bump = bump * math.exp(-self.body.period / _BUMP)
        self._bump = bump if np.abs(bump).max() > 1e-12 else None
        return wish + bump

    def _guide_robots(self, orders: Orders, tick: int, slots: Array | None) -> None:
        """Tell robots how far they have to go, and keep them apart."""
        if slots is None or slots.ndim < 2:
            slots = np.zeros(orders.command.shape) + (0.0 if slots is None else slots)
        orders.error, orders.slots = self.error().tolist(), slots.tolist()
        if avoidance := self._avoidance:
            safe = avoidance.filter(orders.command, tick, orders.error, orders.slots, self.body.x)
            orders.speeds = avoidance.speeds
            if safe is not orders.command:
                orders.command = self.body.limit(safe)

    def _join(self, tick: int) -> None:
        heard = np.flatnonzero(self.links.up[self.neighbour_links] & self.is_coupled)
        for link in heard:
            if (agent := int(self.links.owner[link])) in self._joining:
                self._joining.remove(agent)
                self.law.adopt(agent, self.links.difference[link], tick - self.links.sent[link])
