"""One real robot's tick. `RobotPipeline.run` shows all of it."""

from __future__ import annotations

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.law.stage import Nominal
from sync_nodes.agent.network.contact import ContactTable
from sync_nodes.agent.obstacles.stage import ObstacleStage
from sync_nodes.agent.pipeline import Pipeline, Send
from sync_nodes.agent.reference.assignment import SlotAssigner
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.agent.reference.sharing import Detour
from sync_nodes.agent.robot import checks
from sync_nodes.agent.robot.envelope import Envelope
from sync_nodes.agent.robot.estimator import Estimate, Estimator
from sync_nodes.agent.robot.fence import fence_constraints
from sync_nodes.agent.robot.footprint import FootprintKeeper
from sync_nodes.agent.robot.motion_monitor import MotionMonitor
from sync_nodes.agent.robot.safety_filter import SafetyFilter
from sync_nodes.agent.robot.sender import CommandSender
from sync_nodes.agent.robot.swing import SwingMonitor
from sync_nodes.agent.robot.tracking import Desired, TrackingController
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
        self.sender = CommandSender(settings, self.estimator, send)
        self.applied = self.sender.applied
        self.lidar = ObstacleStage(settings, self.estimator) if settings.obstacles else None
        self.swing = SwingMonitor(response, settings.rate)
        self.assigner = SlotAssigner(settings, len(vehicle.channels)) if settings.roles else None
        self._footprints = FootprintKeeper(settings, vehicle, self.estimator)
        self.feed, self.footprint = self.estimator.reader.feed, self._footprints.unlocated
        self.pose, self.command = Pose(), STILL
        self._is_held = True  # the command is zero because of a stop, or it is not ready
        self._is_cleared = False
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
            margin = self.settings.margin(avoidance)
            self._envelope = Envelope(self.settings, margin, self.contacts.timeout)

    def run(self, tick: Tick, disturbance: Vector) -> None:
        estimate = self._estimate(tick)
        decision = self._supervise(tick)
        goal = self._govern(tick, estimate.output, decision, estimate.spread)
        nominal = self.law.command(tick.number)
        surroundings = self._survey(tick, estimate, nominal)
        if guided := self._guide(estimate, decision, goal, nominal):
            desired = self.tracking.track(estimate, guided, surroundings, disturbance)
            command = self.filter.apply(desired.command, self.sender.sent, estimate, surroundings)
        else:
            desired = self.tracking.hold(estimate)
            command = self._stand(estimate, surroundings)
        self.pose, self.command = estimate.pose, command
        self._calm_any_swing(estimate, goal, follows_law=guided is nominal)
        self._teach_law(tick, estimate, decision, nominal, desired)
        self._end_tick(tick, estimate, decision)

    # Stages, in the order of the tick.

    def _estimate(self, tick: Tick) -> Estimate:
        estimate = self.estimator.estimate(tick)
        self.monitor.update(estimate.sample, self.tracking.error)
        return estimate

    def _survey(self, tick: Tick, estimate: Estimate, nominal: Nominal) -> Surroundings:
        """Collect the constraints: from other robots, the fence, the envelope and the lidar."""
        own, confirmed = self.footprint, self._standing.confirmed
        found = self._survey_robots(tick, nominal, estimate.spread)
        if right_of_way := self.tracking.right_of_way:
            found = right_of_way.survey(found, own, self.goal.offset, self.neighbours)
        if fence := self.settings.safety.fence:
            found = found._replace(fixed=fence_constraints(fence, own, self.plant.top_speed))
        if self._envelope and confirmed is not None and self._is_ready():
            found = self._envelope.survey(found, confirmed)
        if self.lidar:
            self.lidar.look(estimate, self.neighbours.sightings(), tick.number)
            found = self.lidar.survey(found, own, estimate.time)
        return found

    def _guide(
        self, estimate: Estimate, decision: Decision, goal: Goal, nominal: Nominal
    ) -> Nominal | None:
        """Return what the robot is to follow, round any obstacle; None if it is to stand."""
        self._is_held = not self._may_follow(decision)
        if self._is_held:
            if self.lidar:
                self.lidar.hold()
            return None
        if not self.lidar:
            return nominal
        own = self.governor.sharing.state
        relays = [own, *self.neighbours.relays()] if own else []
        guided = self.lidar.guide(estimate, goal, nominal, relays)
        return None if self.lidar.wait else guided

    def _stand(self, estimate: Estimate, surroundings: Surroundings) -> Twist:
        """Return the command of a robot that is stopped."""
        return STILL

    def _calm_any_swing(self, estimate: Estimate, goal: Goal, follows_law: bool) -> None:
        if not follows_law or self.tracking.is_hindered or self.is_parked:
            self.swing.interrupt()
            return
        self.swing.add(estimate.output, goal, self._drift(estimate), self.footprint.velocity)
        factor = self.swing.review(self.estimator.filter.position.spread)
        if factor != 1 and (law := self.settings.controller.slower(factor)):
            self.retune(law)

    def _teach_law(
        self, tick: Tick, estimate: Estimate, decision: Decision, nominal: Nominal, desired: Desired
    ) -> None:
        """Tell the law what became of its command, and give it the values for the next one."""
        given = self.sender.received if self.applied.is_used else self.command
        feedback = self.tracking.feedback(estimate, nominal, desired, given)
        if self.estimator.was_misled or decision.of_kind(Condition.FAULT):
            feedback = feedback._replace(must_forget=True)  # the fault passed for a disturbance
        if self.applied.hold():
            feedback = feedback._replace(is_limited=True, is_off_model=True)
        self.law.advance(feedback)
        self._was_limited = feedback.is_limited
        drift = self._drift(estimate) if self.settings.controller.reject.learn else None
        self.law.observe(tick.number, estimate.output, self.goal, not decision.hides_output, drift)

    def _end_tick(self, tick: Tick, estimate: Estimate, decision: Decision) -> None:
        self.estimator.mark_as_handled()
        self.monitor.mark_as_handled()
        self._is_cleared = self._is_cleared and bool(self._clearable_stops(tick.now))
        self.footprint = self._locate(tick, estimate, decision)
        if self._envelope:
            self.footprint = self._envelope.announce(tick.number, self.footprint)

    def _locate(self, tick: Tick, estimate: Estimate, decision: Decision) -> Footprint:
        yields = not (self.stop_code or self.tracking.is_waiting)
        motion = self.sender.received if self.applied.override(tick.now) else self.command
        return self._footprints.update(estimate, decision, motion, self.monitor.unseen, yields)

    # Between ticks.

    def send(self, now: Now) -> None:
        self._transmit(now)

    def _transmit(self, now: Now) -> None:
        self.sender.send(self.command, self.pose.yaw, self._is_held, now)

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
            silent = [f"{each.name} is silent" for each in self.neighbours if each.is_silent]
            return "; ".join([_BLOCKED, *silent])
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
        goes_round = self.lidar is not None and self.lidar.guidance.velocity is not None
        return goes_round or self.tracking.is_out_of_line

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
        stops, override = super()._with_fleet_stops(own_stops, now), self.applied.override(now)
        return [*stops, override] if override else stops

    def _clearable_stops(self, now: Now) -> list[Stop]:
        """Return the stops for which fleet/clear takes a robot off the floor, latched ones too."""
        return self.supervisor.preview([]).of_kind(Condition.FAULT) + self._plant_stops(now)

    def _may_follow(self, decision: Decision) -> bool:
        return not decision.stops and self._is_ready()

    def _is_ready(self) -> bool:
        """Say whether the law has an output to act on, and the others know where this robot is."""
        envelope, confirmed = self._envelope, self._standing.confirmed
        is_known = not envelope or (confirmed is not None and envelope.covers(confirmed))
        has_a_slot = not self.assigner or self.assigner.has_assigned
        has_a_scan = not self.lidar or self.lidar.is_ready
        return self.law.is_ready and is_known and has_a_slot and has_a_scan

    def _detour(self) -> Detour:
        return self.lidar.detour() if self.lidar else super()._detour()

    def _drift(self, estimate: Estimate) -> Vector:
        """Return how far disturbances have moved the robot."""
        xy, z, _ = self.estimator.filter.drift(estimate.time)
        return moved(self.plant.vector(xy, z), self.tracking.injected, 1)
