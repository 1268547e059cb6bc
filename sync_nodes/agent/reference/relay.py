"""Passing the reference from neighbour to neighbour, and the worst error back to its leader."""

from __future__ import annotations

import cmath
from functools import partial

from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.reference.leader import PRECEDENCE, Candidate, FleetView
from sync_nodes.agent.reference.sharing import ReferencePoint, Sharing, Situation
from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.reference.trajectory import FleetReport
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control.heading import fitted_heading
from sync_nodes.control.links import ticks_in
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN
from sync_nodes.wire.state import UNLIMITED, Box, Limits, ReferenceSample, RelayState

_NOISE, _SLIGHT = 3.0, 0.01  # standard deviations; metres of them that any lead allows for
_COASTING = 0.5  # s for which a reference is carried on without news
_AT_FENCE = 0.01  # m from its bounds, within which the reference counts as held by the fence


def coasting_steps(rate: float) -> int:
    """Count the steps after which a reference of which there is no news comes to rest."""
    return max(3, ticks_in(_COASTING, rate))


class Relay(Sharing):
    """A shared reference, as one agent knows it."""

    state: RelayState

    def __init__(
        self,
        settings: AgentSettings,
        reference: Reference | None,
        limits: Limits,
        neighbours: NeighbourTable,
        channels: int,
    ) -> None:
        blank = RelayState.blank(channels)
        if yaw := settings.reference and settings.reference.yaw:
            first = Vector((*blank.sample.position[:-1], yaw))
            blank = blank._replace(sample=blank.sample._replace(position=first))
        self.state = blank._replace(limits=limits.merged(blank.limits))
        self.candidate = (
            Candidate(settings, reference) if reference and settings.is_pinned else None
        )
        self._neighbours = neighbours
        self._feedforward = reference.feedforward if reference else None
        self._period, self._coasting = 1 / settings.rate, coasting_steps(settings.rate)
        self._vacancy = 3 * settings.timeout_ticks  # time for a take-over
        self._news_at = 0  # the step at which the sample last changed
        self._pose, self._spine = blank.sample.position, blank.sample.spine
        self._fence = settings.safety.fence
        look_ahead = (
            settings.vehicle().look_ahead if self._fence and not settings.has_joints else 0.0
        )
        self._inset, self._reference = (
            (self._fence.margin if self._fence else 0.0) + look_ahead,
            reference,
        )

    @property
    def is_at_fence(self) -> bool:
        if not (self.state.bounds and self.state.sample.term):
            return False
        sides = zip(self._pose, *self.state.bounds, strict=False)  # the pose ends with an angle
        return any(min(x - low, high - x) < _AT_FENCE for x, low, high in sides)

    def is_abandoned(self, step: int) -> bool:
        has_had_a_leader = bool(self.state.sample.term) and not self.candidate
        return has_had_a_leader and step > self._news_at + self._vacancy

    def widen(self, radius: float) -> None:
        limits = self.state.limits
        self.state = self.state._replace(limits=limits.merged(limits._replace(radius=radius)))

    def restart(self, step: int) -> None:
        self.state = self.state._replace(
            sample=self.state.sample._replace(term=0, leader=0, step=0)
        )
        self._news_at = step
        if self.candidate:
            self.candidate.resign()

    def update(
        self, tick: Tick, centre: Vector, situation: Situation, spare: float
    ) -> ReferencePoint:
        heard = self._neighbours.relays()
        sample, hops, limits = self._merged(heard)
        if sample.step != self.state.sample.step:
            self._news_at = tick.step
        if self.candidate and self._reference:
            robots = [situation.output, *(each.output for each in self._neighbours if each.output)]
            view = FleetView(
                sample,
                self._news_at,
                self._pose,
                limits,
                FleetReport(self.state.worst_error, self.state.bounds, self.state.barred, robots),
                spare,
                self._reference.middle(centre, self._neighbours) if situation.is_located else None,
                self._neighbours.is_cut_off(),
                situation.may_lead,
                partial(self._shape, situation.output, centre),
            )
            if own := self.candidate.update(tick, view):
                sample, hops, self._news_at = own, 0, tick.step
        sample = self._carried_on(sample, tick.step)

        position, velocity = Vector(self._pose[:-1]), Vector(sample.velocity[:-1])
        if not sample.term:
            position, velocity = centre, self._feedforward or velocity
        is_waited_for = situation.is_located and not situation.hindrance.is_displaced
        error = position - (centre if is_waited_for else position)
        noise, size = _NOISE * situation.spread - _SLIGHT, error.norm()
        if noise > 0 and size:  # noise is no lag
            error = error * max(1 - noise / size, 0.0)
        lag, barred = situation.hindrance.detour
        worst, bounds = lag or error, self._bounds(situation.output, centre)
        self.own_bounds = bounds
        # Only reports from further out count, or an old one would circle in the graph for ever.
        for each in heard:
            if each.hops > hops:
                worst = max(each.worst_error, worst, key=Vector.norm)
                bounds = bounds.within(each.bounds) if bounds and each.bounds else bounds
                barred = barred or each.barred
        self.state = RelayState(sample, hops, limits, worst, bounds, barred)
        angle, turn_rate = self._pose[-1], sample.velocity[-1]
        return ReferencePoint(position, bool(sample.term), velocity, angle, turn_rate, self._spine)

    def _shape(self, output: Vector, centre: Vector) -> tuple[complex, float] | None:
        """Return the centre and the heading of the shape that the robots stand in, if they do."""
        rows = [(output, output - centre, self._pose[-1])]
        for row in self._neighbours:
            if row.mode == DOWN or row.is_silent or not row.relay:
                return None
            rows.append((row.output, row.offset, row.relay.sample.position[-1]))
        slots = [offset.xy * cmath.rect(1, -angle) for _, offset, angle in rows]
        return fitted_heading([place.xy for place, _, _ in rows], slots)

    def _merged(self, heard: list[RelayState]) -> tuple[ReferenceSample, float, Limits]:
        """Return the sample of highest precedence, our distance from its leader, and the limits."""
        sample, hops, limits = self.state.sample, UNLIMITED, self.state.limits
        for each in reversed(heard):
            if PRECEDENCE(each.sample) > PRECEDENCE(sample):
                sample = each.sample
            if each.hops < hops:
                hops = each.hops
            if each.limits != limits:
                limits = limits.merged(each.limits)
        return sample, hops + 1, limits

    def _bounds(self, output: Vector, centre: Vector) -> Box | None:
        """Return where the reference keeps our slot inside the fence."""
        if not (fence := self._fence):
            return None
        offset = output - centre
        return Box(
            Vector(side + self._inset for side in fence.min) - offset,
            Vector(side - self._inset for side in fence.max) - offset,
        )

    def _carried_on(self, sample: ReferenceSample, step: int) -> ReferenceSample:
        """Bring the pose up to `step`. Return the sample to pass on."""
        until = min(self._news_at + self._coasting, step)
        seconds = (until - sample.step) * self._period
        self._pose = sample.position + sample.velocity * seconds
        self._spine = spine = sample.spine and sample.spine.after(seconds, sample.velocity[-1])
        if until == step:
            return sample
        # Pass on that it has come to rest, or a newcomer would carry it on until now.
        self._spine = spine = spine and spine.turned(0.0)
        return sample._replace(
            position=self._pose, velocity=Vector.zero(len(self._pose)), spine=spine
        )
