"""A drone's tick: a robot's, in which to stand means to climb, hold or descend."""

from __future__ import annotations

import cmath

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.flight.airspace import Airspace
from sync_nodes.agent.flight.autopilot import Autopilot, TwistAutopilot
from sync_nodes.agent.flight.manoeuvres import Manoeuvres
from sync_nodes.agent.flight.setpoints import Trajectory
from sync_nodes.agent.law.stage import Nominal
from sync_nodes.agent.pipeline import Send
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.agent.reference.sharing import Detour
from sync_nodes.agent.robot.estimator import Estimate
from sync_nodes.agent.robot.pipeline import RobotPipeline
from sync_nodes.agent.supervisor.flight import Event, FlightSupervisor, Phase
from sync_nodes.agent.supervisor.machine import Decision, State
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.barrier import moved
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.plants.vehicles.quadrotor import Quadrotor
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.flight import FlightReport
from sync_nodes.wire.state import Footprint, Presence, Vector

_ZERO = (0.0, 0.0, 0.0)
_KILLED = Stop(Reason.KILLED, f"fleet/kill has stopped it; inspect the drone, {FALSE_THEN_TRUE}")
_NO_LIFT = Stop(Reason.NO_LIFT, "its pose did not follow the take-off; check its motors and pose")


class FlightPipeline(RobotPipeline):
    """Nothing is sent while the drone is on the ground.

    Attributes:
        autopilot: a node may put in another before the first tick.
    """

    plant: Quadrotor
    avoidance_type = Airspace

    def __init__(self, settings: AgentSettings, send: Send) -> None:
        super().__init__(settings, send)
        plant = self.plant.settings
        self.autopilot: Autopilot = TwistAutopilot(send, plant.vertical_speed)
        self.flight = FlightSupervisor(plant.hold_timeout, settings.auto_takeoff)
        self._land_at = sorted(settings.land_at)
        self._was_killed = self._is_blind = self._is_handed_over = False
        self._events: list[Event] = []
        self._begin_flight(_ZERO, 0.0)

    def run(self, tick: Tick, disturbance: Vector) -> None:
        super().run(tick, disturbance)
        period, manoeuvres, phase = 1 / self.settings.rate, self._manoeuvres, self.flight.phase
        planar = self.command.planar * cmath.rect(1, self.pose.yaw)
        self._trajectory.step(self.plant.vector(planar, self.command.climb), period)
        manoeuvres.height.command(self.command.climb * period)
        self._events = manoeuvres.events(phase, self._latest)
        if phase is Phase.LANDING and self._is_blind and not self._is_handed_over:
            self._is_handed_over = True  # the autopilot may have a position of its own
            seconds = manoeuvres.height.above_floor / self.plant.settings.vertical_speed
            self.autopilot.land(manoeuvres.height.floor, seconds)

    # Requests.

    def take_off(self) -> None:
        self.flight.ask_to_take_off()

    def land(self) -> None:
        self.flight.ask_to_land()

    def kill(self) -> None:
        """This does not wait for the next tick."""
        # An autopilot that lands by itself may still be in the air when we take it to be down.
        if self.flight.is_airborne or self.autopilot.can_stop_motors:
            self.autopilot.kill()
        self._was_killed, self.command = True, STILL
        self.flight.ask_to_land()

    # Stages.

    def _estimate(self, tick: Tick) -> Estimate:
        """Near the floor a drone does not move as commanded, and `HeightTracker` judges that."""
        self._latest = estimate = self.estimator.estimate(tick)
        flight = self.flight
        error = self._manoeuvres.error if flight.phase is Phase.HOLDING else self.tracking.error
        self.monitor.update(estimate.sample if flight.is_at_height else None, error)
        return estimate

    def _supervise(self, tick: Tick) -> Decision:
        """A fault matters in the air even while the fleet is disabled, which latches none."""
        flight, estimate, before = self.flight, self._latest, self.flight.phase
        unlatched = [*self._plant_stops(tick.now), *self.supervisor.operator.stops]
        decision = super()._supervise(tick)
        stops = [*decision.stops, *unlatched]
        expects_company = flight.is_at_height and decision.state is not State.DISABLED
        if not (expects_company or self.neighbours.is_cut_off()):
            stops = [stop for stop in stops if stop.reason is not Reason.ALONE]
        while self._land_at and tick.driven >= self._land_at[0] * self.settings.rate:
            self._land_at.pop(0)
            flight.ask_to_land()
        events = [*self._events, *[Event.KILL] * self._was_killed]
        flight.step(estimate.time, stops, events, self._is_ready())
        self._is_blind = flight.distrusts_pose or bool(self.estimator.stops(tick.now))
        if flight.phase is not before:
            self._enter(flight.phase, before, estimate)
        self._was_killed = False
        if isinstance(self._avoidance, Airspace):
            self._avoidance.is_landing = flight.phase is Phase.LANDING
        return decision

    def _enter(self, phase: Phase, before: Phase, estimate: Estimate) -> None:
        if phase is Phase.TAKING_OFF:
            self._begin_flight(estimate.output, estimate.pose.yaw)
            self.autopilot.arm()
        elif before is Phase.TAKING_OFF:  # on the floor no wind moved it
            self.law.forget_disturbance()
        elif before is Phase.IN_FORMATION:
            self._manoeuvres.hold_at(moved(self.footprint.position, self.footprint.stopping, 1))
        if phase is Phase.ON_GROUND and not self._was_killed:
            height = self._manoeuvres.height
            self.autopilot.land(height.floor if self._is_blind else height.seen, 0.0)

    def _begin_flight(self, start: Vector, yaw: float) -> None:
        response, period = self.settings.believed_response(), 1 / self.settings.rate
        self._manoeuvres = Manoeuvres(self.plant.settings, response, period, start)
        self._trajectory = Trajectory(start, yaw, response.lag, self.settings.odom_origin)
        self._is_handed_over = False
        self._last_known: Footprint | None = None

    def _guide(
        self, estimate: Estimate, decision: Decision, goal: Goal, nominal: Nominal
    ) -> Nominal | None:
        if self.flight.is_airborne and not self._is_blind:
            self._manoeuvres.observe(self.flight.phase, estimate)
        guided = super()._guide(estimate, decision, goal, nominal)
        if guided:  # where to hold if an obstacle makes it wait
            self._manoeuvres.hold_at(moved(self.footprint.position, self.footprint.stopping, 1))
        return guided

    def _stand(self, estimate: Estimate, surroundings: Surroundings) -> Twist:
        phase, manoeuvres = self.flight.phase, self._manoeuvres
        if phase is Phase.ON_GROUND or (phase is Phase.TAKING_OFF and not self.autopilot.is_ready):
            return STILL
        if phase is Phase.LANDING:  # the others know that a drone may land unannounced
            fixed = [each for each in surroundings.fixed if each.normal[2] <= 0]
            surroundings = Surroundings(surroundings.robots, fixed=fixed)
        if self._is_blind:
            (x, y, z), surroundings = manoeuvres.blind(phase), Surroundings()
        else:
            x, y, z = manoeuvres.velocity(phase, estimate.output, surroundings)
        wanted = Twist(complex(x, y) / cmath.rect(1, estimate.pose.yaw), z)
        unslowed = estimate._replace(speed_limit=self.plant.top_speed)
        surroundings = surroundings._replace(blind=())
        return self.filter.apply(wanted, self.sender.sent, unslowed, surroundings)

    def _locate(self, tick: Tick, estimate: Estimate, decision: Decision) -> Footprint:
        """Without a pose, it claims the place that it last knew. The others leave room below."""
        footprint = super()._locate(tick, estimate, decision)
        if footprint.presence < Presence.STANDS:
            return footprint
        if self._is_blind and self._last_known:
            return self._last_known._replace(velocity=_ZERO, presence=Presence.STANDS)
        self._last_known = footprint
        self._trajectory.keep_near(estimate.output)
        return footprint

    # Commands.

    def _transmit(self, now: Now) -> None:
        self.autopilot.poll()
        if self.is_airborne:
            self.autopilot.fly(self._trajectory.setpoint())
        self.sender.note_sent(self.command, self._is_held, now)

    def halt(self, now: Now) -> None:
        """Zero is no safe command for a drone. The next tick holds its position instead."""

    def _on_bad_pose(self, now: Now) -> None:
        if not self.flight.is_airborne:
            super()._on_bad_pose(now)

    # Queries.

    def report(self) -> FlightReport:
        """Return what the watchdog needs to land the drone."""
        manoeuvres = self._manoeuvres
        hover = self._trajectory.at_rest(manoeuvres.hover)
        return FlightReport(self.is_airborne, manoeuvres.height.floor, hover)

    @property
    def is_airborne(self) -> bool:
        return self.flight.is_airborne and not self._was_killed

    @property
    def may_end(self) -> bool:
        return not (self.is_airborne or self.autopilot.is_busy)

    @property
    def is_engaged(self) -> bool:
        return super().is_engaged and self.flight.is_at_height

    @property
    def is_on_detour(self) -> bool:
        return super().is_on_detour or not self.flight.is_at_height

    def figures(self) -> dict[str, str]:
        return {"flight": self.flight.phase.value}

    def warning(self) -> str | None:
        return self.autopilot.failure or self.flight.warning() or super().warning()

    def _plant_stops(self, now: Now) -> list[Stop]:
        stops, autopilot = super()._plant_stops(now), self.autopilot
        if self._was_killed:
            stops.append(_KILLED)
        if autopilot.low_battery:
            stops.append(Stop(Reason.LOW_BATTERY, f"its battery is low: {autopilot.low_battery}"))
        if autopilot.failure and self.flight.is_airborne:
            stops.append(Stop(Reason.AUTOPILOT, autopilot.failure))
        if self.flight.phase is Phase.TAKING_OFF and self._manoeuvres.has_no_lift:
            stops.append(_NO_LIFT)
        return stops

    def _with_fleet_stops(self, own_stops: list[Stop], now: Now) -> list[Stop]:
        stops, own = super()._with_fleet_stops(own_stops, now), self.flight.stop()
        return [*stops, own] if own else stops

    def _may_follow(self, decision: Decision) -> bool:
        return super()._may_follow(decision) and self.flight.phase is Phase.IN_FORMATION

    def _detour(self) -> Detour:
        """The rest of the fleet does not wait for a drone that has left it."""
        has_left = self.flight.phase in (Phase.LANDING, Phase.ON_GROUND)
        return Detour(lag=_ZERO) if has_left else super()._detour()
