"""A quadrotor. It cannot stand, so in a stop it holds its position or lands.

`supervisor/stops.py` says which of the two for each reason. On the ground it is sent nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.flight.airspace import Airspace
from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.agent.flight.manoeuvres import Manoeuvres
from sync_nodes.agent.flight.phases import Event, FlightPhases, Phase
from sync_nodes.agent.flight.setpoints import Trajectory
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.machine import Action, Context, Machine
from sync_nodes.agent.reference.sharing import Detour
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.agent.vehicle.driver import Driver, pose_and_command
from sync_nodes.agent.vehicle.sensing import Sensing
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.quadrotor import Quadrotor
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.flight import FlightReport
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint, Presence

_KILLED = Stop(Reason.KILLED, f"fleet/kill has stopped it; inspect the drone, {FALSE_THEN_TRUE}")
_NO_LIFT = Stop(Reason.NO_LIFT, "its pose did not follow the take-off; check its motors and pose")
_SENT = {Phase.ON_GROUND: "nothing", Phase.TAKING_OFF: "a climb", Phase.LANDING: "a descent"}


class Drone(Machine[Estimate]):
    """In formation it is driven as a robot is. In any other phase it flies a manoeuvre.

    Args:
        preview: what the supervisor would decide now, given some further stops.
    """

    plant: Quadrotor
    _last_known: Footprint | None  # while its pose could be believed

    def __init__(
        self,
        settings: AgentSettings,
        plant: Quadrotor,
        autopilot: Autopilot,
        preview: Callable[[Sequence[Stop]], Decision],
    ) -> None:
        self._settings, self.autopilot, self._preview = settings, autopilot, preview
        self._airspace = Airspace(settings, settings.avoidance) if settings.avoidance else None
        self.sensing = Sensing(settings, self.halt, self._may_be_carried)
        self.driver = driver = Driver(settings, self.sensing, self._airspace)
        self.plant, self.limits, self.lead = plant, driver.limits, driver.lead
        self.feed, self.telemetry_names = self.sensing.feed, robot_names(plant.channels)
        self.phases = FlightPhases(plant.settings.hold_timeout, settings.auto_takeoff)
        self._land_at, self._period = sorted(settings.land_at), 1 / settings.rate
        self._was_killed = False
        self._command = self._sent = STILL
        self._begin_flight(ZERO, 0.0)

    # Requests.

    def take_off(self, now: Now) -> None:
        self.phases.ask_to_take_off(self._preview(self.stops(now)))

    def land(self) -> None:
        self.phases.ask_to_land()

    def kill(self) -> None:
        """This does not wait for the next tick."""
        # An autopilot that lands by itself may still be in the air when we take it to be down.
        if self.phases.is_airborne or self.autopilot.can_stop_motors:
            self.autopilot.kill()
        self._was_killed, self._command = True, STILL

    # The tick.

    def estimate(self, tick: Tick) -> Estimate:
        """Near the floor a drone does not move as commanded, and `HeightTracker` judges that."""
        errors = {Phase.HOLDING: self._manoeuvres.error, Phase.IN_FORMATION: self.driver.error}
        return self.sensing.estimate(tick, errors.get(self.phases.phase))

    def stops(self, now: Now) -> list[Stop]:
        """Poses that end are `stale` after `plant.measurement_timeout`. It then lands blindly."""
        autopilot, phases, stops = self.autopilot, self.phases, self.sensing.stops(now)
        if self._was_killed:
            stops.append(_KILLED)
        if autopilot.low_battery:
            stops.append(Stop(Reason.LOW_BATTERY, f"its battery is low: {autopilot.low_battery}"))
        if autopilot.failure and phases.is_airborne:
            stops.append(Stop(Reason.AUTOPILOT, autopilot.failure))
        if phases.phase is Phase.TAKING_OFF and self._manoeuvres.has_no_lift:
            stops.append(_NO_LIFT)
        return [*stops, own] if (own := phases.stop()) else stops

    def track(self, estimate: Estimate, context: Context) -> Action:
        before, driver = self.phases.phase, self.driver
        phase = self._next_phase(estimate, context)
        manoeuvres, is_blind = self._manoeuvres, _is_blind(context.decision)
        if phase is not Phase.ON_GROUND and not is_blind:
            manoeuvres.observe(phase, estimate)
        others = self._survey(phase, estimate, context)
        surroundings = driver.survey(estimate, context, others)

        in_formation = phase is Phase.IN_FORMATION and not context.decision.stops
        plan = (
            driver.steer(estimate, context, surroundings) if in_formation else driver.hold(estimate)
        )
        if plan.desired.command is None:
            command = self._manoeuvre(phase, estimate, surroundings, is_blind)
        else:
            command = driver.filter.apply(plan.desired.command, self._sent, estimate, surroundings)
            if own := context.footprint:  # where to hold, should it be stopped
                manoeuvres.hold_at(own.position + own.stopping)
        self._fly(phase, command, estimate, is_blind)

        action = driver.report(estimate, context, plan, others, command, command)
        if before is Phase.TAKING_OFF and phase != before:  # on the floor no wind moved it
            action = action._replace(feedback=action.feedback._replace(is_new_medium=True))
        if phase in (Phase.LANDING, Phase.ON_GROUND):  # the fleet does not wait for it
            action = action._replace(hindrance=action.hindrance._replace(detour=Detour(lag=ZERO)))
        if not self.phases.is_at_height:
            action = action._replace(is_in_fleet=False, is_on_detour=True)
        return action

    def locate(
        self, estimate: Estimate, tick: Tick, decision: Decision, action: Action
    ) -> Footprint:
        """Without a pose, it claims the place that it last knew. The others leave room below."""
        footprint = self.driver.locate(estimate, decision, action, self._command)
        if footprint.presence >= Presence.STANDS:
            if _is_blind(decision) and self._last_known:
                footprint = self._last_known._replace(velocity=ZERO, presence=Presence.STANDS)
            else:
                self._last_known = footprint
        return self.driver.announce(tick, footprint)

    def telemetry(self, estimate: Estimate, action: Action) -> Sequence[float]:
        return pose_and_command(self.plant, estimate.pose, action.command)

    def _next_phase(self, estimate: Estimate, context: Context) -> Phase:
        phases, before = self.phases, self.phases.phase
        while self._land_at and context.tick.driven >= self._land_at[0] * self._settings.rate:
            self._land_at.pop(0)
            phases.ask_to_land()
        events = self._manoeuvres.events(before, estimate) + [Event.KILL] * self._was_killed
        is_ready, is_cut_off = self.driver.is_ready(context), context.neighbours.is_cut_off()
        phase = phases.step(estimate.time, context.decision, events, is_ready, is_cut_off)
        if phase is Phase.TAKING_OFF and phase != before:
            self._begin_flight(estimate.output, estimate.pose.yaw)
            self.autopilot.arm()
        elif phase is Phase.ON_GROUND and phase != before and not self._was_killed:
            height = self._manoeuvres.height
            self.autopilot.land(height.floor if _is_blind(context.decision) else height.seen, 0.0)
        self._was_killed = False
        return phase

    def _begin_flight(self, start: Vector, yaw: float) -> None:
        response = self._settings.believed_response()
        self._manoeuvres = Manoeuvres(self.plant.settings, response, self._period, start)
        self._trajectory = Trajectory(start, yaw, response.lag, self._settings.odom_origin)
        self._is_handed_over = False
        self._last_known = None

    def _survey(self, phase: Phase, estimate: Estimate, context: Context) -> Surroundings:
        if not (self._airspace and context.footprint):
            return Surroundings()
        others, tick = context.neighbours.sightings(), context.tick.number - 1
        error, is_landing = context.nominal.error, phase is Phase.LANDING
        return self._airspace.survey(
            context.footprint, others, tick, error, estimate.spread, is_landing
        )

    def _manoeuvre(
        self, phase: Phase, estimate: Estimate, surroundings: Surroundings, is_blind: bool
    ) -> Twist:
        """Return the command of a drone that does not follow the law."""
        if phase is Phase.ON_GROUND or (phase is Phase.TAKING_OFF and not self.autopilot.is_ready):
            return STILL
        if phase is Phase.LANDING:  # the others know that a drone may land unannounced
            fixed = [each for each in surroundings.fixed if each.normal.z <= 0]
            surroundings = Surroundings(surroundings.robots, fixed=fixed)
        if is_blind:
            velocity, surroundings = self._manoeuvres.blind(phase), Surroundings()
        else:
            velocity = self._manoeuvres.velocity(phase, estimate.output, surroundings)
        wanted = Twist.of(velocity, estimate.pose.yaw)
        unslowed = estimate._replace(speed_limit=self.plant.top_speed)
        return self.driver.filter.apply(
            wanted, self._sent, unslowed, surroundings._replace(blind=())
        )

    def _fly(self, phase: Phase, command: Twist, estimate: Estimate, is_blind: bool) -> None:
        self._command, height = command, self._manoeuvres.height
        if not is_blind:
            self._trajectory.keep_near(estimate.output)
        self._trajectory.step(command.velocity(estimate.pose.yaw), self._period)
        height.command(command.climb * self._period)
        if phase is Phase.LANDING and is_blind and not self._is_handed_over:
            self._is_handed_over = True  # the autopilot may have a position of its own
            self.autopilot.land(
                height.floor, height.above_floor / self.plant.settings.vertical_speed
            )

    # Commands, and what "stopped" means.

    def send(self, now: Now) -> None:
        self.autopilot.poll()
        if self.is_airborne:
            self.autopilot.fly(self._trajectory.setpoint())
        self._sent = self._command
        self.sensing.estimator.note_command(self._sent, not self.is_airborne, now)

    def halt(self, now: Now) -> None:
        """Zero is no safe command for a drone. The next tick holds its position instead."""

    def sent_in_a_stop(self, now: Now) -> str:
        return _SENT.get(self.phases.phase, "a position to hold")

    @property
    def is_airborne(self) -> bool:
        return self.phases.is_airborne and not self._was_killed

    @property
    def may_end(self) -> bool:
        return not (self.is_airborne or self.autopilot.is_busy)

    def report(self) -> FlightReport:
        """Return what the watchdog needs to land the drone."""
        hover = self._trajectory.at_rest(self._manoeuvres.hover)
        return FlightReport(self.is_airborne, self._manoeuvres.height.floor, hover)

    # Events between ticks, and diagnostics.

    def on_disable(self) -> None:
        self.sensing.on_disable()

    def turn_back(self, starts_again: bool) -> None:
        self.driver.turn_back(starts_again)
        self.sensing.turn_back(starts_again)

    def figures(self) -> dict[str, str]:
        return {"flight": self.phases.phase.value}

    def warning(self) -> str | None:
        of_flight = self.autopilot.failure or self.phases.warning()
        return of_flight or self.driver.swing.warning() or self.sensing.warning()

    def _may_be_carried(self) -> bool:
        return not (self.phases.is_airborne or self._preview(()).is_enabled)


def _is_blind(decision: Decision) -> bool:
    """Any fault puts the pose in doubt, and lasts at least until the drone is down."""
    return decision.has_fault or any(
        s.reason.hides_output and s.reason.is_clearable for s in decision.stops
    )
