"""One real robot's tick. `RobotPipeline.run` shows all of it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.network.contact import ContactTable
from sync_nodes.agent.obstacles.stage import ObstacleStage
from sync_nodes.agent.pipeline import Pipeline, Send
from sync_nodes.agent.reference.dealing import Dealer
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.agent.robot import checks
from sync_nodes.agent.robot.applied import AppliedCommands
from sync_nodes.agent.robot.envelope import Envelope
from sync_nodes.agent.robot.estimator import Estimate, Estimator
from sync_nodes.agent.robot.fence import fence_constraints
from sync_nodes.agent.robot.footprint import FootprintKeeper
from sync_nodes.agent.robot.motion_monitor import MotionMonitor
from sync_nodes.agent.robot.safety_filter import SafetyFilter
from sync_nodes.agent.robot.swing import Sample, SwingMonitor
from sync_nodes.agent.robot.tracking import TrackingController
from sync_nodes.agent.supervisor.machine import Decision
from sync_nodes.agent.supervisor.stops import Condition, Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.barrier import moved
from sync_nodes.control.dead_reckoning import STILL, Pose, Twist
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint, Limits, Request, Vector

_BLOCKED = (
    "blocked by a robot that stands in its path or on its slot: move that one, or take it away and "
    "clear it"
)


class RobotPipeline(Pipeline):
    """A robot that is known only through its poses, and driven by velocity commands.

    Attributes:
        pose, command: the estimate at the last tick, and the command that was last chosen.
    """

    needs_company = True
    plant: Vehicle
    footprint: Footprint

    def __init__(self, settings: AgentSettings, send: Send) -> None:
        vehicle, response = settings.vehicle(), settings.believed_response()
        period = 1 / settings.rate
        self.estimator = Estimator(settings, vehicle, self._on_bad_pose)
        self.filter = SafetyFilter(vehicle, response, period)
        self.applied = AppliedCommands(vehicle, self._on_applied)
        self.lidar = ObstacleStage(settings, self.estimator) if settings.obstacles else None
        self.swing = SwingMonitor(response, settings.rate)
        self.dealer = Dealer(settings, len(vehicle.channels)) if settings.roles else None
        self._footprints = FootprintKeeper(settings, vehicle, self.estimator)
        self.feed, self.footprint = self.estimator.reader.feed, self._footprints.unlocated
        self.pose, self.command, self._sent, self._send = Pose(), STILL, STILL, send
        self._is_held, self._is_cleared = True, False
        self._given, self._zero_since = STILL, math.inf  # what the base last got; in steady time
        bandwidth = 1 / (response.lag + response.delay + period)
        limits = Limits(
            vehicle.top_speed, response.acceleration, bandwidth, vehicle.start_acceleration
        )
        super().__init__(settings, vehicle, limits, vehicle.lead(response, period))

    def reset(self) -> None:
        super().reset()
        self.estimator.reset()
        self.monitor = MotionMonitor(self.settings.motion_tolerance, self.plant)
        self.tracking = TrackingController(self.settings, self.plant, self._avoidance)
        if self.lidar:
            self.lidar.reset()
        self._envelope: Envelope | None = None
        if avoidance := self.settings.avoidance:
            self.contacts = ContactTable(self.settings, self.neighbours)
            self._envelope = Envelope(
                self.settings, self.settings.margin(avoidance), self.contacts.timeout
            )

    def run(self, tick: Tick, disturbance: Vector) -> None:
        estimate = self.estimator.estimate(tick)
        self._check_motion(estimate)
        decision, self._spread = self._supervise(tick), estimate.spread
        goal = self._govern(tick, estimate.output, decision)
        nominal = self.law.command(tick.number)
        surroundings = self._look(tick, estimate, self._survey(tick, nominal))
        self._is_held = bool(decision.stops) or not self._is_ready()
        if guided := self._guide(estimate, goal, nominal):
            desired = self.tracking.track(estimate, guided, surroundings, disturbance)
            self.command = self.filter.apply(desired.command, self._sent, estimate, surroundings)
        else:
            desired, self.command = (
                self.tracking.hold(estimate),
                self._stand(estimate, surroundings),
            )
        given = self._given if self.applied.is_used else self.command
        feedback = self.tracking.feedback(estimate, nominal, desired, given)
        self._calm_any_swing(estimate, goal, guided is nominal)
        self._end_tick(tick, estimate, decision, goal, feedback)

    def _check_motion(self, estimate: Estimate) -> None:
        self.monitor.update(estimate.sample, self.tracking.error)

    def _stand(self, estimate: Estimate, surroundings: Surroundings) -> Twist:
        """Return the command of a robot that is stopped."""
        return STILL

    def _is_ready(self) -> bool:
        """Say whether the law has an output to act on, and the others know where this robot is."""
        envelope, confirmed = self._envelope, self._standing.confirmed
        is_known = not envelope or (confirmed is not None and envelope.covers(confirmed))
        has_a_slot = not self.dealer or self.dealer.deal.number > 0
        return (
            self.law.is_ready
            and is_known
            and has_a_slot
            and (not self.lidar or self.lidar.is_ready)
        )

    def _survey(self, tick: Tick, nominal: Nominal) -> Surroundings:
        surroundings = super()._survey(tick, nominal)
        if right_of_way := self.tracking.right_of_way:
            lanes = right_of_way.lanes(self.footprint, self.goal.offset, self.neighbours)
            if lanes:
                surroundings = surroundings._replace(
                    lanes=lanes, must_leave=right_of_way.must_leave
                )
        if box := self.settings.safety.fence:
            fence = fence_constraints(box, self.footprint, self.plant.top_speed)
            surroundings = surroundings._replace(fixed=fence)
        if (
            self._envelope
            and (confirmed := self._standing.confirmed) is not None
            and self._is_ready()
        ):
            envelope, speed_limit = (
                self._envelope.constraints(confirmed),
                self._envelope.speed_limit(),
            )
            surroundings = surroundings._replace(envelope=envelope, speed_limit=speed_limit)
        return surroundings

    def _look(self, tick: Tick, estimate: Estimate, surroundings: Surroundings) -> Surroundings:
        """Add what the lidar shows."""
        if not self.lidar:
            return surroundings
        self.lidar.look(estimate, self.neighbours.sightings(), tick.number)
        return self.lidar.survey(surroundings, self.footprint, estimate.time)

    def _guide(self, estimate: Estimate, goal: Goal, nominal: Nominal) -> Nominal | None:
        """Return what the robot is to follow, round any obstacle; None if it is to stand."""
        if not (lidar := self.lidar):
            return None if self._is_held else nominal
        if self._is_held:
            lidar.hold()
        else:
            own = self.governor.sharing.state
            relays = [own, *self.neighbours.relays()] if own else []
            nominal = lidar.guide(estimate, goal, nominal, relays)
        lag, barred = (
            None if each is None else self.plant.vector(each, 0.0) for each in lidar.guidance[1:]
        )
        self._detour = lag, barred
        return None if self._is_held or lidar.wait else nominal

    # Commands.

    def send(self, now: Now) -> None:
        self._transmit(now)

    def _transmit(self, now: Now) -> None:
        self._sent = command = self.command
        values = command._replace(planar=command.planar * self._to_command_frame()).values()
        self._zero_since = math.inf if any(values) else min(self._zero_since, now.steady)
        if now.steady <= self._zero_since + (self.plant.settings.zero_timeout or math.inf):
            self._send(values)
        self.applied.note_sent(values, now)
        if not self.applied.is_used:
            self.estimator.note_command(command, self._is_held, now)

    def _on_applied(self, values: Sequence[float], now: Now) -> None:
        self._given = Twist(complex(*values[:2]) / self._to_command_frame(), *values[2:])
        self.estimator.note_command(self._given, self._is_held, now)

    def _to_command_frame(self) -> complex:
        if self.plant.settings.command_frame == "body":
            return 1
        return cmath.rect(1, self.pose.yaw - sum(self.settings.odom_origin[2:]))

    def halt(self, now: Now) -> None:
        self.command, self._is_held = STILL, True
        self._transmit(now)

    def _on_bad_pose(self, now: Now) -> None:
        self.halt(now)
        if not self.supervisor.preview([]).is_enabled:  # it may be carried about, or localized anew
            self.estimator.mark_as_handled()

    def on_disable(self) -> None:
        self.estimator.reader.clock.reconsider()

    def clear(self, name: str, now: Now) -> None:
        # In a fleet that is split, each half would take "" to mean the other.
        if name or not self.contacts or self.contacts.hears_a_majority():
            super().clear(name, now)
        self._is_cleared |= name in ("", self.settings.name) and bool(self._clearable_stops(now))

    # Queries.

    def own_stops(self, now: Now) -> list[Stop]:
        stops = self._plant_stops(now)
        if self._is_cleared and (own := self._clearable_stops(now)):
            message = f"cleared by the operator; {own[0].message}"
            stops.append(Stop(Reason.CLEARED, message, Level.WARN))
        if self.settings.avoidance and (stop := checks.unplaced(self.neighbours)):
            stops.append(stop)
        if stop := checks.same_spot(self.footprint, self.neighbours):
            stops.append(stop)
        return stops

    def warning(self) -> str | None:
        if self.tracking.is_blocked:
            silent = "".join(
                f"; {each.name} is silent" for each in self.neighbours if each.is_silent
            )
            return f"{_BLOCKED}{silent}"
        return (
            super().warning()
            or self.swing.warning()
            or self.estimator.reader.warning()
            or (self.lidar.feed.warning() if self.lidar else None)
            or (self.contacts.warning() if self.contacts else None)
        )

    @property
    def wait(self) -> Stop | None:
        return self.applied.hold() or (self.lidar.wait if self.lidar else None)

    @property
    def is_on_detour(self) -> bool:
        return self.tracking.is_out_of_line or bool(
            self.lidar and self.lidar.guidance.velocity is not None
        )

    @property
    def request(self) -> Request | None:
        return self.tracking.right_of_way.request if self.tracking.right_of_way else None

    @property
    def is_parked(self) -> bool:
        return self.tracking.parking.is_parked

    def telemetry_names(self) -> list[str]:
        return robot_names(self.plant.channels)

    def telemetry(self) -> Vector:
        xy, z, yaw = self._true_pose
        return [*self.plant.vector(xy, z), yaw, *self.command.values(), self.stop_code]

    @property
    def _true_pose(self) -> Pose:
        """The pose, as truly as it is known here."""
        return self.pose

    def _plant_stops(self, now: Now) -> list[Stop]:
        stops = self.monitor.stops + self.estimator.stops(now)
        no_scan = self.lidar.feed.fault(now) if self.lidar else None
        return [*stops, *filter(None, (self.unreachable, self.applied.fault(), no_scan))]

    def _with_fleet_stops(self, own_stops: list[Stop], now: Now) -> list[Stop]:
        """To be driven by hand is no fault, so it does not stop the fleet for good."""
        return [
            *super()._with_fleet_stops(own_stops, now),
            *filter(None, [self.applied.override(now)]),
        ]

    def _clearable_stops(self, now: Now) -> list[Stop]:
        """Return the stops for which fleet/clear takes a robot off the floor, latched ones too."""
        return self.supervisor.preview([]).of_kind(Condition.FAULT) + self._plant_stops(now)

    # What a tick leaves for the next.

    def _end_tick(
        self, tick: Tick, estimate: Estimate, decision: Decision, goal: Goal, feedback: Feedback
    ) -> None:
        if self.estimator.was_misled or decision.of_kind(Condition.FAULT):
            feedback = feedback._replace(must_forget=True)  # the fault passed for a disturbance
        if self.applied.hold():
            feedback = feedback._replace(is_limited=True, is_off_model=True)
        self.law.advance(feedback)
        is_located = not decision.hides_output
        self.law.observe(tick.number, estimate.output, goal, is_located, self._drift(estimate))
        self.estimator.mark_as_handled()
        self.monitor.mark_as_handled()
        self.pose, self._was_limited = estimate.pose, feedback.is_limited
        self._is_cleared = self._is_cleared and bool(self._clearable_stops(tick.now))
        self.footprint = self._locate(tick, estimate, decision)
        if self._envelope:
            self.footprint = self._envelope.announce(tick.number, self.footprint)

    def _locate(self, tick: Tick, estimate: Estimate, decision: Decision) -> Footprint:
        yields = not (self.stop_code or self.tracking.is_waiting)
        motion = self._given if self.applied.override(tick.now) else self.command
        return self._footprints.update(estimate, decision, motion, self.monitor.unseen, yields)

    def _calm_any_swing(self, estimate: Estimate, goal: Goal, follows_law: bool) -> None:
        if not follows_law or self.tracking.is_hindered or self.is_parked:
            self.swing.interrupt()
            return
        xy, z, _ = self.estimator.filter.drift(estimate.time)
        drift = moved(self.plant.vector(xy, z), self.tracking.injected, 1)
        # Not the law's error, which also swings if only the neighbours do.
        slot = moved(goal.offset, goal.reference, goal.is_reference_known)
        error, slot_velocity = moved(estimate.output, slot, -1), goal.velocity or [0.0] * len(slot)
        sample = Sample(error, drift, self.footprint.velocity, slot_velocity)
        factor = self.swing.update(sample, self.estimator.filter.position.spread)
        if factor != 1 and (law := self.settings.controller.slower(factor)):
            self.retune(law)

    def _drift(self, estimate: Estimate) -> Vector | None:
        """Return how far disturbances have moved the robot, for a law that learns frequencies."""
        if not self.settings.controller.reject.learn:
            return None
        xy, z, _ = self.estimator.filter.drift(estimate.time)
        return moved(self.plant.vector(xy, z), self.tracking.injected, 1)
