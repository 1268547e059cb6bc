"""A machine with joints, behind a joint state broadcaster and a forward controller.

In a stop it holds its position: a velocity controller gets zero, and a position controller nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.agent.inputs.joint_feed import JointFeed
from sync_nodes.agent.joints.following import (
    EncoderCheck,
    FollowingCheck,
    StepCheck,
    usual_tolerance,
)
from sync_nodes.agent.joints.limiter import Limiter
from sync_nodes.agent.law.stage import Feedback
from sync_nodes.agent.machine import Action, Context, Machine, Send
from sync_nodes.agent.reference.sharing import Detour, Hindrance
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.joint_motion import JointLimits, MotionProfile, short_way, utilization
from sync_nodes.control.vector import Vector
from sync_nodes.plants.joints import Joints
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.formats import POSITION
from sync_nodes.wire.state import Limits

_LEAD, _LEAD_IN_STEP = 2.5, 0.6  # times the tolerance, and `max_sync_error`
_GENTLY = 0.4  # of the limits, with which machines come together
_JUMP = 3.0  # times the top speed, which no reference moves at
_CLOSED = 1e-5  # s at top speed


class JointEstimate(NamedTuple):
    """The joints' positions."""

    output: Vector  # brought up to this tick, and in the turn that the fleet is in
    measured: Vector
    faults: tuple[Stop, ...] = ()
    spread: float = 0.0
    floor: float = 0.0


class JointMachine(Machine[JointEstimate]):
    """The law never sees how far apart the machines start.

    In a stop, that distance from the reference becomes the machine's `gap`. Afterwards the machine
    closes it by itself, gently. So nothing leaps at the enable, and the law learns only the loads.
    """

    plant: Joints
    feed: JointFeed

    def __init__(self, settings: AgentSettings, plant: Joints, send: Send) -> None:
        self._period, safety = 1 / settings.rate, settings.safety
        self._response = plant.response + self._period
        speed, acceleration = plant.limits
        self.plant, self.lead, self._send = plant, plant.lead(self._period), send
        self.limits = Limits(min(speed), min(acceleration), 1 / self._response, min(acceleration))
        source, names = plant.settings.incoming(), plant.settings.joints
        self.feed = JointFeed(source, names, plant.wraps, self._on_reading)
        tolerance, most = usual_tolerance(settings), safety.max_sync_error
        lead = (settings.reference and settings.reference.max_lead) or math.inf
        self._allowed_lag = Vector(min(_LEAD * each, lead) for each in tolerance)
        self._allowed_apart = _LEAD_IN_STEP * (most or math.inf)
        self._encoders, self._is_stopped = EncoderCheck(names), True
        self._gentle = JointLimits(speed * _GENTLY, acceleration * _GENTLY)
        self._limiter, self._following = Limiter(settings, tolerance), FollowingCheck(settings)
        self._in_step = StepCheck(settings, most) if most else None
        self.tolerance = min(min(tolerance) / 10, (most or math.inf) / 2)
        self._zero = self._turns = self._planned = Vector.zero(plant.states)
        self._reference = self._own_error = self._zero  # of the last tick
        self._gap: MotionProfile | None = None
        self._fault: Stop | None = None
        self.telemetry_names = [POSITION + channel for channel in plant.channels]

    @property
    def wraps(self) -> Sequence[bool]:
        return self.plant.wraps

    def estimate(self, tick: Tick) -> JointEstimate:
        """A position is carried on to the tick at the planned velocity, which is no feedback."""
        feed, time = self.feed, tick.now.steady - tick.lateness
        measured = Vector(feed.positions)
        ages = (min(time - at, feed.timeout) for at in feed.measured_at)
        moved = [velocity * age for velocity, age in zip(self._planned, ages, strict=True)]
        faults, self._fault = (self._fault,) if self._fault else (), None
        return JointEstimate(measured + moved + self._turns, measured, faults)

    def stops(self, now: Now) -> list[Stop]:
        """Positions that end are `stale` after `plant.measurement_timeout`."""
        return list(filter(None, (self.feed.fault(now), self._encoders.fault())))

    def track(self, estimate: JointEstimate, context: Context) -> Action:
        goal, nominal = context.goal, context.nominal
        error = estimate.output - goal.reference - goal.offset
        if context.decision.stops or not (context.is_ready and goal.is_reference_known):
            return self._stand(error, context)
        before, self._reference, self._is_stopped = self._reference, goal.reference, False
        gap: Vector | None
        if utilization(goal.reference - before, self.plant.limits.speed) > _JUMP * self._period:
            self._open_gap(error - self._own_error)  # as when another agent begins to lead
            gap, closing = error - self._own_error, self._zero
        else:
            gap, closing = self._close_gap()
        own_error = self._own_error = error - gap if gap else error
        feedback = nominal.command - nominal.slot_velocity
        self._fault = self._following.fault(estimate.measured, own_error, feedback)
        if self._in_step and not self._fault:
            own, tick = estimate.output - goal.offset, context.tick.number
            self._fault = self._in_step.fault(tick, own, goal.reference, context.neighbours)
        if self._fault:
            self._limiter.release()
            return self._stand(error, context)

        wanted = nominal.command + closing + context.disturbance
        was_limited = self._limiter.apply(wanted, estimate.measured)
        self._planned = nominal.slot_velocity + closing
        applied = self._limiter.velocity - closing - context.disturbance
        return Action(
            Feedback(applied, was_limited),
            self._limiter.command,
            self._hindrance(error),
            gap=gap,
        )

    def _stand(self, error: Vector, context: Context) -> Action:
        """Hold still."""
        self._is_stopped = True
        self._limiter.stop()
        self._following.restart()
        if self._in_step:
            self._in_step.restart()
        nearest, self._reference = self._open_gap(error), context.goal.reference
        self._planned = self._own_error = self._zero
        is_left_behind = context.neighbours.has_an_enabled_neighbour() and any(
            stop.reason.stops_fleet for stop in context.decision.stops
        )
        hindrance = self._hindrance(self._zero if is_left_behind else nearest)
        return Action(Feedback(self._zero, True, True), self._limiter.command, hindrance, gap=error)

    def _open_gap(self, gap: Vector) -> Vector:
        """Return it the short way round. A joint that wraps counts its turns anew for that."""
        nearest = short_way(gap, self.plant.wraps)
        self._turns += nearest - gap
        self._gap = MotionProfile(nearest, self._response, self._period)
        return nearest

    def _close_gap(self) -> tuple[Vector | None, Vector]:
        """Return what is left of the gap, and the velocity that closes it."""
        gap = self._gap
        if gap is None or utilization(gap.position, self._gentle.speed) < _CLOSED > utilization(
            gap.velocity, self._gentle.acceleration
        ):
            self._gap = None
            return None, self._zero
        gap.step(gap.toward(-gap.resting_place, self._gentle), self._gentle.acceleration)
        return gap.position, gap.velocity

    def _hindrance(self, error: Vector) -> Hindrance:
        apart = (self._in_step.unshared(error) if self._in_step else error) / self._allowed_apart
        rows = zip(error, self._allowed_lag, apart, strict=True)
        lag = Vector(max(off / most, share, key=abs) for off, most, share in rows)
        return Hindrance(detour=Detour(lag=lag))

    def telemetry(self, estimate: JointEstimate, action: Action) -> Sequence[float]:
        return estimate.output

    def send(self, now: Now) -> None:
        """An empty command is no message: a forward controller would fail on its length."""
        self._send(self._limiter.command)

    def halt(self, now: Now) -> None:
        self._limiter.stop()
        self.send(now)

    def sent_in_a_stop(self, now: Now) -> str:
        takes_position = self.plant.settings.command == "position"
        return "nothing, so its controller holds" if takes_position else "zero velocity"

    def figures(self) -> dict[str, str]:
        plant, positions = self.plant, self.feed.positions
        figures = {"joints": " ".join(plant.channels), "units": " ".join(plant.units)}
        if self.feed.reading:
            figures["positions"] = " ".join(f"{each:.6g}" for each in positions)
        return figures

    def _on_reading(self, reading: Reading | None, now: Now) -> None:
        if reading is None:
            self.halt(now)
        else:
            self._encoders.hear(reading.values, self._is_stopped)
