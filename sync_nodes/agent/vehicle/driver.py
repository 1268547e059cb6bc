"""A vehicle's tracking: from the law's velocity, past robots and obstacles, to a command."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.machine import Action, Context
from sync_nodes.agent.network.contact import confirmation_ticks
from sync_nodes.agent.obstacles.stage import Guided, ObstacleStage
from sync_nodes.agent.reference.sharing import Hindrance
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.agent.vehicle.envelope import Envelope
from sync_nodes.agent.vehicle.fence import fence_constraints
from sync_nodes.agent.vehicle.footprint import FootprintKeeper
from sync_nodes.agent.vehicle.safety_filter import SafetyFilter
from sync_nodes.agent.vehicle.sensing import Sensing
from sync_nodes.agent.vehicle.swing import SwingMonitor
from sync_nodes.agent.vehicle.tracking import Desired, TrackingController
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.control.vector import Vector
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Limits


class Plan(NamedTuple):
    """What the vehicle would like to do, before the safety filter."""

    desired: Desired
    guided: Guided | None = None  # what it follows; None in a stop


class Driver:
    """A tick is `survey`; `steer` or `hold`; the `filter`; `report`; `locate` and `announce`."""

    def __init__(
        self, settings: AgentSettings, sensing: Sensing, avoidance: Avoidance | None
    ) -> None:
        self.vehicle = vehicle = settings.vehicle()
        response, period = settings.believed_response(), 1 / settings.rate
        bandwidth = 1 / (response.lag + response.delay + period)
        self.limits = Limits(
            vehicle.top_speed, response.acceleration, bandwidth, vehicle.start_acceleration
        )
        self.lead = vehicle.lead(response, period)
        self.filter = SafetyFilter(vehicle, response, period)
        self._learns = settings.controller.reject.learn > 0
        self.swing = SwingMonitor(response, settings.rate, vehicle.top_speed, self._learns)
        self._settings, self._avoidance, self._estimator = settings, avoidance, sensing.estimator
        self._lidar = sensing.scans and ObstacleStage(settings, sensing.estimator, sensing.scans)
        self._footprints = FootprintKeeper(settings, vehicle, sensing.estimator)
        self.turn_back(starts_again=True)

    def turn_back(self, starts_again: bool) -> None:
        """Forget what was promised for ticks that are now in the future."""
        settings, self._envelope = self._settings, None
        if avoidance := settings.avoidance:
            margin = settings.margin(avoidance)
            self._envelope = Envelope(settings, margin, confirmation_ticks(settings))
        if starts_again:
            self._tracking = TrackingController(settings, self.vehicle, self._avoidance)
            if self._lidar:
                self._lidar.reset()

    @property
    def error(self) -> float:
        """The distance from its slot, when it last drove."""
        return self._tracking.error

    def is_ready(self, context: Context) -> bool:
        """Say whether the law can act, a scan has come, and the others know where this robot is."""
        envelope, confirmed = self._envelope, context.confirmed
        is_known = not envelope or (confirmed is not None and envelope.covers(confirmed))
        return context.is_ready and is_known and (not self._lidar or self._lidar.is_ready)

    def survey(self, estimate: Estimate, context: Context, found: Surroundings) -> Surroundings:
        """Add to the robots' constraints those of lanes, the fence, the envelope and scans."""
        own, neighbours = context.footprint or self._footprints.unlocated, context.neighbours
        found = self._tracking.behaviours.survey(found, own, context.goal.offset, neighbours)
        if fence := self._settings.safety.fence:
            found = found._replace(fixed=fence_constraints(fence, own, self.vehicle.top_speed))
        if self._envelope and context.confirmed is not None and self.is_ready(context):
            found = self._envelope.survey(found, context.confirmed)
        if self._lidar:
            self._lidar.look(estimate, neighbours.sightings(), context.tick.number)
            found = self._lidar.survey(found, own)
        return found

    def steer(self, estimate: Estimate, context: Context, surroundings: Surroundings) -> Plan:
        """Follow the law round whatever is in the way, or wait before an obstacle."""
        guided = Guided(context.nominal)
        if self._lidar:
            relays = [context.relay, *context.neighbours.relays()] if context.relay else []
            guided = self._lidar.guide(estimate, context.goal, context.nominal, relays)
        if guided.wait:
            return Plan(self._tracking.hold(estimate), guided)
        if guided.is_urgent:
            surroundings = surroundings._replace(must_leave=True, has_path=True)
        desired = self._tracking.track(estimate, guided.nominal, surroundings, context.disturbance)
        return Plan(desired, guided)

    def hold(self, estimate: Estimate) -> Plan:
        """Drop all that it was doing, because of a stop."""
        if self._lidar:
            self._lidar.hold()
        return Plan(self._tracking.hold(estimate))

    def report(
        self,
        estimate: Estimate,
        context: Context,
        plan: Plan,
        robots: Surroundings,
        command: Twist,
        given: Twist,
    ) -> Action:
        """Describe a tick in which `command` was chosen, and the base was `given` something."""
        desired, guided = plan.desired, plan.guided or Guided(context.nominal)
        feedback = self._tracking.feedback(estimate, desired, given)
        if guided.goes_round:
            feedback = feedback._replace(was_limited=True)
        if estimate.was_misled or context.decision.has_fault:
            feedback = feedback._replace(must_forget=True)  # the fault passed for a disturbance
        xy, z, _ = self._estimator.filter.drift(estimate.time)
        drift, gain_factor = self.vehicle.vector(xy, z) + self._tracking.injected, 1.0
        if desired.follows_law and not guided.goes_round and context.footprint:
            self.swing.add(estimate.output, context.goal, drift, context.footprint.velocity)
            gain_factor = self.swing.review(self._estimator.filter.position.spread)
        else:
            self.swing.interrupt()
        choice = desired.choice
        return Action(
            feedback,
            command.values(),
            Hindrance(feedback.was_limited, robots.is_displaced, guided.detour),
            guided.reason or guided.wait,
            desired.is_parked,
            desired.is_waiting,
            desired.is_blocked,
            guided.goes_round or choice.is_out_of_line,
            True,
            choice.request,
            drift if self._learns else None,
            gain_factor,
        )

    def locate(
        self, estimate: Estimate, decision: Decision, action: Action, motion: Twist
    ) -> Footprint:
        """Return the room that it needs, if it is commanded some `motion`."""
        stands = decision.stops or action.wait or action.is_parked or action.is_waiting
        return self._footprints.update(estimate, decision, motion, yields=not stands)

    def announce(self, tick: Tick, footprint: Footprint) -> Footprint:
        """Return the footprint to publish, and keep it as a promise."""
        return self._envelope.announce(tick.number, footprint) if self._envelope else footprint


def pose_and_command(vehicle: Vehicle, pose: Pose, command: Sequence[float]) -> Vector:
    """Return the values of the wire's `robot_names`."""
    return Vector((*vehicle.vector(pose.xy, pose.z), pose.yaw, *command))
