"""Some agents' controllers and plants, stepped together: one in a node, all in the simulator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array, Index
from sync_nodes.control.adaptation import Adaptation
from sync_nodes.control.barrier import Barrier
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.law import Law
from sync_nodes.control.links import Links, LinkTimeouts, ticks_in
from sync_nodes.control.signals import Signals
from sync_nodes.plants.base import Plant
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.consistency import link_timeout
from sync_nodes.settings.kinds import Settings

DIVERGED = 1e12  # no output of a working fleet is this large
_HOLD = 0.2  # seconds for which an output difference is acted on without news


def link_timeouts(settings: Settings) -> LinkTimeouts:
    """Express an agent's link settings in ticks."""
    rate, timeout = settings.rate, link_timeout(settings)
    return LinkTimeouts(
        history=ticks_in(timeout + settings.network.delay + settings.network.jitter, rate),
        hold=max(3, ticks_in(_HOLD, rate)),
        timeout=ticks_in(timeout, rate),
        ramp=ticks_in(settings.links.ramp, rate),
    )


def gain_of(value: float | None) -> float:
    """Return a controller gain, which is 1 when omitted."""
    return 1.0 if value is None else value


class Group:
    """Agents with the same plant and rate, built from their parameters.

    One tick is `observe`, `hear` for each message, `command`, and for a simulated plant `move`.
    Links are numbered by agent and then by neighbour. After them comes one link for each pinned
    agent, on which it hears the reference as a neighbour with an empty internal model.
    """

    def __init__(
        self,
        members: Sequence[Settings],
        model: InternalModel,
        plant: Plant,
        *,
        tick: int = 0,
        timeouts: LinkTimeouts | None = None,
        law: type[Law] = Law,
    ) -> None:
        first, channels = members[0], len(plant.channels)
        timeouts = timeouts or link_timeouts(first)
        self.plant = plant
        self.period = 1 / first.rate
        self.x = np.array([member.initial or [0.0] * plant.states for member in members])
        self.y = plant.output(self.x)
        self.offsets = np.array([member.offset or [0.0] * channels for member in members])
        self.pinned = np.flatnonzero([m.reference and m.reference.pinned for m in members])
        self.limited: Array | None = None  # whose last command was cut short

        degree = [len(member.neighbours) for member in members]
        self.neighbour_links = slice(0, sum(degree))
        self._reference_links = slice(sum(degree), None)
        owner = np.r_[np.repeat(np.arange(len(members)), degree), self.pinned]
        self.links = Links(owner, (len(members), channels, 1 + model.size), timeouts, tick)
        self.positions = np.zeros((sum(degree), channels))  # where each neighbour last was
        self._joining: set[int] = set()

        zeta = np.zeros((len(members), channels, model.size))
        for i, member in enumerate(members):
            if member.zeta:
                zeta[i] = np.reshape(member.zeta, (-1, model.size))
        self.law = law(
            model,
            self.period,
            owner=owner,
            b=np.array([member.controller.B or model.default_b for member in members]),
            zeta=zeta,
            leader=np.array([member.leader for member in members]),
            oldest=timeouts.history + timeouts.timeout,
            lead=int(bool(first.plant.get("external"))),
        )
        self._set_up_weights(members)
        self._set_up_reference(members)

        self.inputs = None
        if first.plant.type == "average":
            signals = {str(member.name): member.input for member in members}
            self.inputs = Signals(signals, channels, first.rate, (first.seed, "input"))
        self._barrier = None
        if (avoidance := first.avoidance) and isinstance(plant, Robot):
            radius = plant.clearance(avoidance.distance) + avoidance.margin
            self._barrier = Barrier(radius, avoidance.gain)

    def _set_up_weights(self, members: Sequence[Settings]) -> None:
        channels, controller = len(self.plant.channels), members[0].controller

        def by_link(*keys: str) -> Array:
            flat: list[float] = []
            for member in members:
                count = len(member.neighbours)
                given = next((member[key] for key in keys if member[key]), [1.0] * count)
                flat += given if len(given) > count else [w for w in given for _ in range(channels)]
            return np.reshape(flat + [1.0] * channels * len(self.pinned), (-1, channels))

        outer, inner = by_link("weights"), by_link("internal_weights", "weights")
        self.coupled: Array = (outer + inner)[self.neighbour_links].sum(axis=1) > 0
        p, n = gain_of(controller.proportional) * outer, gain_of(controller.internal) * inner
        self.law.set_weights(p, n)
        self.adaptation = None
        if adaptive := controller.adaptive:
            alpha, beta = adaptive.alpha * (outer > 0), adaptive.beta * (inner > 0)
            self.adaptation = Adaptation(alpha, beta, p, n, adaptive.cap, adaptive.dead_zone)

    def _set_up_reference(self, members: Sequence[Settings]) -> None:
        zero = [0.0] * len(self.plant.channels)
        told = [members[i].reference for i in self.pinned.tolist()] or [members[0].reference]
        self._start = np.array((told[0] and told[0].position) or zero)
        self._velocity = np.array((told[0] and told[0].velocity) or zero)
        self._feedforward = bool(told[0] and told[0].feedforward)
        self._target = np.zeros(self.links.history.shape[2:])

    def reference_at(self, steps: int | Array) -> Array:
        """Return where the scripted reference is after the fleet has driven for some steps."""
        return np.asarray(self._start + np.multiply.outer(steps * self.period, self._velocity))

    def observe(self, tick: int, measured: Array | None = None) -> Array:
        """Read the outputs, unless `measured`; keep and return what the neighbours are told."""
        self.y = self.plant.output(self.x) if measured is None else measured
        shared = self.links.past(tick)
        np.subtract(self.y, self.offsets, out=shared[..., 0])
        shared[..., 1:] = self.law.w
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
            self.positions[links] = theirs[..., 0] + offsets

    def command(self, tick: int, reference: Array | None, held: Array | None = None) -> Array:
        """Return ū, (N, m), and step the controllers. Agents that are `held` get zero."""
        if len(self.pinned):
            self._target[:, 0] = reference
            self.links.hear(self._reference_links, tick, tick, self._target)
        difference, age = self.links.review(tick)
        if self._joining:
            self._join(tick)
        if self.adaptation:
            self.law.set_weights(*self.adaptation.weights())
        wish = self.law.command(difference, age)
        if self._feedforward:
            wish += self._velocity
        command = self._make_safe(wish)
        if held is not None:
            command = command * ~held[:, None]
        # Anti-windup: an error that the agent is not free to correct is no disturbance.
        self.limited = None if command is wish else (command != wish).any(axis=1)
        frozen = self.limited if held is None else held | self.limited
        self.law.advance(frozen)
        if self.adaptation:
            free = 1 if frozen is None else ~frozen[self.links.owner, None]
            self.adaptation.grow(difference[..., 0] * free, self.period)
        return command

    def move(self, command: Array, disturbance: Array) -> None:
        """Step the simulated plants."""
        self.x = self.plant.step(self.x, command, disturbance, self.period)

    def limit(self, command: Array) -> Array:
        """Scale commands into the actuators' range, which keeps their direction."""
        load = self.plant.load(self.x, command)
        return command if load is None else command / np.maximum(load, 1.0)[:, None]

    def restart(self, agent: int) -> None:
        """Empty an agent's controller. It eases back in when it hears its neighbours."""
        own = self.links.owner == agent
        self.links.drop(own)
        self.law.forget(agent)
        if self.adaptation:
            self.adaptation.growth[own] = 0
        self._joining.add(agent)

    def _join(self, tick: int) -> None:
        heard = np.flatnonzero(self.links.up[self.neighbour_links] & self.coupled)
        for link in heard:
            if (agent := int(self.links.owner[link])) in self._joining:
                self._joining.remove(agent)
                self.law.adopt(agent, self.links.difference[link], tick - self.links.sent[link])

    def _make_safe(self, wish: Array) -> Array:
        command = self.limit(wish)
        if self._barrier is None:
            return command
        heard = np.flatnonzero(self.links.up[self.neighbour_links])
        owner = self.links.owner[heard]
        return self.limit(
            self._barrier.filter(command, owner, self.y[owner] - self.positions[heard])
        )
