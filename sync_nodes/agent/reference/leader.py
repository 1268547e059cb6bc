"""A pinned agent's part in a shared reference: to move it, or to take over when no one does."""

from __future__ import annotations

import math
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from sync_nodes.agent.reference.bending import Bender
from sync_nodes.agent.reference.joint_generator import JointGenerator
from sync_nodes.agent.reference.joint_source import JointReference
from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.reference.trajectory import LEAST_RADIUS, FleetReport, TrajectoryGenerator
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control.heading import ALIGNED
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import identity
from sync_nodes.wire.state import Limits, ReferenceSample

PRECEDENCE = attrgetter("term", "leader", "step")
"""The whole election: of two samples, every agent prefers the one for which this is greater.

A pinned agent that hears no new sample starts the next term. If two do so at once, the one with
the greater identity wins, and the other resigns as soon as it hears of that.
"""


class FleetView(NamedTuple):
    """What a pinned agent knows at one tick."""

    sample: ReferenceSample  # the one of highest precedence
    news_at: int  # the step at which that last changed
    last_pose: Vector  # the reference at the last tick, followed by the formation's angle
    limits: Limits
    report: FleetReport
    spare_speed: float  # the share of the robots' speed that a change of shape leaves
    centre: Vector | None  # of the formation, by this agent's own output; None if that is unknown
    is_cut_off: bool  # no neighbour is heard
    may_move: bool  # the fleet is driving
    shape: Callable[[], tuple[complex, float] | None] = lambda: (
        None
    )  # where and how the robots stand


class Candidate:
    """One pinned agent. It leads while it has a trajectory generator."""

    def __init__(self, settings: AgentSettings, reference: Reference) -> None:
        self.identity = identity(settings.name)
        self._reference, self._period = reference, 1 / settings.rate
        self._timeout = settings.timeout_ticks
        self._generator: TrajectoryGenerator | JointGenerator | None = None
        self._has_moved = False
        self._cut_off_at, self._bender = 0, Bender(self._period)

    @property
    def leads(self) -> bool:
        return self._generator is not None

    def resign(self) -> None:
        """Stop leading."""
        self._generator = None

    def update(self, tick: Tick, view: FleetView) -> ReferenceSample | None:
        """Return this step's sample, if it is for this agent to give."""
        sample = view.sample
        if sample.task > self._reference.task:  # it has missed an order, which replaces all others
            self._reference.take_order(sample.task, None)
        if sample.leader != self.identity:
            self.resign()
        if self._generator is None:
            return self._take_over(tick, view) if self._is_vacant(tick.step, view) else None
        if (task := self._reference.task) > sample.task:
            self._generator.begin_task()
        if view.may_move:
            position, velocity = self._generator.step(
                sample, view.report, view.limits, view.spare_speed, tick.now
            )
        else:
            self._generator.halt()
            position, velocity = self._held_position(view), Vector.zero(len(sample.velocity))
        if stood := self._first_heading(view):
            position, velocity = stood, Vector.zero(len(stood))
            self._generator.halt()
        passed, route, spine = self._generator.passed, self._generator.route, None
        if self._reference.settings.bend:
            radius = max(view.limits.radius, LEAST_RADIUS)
            number, speed = self._generator.routes_laid, view.limits.speed
            spine = self._bender.update(sample, position, route, number, radius, speed)
        return ReferenceSample(
            sample.term, self.identity, tick.step, passed, position, velocity, spine, task
        )

    def _is_vacant(self, step: int, view: FleetView) -> bool:
        if not (view.sample.term or view.news_at):  # the run is beginning
            return True
        if view.is_cut_off:  # silence then says nothing about the leader
            self._cut_off_at = step
        # One that is stopped, or has not got the order, lets the others go first.
        is_unfit = not view.may_move or (view.sample.task and not self._reference.order)
        return step - max(view.news_at, self._cut_off_at) > self._timeout * (1 + bool(is_unfit))

    def _take_over(self, tick: Tick, view: FleetView) -> ReferenceSample | None:
        term, passed, position = view.sample.term, view.sample.passed, view.last_pose
        if not term:
            if (first := self._reference.first(tick.driven, view.centre)) is None:
                return None
            position = Vector((*first, self._reference.settings.yaw or 0.0))
        if isinstance(self._reference, JointReference):
            self._generator = JointGenerator(self._reference, self._period, passed)
        else:
            self._generator = TrajectoryGenerator(self._reference, self._period, passed)
        at_rest = Vector.zero(len(position))
        spine = view.sample.spine.turned(0.0) if term and view.sample.spine else None
        return ReferenceSample(
            term + 1, self.identity, tick.step, passed, position, at_rest, spine, view.sample.task
        )

    def _first_heading(self, view: FleetView) -> Vector | None:
        """Until it sets off, a formation that is to turn takes the heading that it stands in."""
        settings, sample = self._reference.settings, view.sample
        has_set_off = sample.passed or sample.task or sample.term > 1 or self._has_moved
        self._has_moved = bool(has_set_off or any(sample.velocity))
        if self._has_moved or not settings.turn or settings.yaw is not None or not view.centre:
            return None
        if (
            not (shape := view.shape())
            or abs(math.remainder(shape[1] - sample.position[-1], math.tau)) < ALIGNED
        ):
            return None
        first = self._reference.first(0, Vector((shape[0].real, shape[0].imag, *view.centre[2:])))
        return Vector((*first, shape[1])) if first else None

    def _held_position(self, view: FleetView) -> Vector:
        """Some references resume from wherever the fleet is."""
        position, passed = view.sample.position, view.sample.passed
        place = self._reference.while_held(view.centre, passed) if view.centre else None
        return position if place is None else Vector((*place, position[-1]))
