"""One tick of some agents, on arrays: one agent in a node, all of them in the simulator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.bodies.base import Body
from sync_nodes.agent.clock import Now
from sync_nodes.agent.reference import Reference
from sync_nodes.agent.states import Stop
from sync_nodes.agent.supervisor import Supervisor
from sync_nodes.control import Array, Index
from sync_nodes.control.barrier import Barrier
from sync_nodes.control.laws.base import Member, Wiring
from sync_nodes.control.links import Links, LinkTimeouts, ticks_in
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import FleetWide
from sync_nodes.wire.formats import period_of

_HOLD = 0.2  # seconds for which an output difference is acted on without news


def link_timeouts(settings: FleetWide) -> LinkTimeouts:
    """Express an agent's link settings in ticks."""
    rate, timeout = settings.rate, settings.link_timeout
    return LinkTimeouts(
        history=ticks_in(timeout + settings.network.delay + settings.network.jitter, rate),
        hold=max(3, ticks_in(_HOLD, rate)),
        timeout=ticks_in(timeout, rate),
        ramp=ticks_in(settings.links.ramp, rate),
    )


class Group:
    """Agents with the same plant, law and rate.

    One tick is `observe`, `hear` for each message, and `control`. Links are numbered by agent and
    then by neighbour. After them comes one link for each pinned agent, on which it hears the
    reference as a neighbour with an empty state.

    Args:
        supervisors: one an agent; or none, where nothing but an event can stop any.
    """

    def __init__(
        self,
        members: Sequence[AgentSettings],
        body: Body,
        reference: Reference | None,
        supervisors: Sequence[Supervisor],
        timeouts: LinkTimeouts,
        tick: int = 0,
    ) -> None:
        first, plant, channels = members[0], body.plant, len(body.plant.channels)
        self.body, self.supervisors, self._reference = body, supervisors, reference
        self.offsets = np.array([member.offset or [0.0] * channels for member in members])
        self.pinned = np.flatnonzero([member.is_pinned for member in members])
        self.y = np.zeros_like(self.offsets)
        self.target = np.zeros(channels)
        self.down = np.zeros(len(members), bool)  # by the scenario's events
        self.absent: Array | None = None  # whose output is not to be heard at this tick
        self._down: Array | None = None  # `down`, unless nobody is
        self._limited: Array | None = None  # whose last command was cut short
        self._joining: set[int] = set()
        self._nanoseconds = period_of(first.rate)

        degree = [len(member.neighbours) for member in members]
        self.neighbour_links = slice(0, sum(degree))
        self._reference_links = slice(sum(degree), None)
        self.neighbour_enabled = np.zeros(sum(degree), bool)
        self._positions = np.zeros((sum(degree), channels))  # where each neighbour last was
        pins = np.ones((len(self.pinned), channels))
        outer = [member.weights for member in members]
        inner = [member.internal_weights or member.weights for member in members]
        wiring = Wiring(
            [Member(member.controller, member.leader, member.zeta) for member in members],
            body.period,
            owner=np.r_[np.repeat(np.arange(len(members)), degree), self.pinned],
            weights=np.vstack([_by_link(outer, degree, channels), pins]),
            internal_weights=np.vstack([_by_link(inner, degree, channels), pins]),
            oldest=timeouts.history + timeouts.timeout,
            lead=int(first.is_external),
        )
        self.law = first.controller.build(wiring)
        shape = len(members), channels, 1 + self.law.state.shape[2]
        self.links = Links(wiring.owner, shape, timeouts, tick)
        self._heard_target = np.zeros(shape[1:])
        coupling = (wiring.weights + wiring.internal_weights)[self.neighbour_links]
        self._coupled = coupling.sum(axis=1) > 0
        self._has_company = self._owners_of(self._coupled)

        self._barrier = None
        if (avoidance := first.avoidance) and isinstance(plant, Robot):
            radius = plant.clearance(avoidance.distance) + avoidance.margin
            self._barrier = Barrier(radius, avoidance.gain)

    def observe(self, tick: int, step: int, driven: int, now: Now) -> Array:
        """Read the outputs. Keep and return what the neighbours are told, (N, m, 1 + q)."""
        was_absent = self.absent
        self.y = self.body.observe(step, now)
        self.absent = self._down
        if self.supervisors:
            faults = (self.body.fault(agent, now) for agent in range(len(self.y)))
            hidden = [bool(fault and fault.reason.hides_output) for fault in faults]
            self.absent = self.down | hidden if any(hidden) else self._down
        shared = self.links.past(tick)
        np.subtract(self.y, self.offsets, out=shared[..., 0])
        shared[..., 1:] = self.law.state
        if self._reference and len(self.pinned):
            # A target that outran the robot would go on pulling it after the stick is let go.
            agent = self.pinned[0]
            may_move = was_absent is None and (self._limited is None or not self._limited[agent])
            self.target = self._reference.at(driven, shared[agent, :, 0].copy(), may_move, now)
        return shared

    def hear(
        self,
        links: Index,
        tick: int,
        sent: int | Array,
        theirs: Array,
        offsets: Array | Sequence[float],
    ) -> None:
        """Take in what neighbours with these `offsets` shared at tick `sent`."""
        self.links.hear(links, tick, sent, theirs)
        if self._barrier:
            self._positions[links] = theirs[..., 0] + offsets

    def control(self, tick: int, now: Now, disturbance: Array) -> None:
        """Act on the outputs of `tick`, which have had a period to arrive, and step the law."""
        held = self.absent
        if self.supervisors:
            self.sense(tick + 1, now)
            if any(stopped := [stop is not None for stop in self.stops(now)]):
                held = np.array(stopped) if held is None else held | stopped
        if len(self.pinned):
            self._heard_target[:, 0] = self.target
            self.links.hear(self._reference_links, tick, tick, self._heard_target)
        difference, age = self.links.review(tick)
        if self._joining:
            self._join(tick)
        wish = self.law.command(difference, age)
        if self._reference and self._reference.feedforward is not None:
            wish += self._reference.feedforward
        command = self._make_safe(wish)
        if held is not None:
            command = command * ~held[:, None]
        # Anti-windup: an error that the agent is not free to correct is no disturbance.
        self._limited = None if command is wish else (command != wish).any(axis=1)
        self.law.advance(self._limited if held is None else held | self._limited)
        self.body.act(command, disturbance, held, self.absent)

    def sense(self, tick: int, now: Now) -> None:
        """Bring measured plants up to a tick."""
        enabled = [supervisor.is_enabled for supervisor in self.supervisors]
        self.body.sense(tick * self._nanoseconds, now, enabled)

    def stops(self, now: Now) -> list[Stop | None]:
        """Return why each supervised agent must not drive."""
        alone = self._alone() if self.body.is_measured else [False] * len(self.supervisors)
        return [
            supervisor.stop(self.down[agent], self.body.fault(agent, now), alone[agent])
            for agent, supervisor in enumerate(self.supervisors)
        ]

    def hear_enable(self, agent: int, enable: bool, now: Now, latched: bool = False) -> None:
        """Give an agent the operator's word. To stop takes effect at once."""
        self.supervisors[agent].hear_enable(enable, latched)
        if not enable:
            self.body.halt(agent, now)
            self.body.acknowledge(agent)

    def set_down(self, agent: int, down: bool) -> None:
        """Apply one of the scenario's events."""
        self.down[agent] = down
        self._down = self.down.copy() if self.down.any() else None

    def restart(self, agent: int) -> None:
        """Empty an agent's controller. It eases back in when it hears its neighbours."""
        self.links.drop(self.links.owner == agent)
        self.law.forget(agent)
        self._joining.add(agent)

    def _alone(self) -> list[bool]:
        """Say who has neighbours to follow, and hears none that is enabled.

        Disabled ones do not count, or an agent that had missed the word to stop would drive on.
        """
        company = self.links.up[self.neighbour_links] & self._coupled & self.neighbour_enabled
        return (self._has_company & ~self._owners_of(company)).tolist()

    def _owners_of(self, links: Array) -> Array:
        owners = np.zeros(len(self.offsets), bool)
        owners[self.links.owner[self.neighbour_links][links]] = True
        return owners

    def _join(self, tick: int) -> None:
        heard = np.flatnonzero(self.links.up[self.neighbour_links] & self._coupled)
        for link in heard:
            if (agent := int(self.links.owner[link])) in self._joining:
                self._joining.remove(agent)
                self.law.adopt(agent, self.links.difference[link], tick - self.links.sent[link])

    def _make_safe(self, wish: Array) -> Array:
        command = self.body.limit(wish)
        if self._barrier is None:
            return command
        heard = np.flatnonzero(self.links.up[self.neighbour_links])
        owner = self.links.owner[heard]
        away = self.y[owner] - self._positions[heard]
        return self.body.limit(self._barrier.filter(command, owner, away))


def _by_link(weights: Sequence[list[float]], degree: Sequence[int], channels: int) -> Array:
    """Spread each agent's weights, which may be omitted or the same on all channels, to (E, m)."""
    flat: list[float] = []
    for given, count in zip(weights, degree, strict=True):
        given = given or [1.0] * count
        flat += given if len(given) > count else [w for w in given for _ in range(channels)]
    return np.reshape(flat, (-1, channels))
