"""A quadrotor. It cannot stand, so in a stop it holds its position or lands.

`supervisor/stops.py` says which of the two for each reason. On the ground it is sent nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.flight.airspace import Airspace, Traffic, off_the_floor
from sync_nodes.agent.flight.aloft import SETTLING, Aloft
from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.agent.flight.flight import Flight, takeoff_level
from sync_nodes.agent.flight.phases import Event, FlightPhases, Phase
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.inputs.floor import Floor
from sync_nodes.agent.machine import Action, Context, Machine
from sync_nodes.agent.reference.sharing import Detour
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.agent.vehicle.driver import Driver, pose_and_command
from sync_nodes.agent.vehicle.sensing import Sensing
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.quadrotor import LOWEST_FLIGHT, Quadrotor
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.flight import FlightReport
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint, Presence

_KILLED = Stop(Reason.KILLED, f"fleet/kill has stopped it; inspect the drone, {FALSE_THEN_TRUE}")
_WATCHDOG = Stop(Reason.AUTOPILOT, "its watchdog is landing it", Level.WARN)
_SENT = {Phase.ON_GROUND: "nothing", Phase.TAKING_OFF: "a climb", Phase.LANDING: "a descent"}


class Drone(Machine[Estimate]):
    """In formation it is driven as a robot is. In any other phase it flies a manoeuvre.

    Both give a velocity over the ground. The correction for the wind is added last, so that no
    constraint can take it away.

    Args:
        preview: what the supervisor would decide now, given some further stops.
    """

    plant: Quadrotor

    def __init__(
        self,
        settings: AgentSettings,
        plant: Quadrotor,
        autopilot: Autopilot,
        preview: Callable[[Sequence[Stop]], Decision],
    ) -> None:
        self._settings, self.autopilot, self._preview = settings, autopilot, preview
        self.phases = phases = FlightPhases(plant.settings.hold_timeout, settings.auto_takeoff)
        speed, has_origin = plant.settings.vertical_speed, bool(settings.odom_origin)
        self._floor = Floor(lambda: phases.is_airborne, speed, has_origin)
        # A take-off needs no enable, so every jump of the pose is a fault.
        self.sensing = Sensing(settings, self.halt, lambda: False, self._floor)
        self._airspace = Airspace(settings, settings.avoidance) if settings.avoidance else None
        avoidance = self._airspace.avoidance if self._airspace else None
        self.driver = Driver(settings, self.sensing, avoidance)
        self.plant, self.limits, self.lead = plant, self.driver.limits, self.driver.lead
        self.feed, self.telemetry_names = self.sensing.feed, robot_names(plant.channels)
        self._flight, self.tolerance = self._new_flight(ZERO, 0.0), plant.tolerance
        self._aloft = Aloft(self._floor, self._descent_time(0.0) * settings.rate)
        self._land_at, self._announced_at = sorted(settings.land_at), 0  # s, and a tick
        self._was_killed, self._watchdog_at = False, -math.inf
        self._velocity = self._command = STILL  # over the ground, and with the wind's correction
        self._last_known: Footprint | None = None  # while its pose could be believed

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
        self._was_killed = True

    def hear_watchdog(self, now: Now) -> None:
        """Take in that the watchdog is landing the drone, as it does when an agent restarts."""
        self._watchdog_at = now.steady

    # The tick.

    def estimate(self, tick: Tick) -> Estimate:
        phase, flight, sensing = self.phases.phase, self._flight, self.sensing
        # Stamps that fall back in the air may be a queue. It is too dangerous to try that out.
        sensing.estimator.reader.clock.keeps_offset = phase is not Phase.ON_GROUND
        # Near the floor a drone does not move as commanded, and `Flight` judges that.
        errors = {Phase.HOLDING: flight.manoeuvres.error, Phase.IN_FORMATION: self.driver.error}
        estimate = sensing.estimate(tick, errors.get(phase))._replace(floor=self._floor.z)
        if phase is Phase.ON_GROUND:
            return estimate
        fault = flight.check(phase, estimate, sensing.estimator.filter.drift(estimate.time).xy)
        return estimate._replace(faults=(*estimate.faults, fault)) if fault else estimate

    def stops(self, now: Now) -> list[Stop]:
        """Poses that end are `stale` after `plant.measurement_timeout`.

        It then hovers blindly, and lands unless they return within a second. See `FlightPhases`.
        """
        autopilot, phases, stops = self.autopilot, self.phases, self.sensing.stops(now)
        if self._was_killed:
            stops.append(_KILLED)
        if sign := autopilot.low_battery or autopilot.low_charge:
            stops.append(Stop(Reason.LOW_BATTERY, f"its battery is low: {sign}"))
        if trouble := autopilot.failure if phases.is_airborne else autopilot.refusal:
            stops.append(Stop(Reason.AUTOPILOT, trouble))
        if not phases.is_airborne and now.steady < self._watchdog_at + SETTLING:
            stops.append(_WATCHDOG)
        return [*stops, own] if (own := phases.stop(self._flight.is_blind)) else stops

    def track(self, estimate: Estimate, context: Context) -> Action:
        before, driver, decision = self.phases.phase, self.driver, context.decision
        phase = self._next_phase(estimate, context)
        flight = self._flight
        stays_down = before is Phase.ON_GROUND and phase is Phase.ON_GROUND
        is_flown = not stays_down or _WATCHDOG in decision.stops
        is_aloft = self._aloft.step(estimate.time, is_flown, self._was_killed, flight.is_blind)
        self._was_killed = False
        flight.observe(phase, estimate, decision)
        if phase is not Phase.ON_GROUND:
            flight.learn_wind(phase, estimate, decision)
        correction = ZERO if phase is Phase.ON_GROUND else flight.manoeuvres.correction_in(phase)
        nominal = context.nominal._replace(command=context.nominal.command - correction)
        context, traffic = context._replace(nominal=nominal), Traffic(Surroundings())
        if self._airspace:
            is_heard = driver.is_ready(context)
            traffic = self._airspace.survey(
                context, estimate.spread, self.phases.is_at_height, is_heard
            )
        surroundings = driver.survey(estimate, context, traffic.surroundings)
        if phase is Phase.IN_FORMATION:
            slot = context.goal.reference.z + context.goal.offset.z
            surroundings = off_the_floor(surroundings, estimate.output.z, slot, self._floor.z)

        plan = (
            driver.hold(estimate)
            if phase is not Phase.IN_FORMATION
            else driver.steer(_in_still_air(estimate, correction), context, surroundings)
        )
        if plan.desired.command is None:
            velocity = self._manoeuvre(phase, estimate, surroundings, traffic)
        else:
            velocity = driver.filter.apply(
                plan.desired.command, self._velocity, estimate, surroundings
            )
            if own := context.footprint:  # where to hold, should it be stopped
                flight.manoeuvres.hold_at(own.position + own.stopping)
        over_ground = velocity.velocity(estimate.pose.yaw)
        command = (over_ground + correction).capped(self.plant.top_speed)
        self._velocity, self._command = velocity, Twist.of(command, estimate.pose.yaw)
        flight.fly(phase, over_ground, command, estimate)

        action = driver.report(
            estimate, context, plan, traffic.surroundings, self._command, velocity
        )
        feedback, hindrance = action.feedback, action.hindrance
        if plan.desired.command is not None:
            feedback = feedback._replace(applied=feedback.applied + correction)
        if before is Phase.TAKING_OFF and phase != before:  # on the floor no wind moved it
            feedback = feedback._replace(is_new_medium=True)
        if phase in (Phase.LANDING, Phase.ON_GROUND):  # the fleet does not wait for it
            hindrance = hindrance._replace(detour=Detour(lag=ZERO))
        is_up = self.phases.is_at_height
        return action._replace(
            feedback=feedback,
            hindrance=hindrance,
            is_in_fleet=is_up,
            is_on_detour=action.is_on_detour or not is_up,
            is_aloft=is_aloft,
        )

    def locate(
        self, estimate: Estimate, tick: Tick, decision: Decision, action: Action
    ) -> Footprint:
        """Without a pose, it claims the place that it last knew, and the way that it was going."""
        footprint = self.driver.locate(estimate, decision, action, self._velocity)
        is_pose_fresh = estimate.speed_limit == self.plant.top_speed
        if footprint.presence < Presence.STANDS:
            self._last_known = None
        elif self._flight.is_blind and (last := self._last_known):
            stopping = last.stopping + last.velocity * self._settings.unattended_time
            footprint = Footprint(last.position, stopping, ZERO, Presence.STANDS)
        elif is_pose_fresh and not self._flight.is_blind:
            self._last_known = footprint
        return self.driver.announce(tick, footprint)

    def telemetry(self, estimate: Estimate, action: Action) -> Sequence[float]:
        return pose_and_command(self.plant, estimate.pose, action.command)

    def _next_phase(self, estimate: Estimate, context: Context) -> Phase:
        """Step the phases, and begin, arm or end the flight as they demand."""
        phases, before, tick = self.phases, self.phases.phase, context.tick
        while self._land_at and tick.driven >= self._land_at[0] * self._settings.rate:
            self._land_at.pop(0)
            phases.ask_to_land()
        events = [Event.KILL] * self._was_killed + self._events(estimate, context.decision)
        delay, is_cut_off = self._why_not_yet(context), context.neighbours.is_cut_off()
        phase = phases.step(estimate.time, context.decision, events, delay, is_cut_off)

        if phase is Phase.TAKING_OFF and phase != before:
            self._flight = self._new_flight(estimate.output, estimate.pose.yaw)
            self._announced_at = tick.number
        elif phase is Phase.ON_GROUND and phase != before and not self._was_killed:
            self._flight.end()
        # It lifts only when every other drone has confirmed a message that says so.
        is_known = not self._airspace or (context.confirmed or -math.inf) >= self._announced_at
        if phase is Phase.TAKING_OFF and is_known and not self._flight.is_armed:
            self._flight.arm()
        return phase

    def _events(self, estimate: Estimate, decision: Decision) -> list[Event]:
        """Return what the flight itself has come to."""
        if self._flight.is_armed:
            z = estimate.sample.pose.z if estimate.sample else -math.inf
            return [*self._flight.manoeuvres.events(self.phases.phase, z)]
        reasons = {stop.reason for stop in decision.stops} - {Reason.TAKING_OFF}
        gives_up = any(reason.forbids_start for reason in reasons)
        return [Event.LAND] * gives_up + [Event.TOUCHDOWN]  # it has not left the floor

    def _new_flight(self, start: Vector, yaw: float) -> Flight:
        return Flight(self._settings, self.plant.settings, self.autopilot, self._floor, start, yaw)

    def _why_not_yet(self, context: Context) -> str | None:
        """Return what keeps it from taking off, or from joining the formation, besides a stop."""
        if not self.driver.is_ready(context):
            return "it is not yet in contact with the other drones"
        if self.phases.is_airborne:
            return None
        floor = self._floor.z
        if takeoff_level(self._settings, self.plant.settings, floor) < floor + LOWEST_FLIGHT:
            return f"safety.fence leaves no room for plant.takeoff_height above z = {floor:.2f}"
        return None if self._floor.is_steady else "it is not standing still"

    def _manoeuvre(
        self, phase: Phase, estimate: Estimate, surroundings: Surroundings, traffic: Traffic
    ) -> Twist:
        """Return the velocity of a drone that does not follow the law."""
        flight = self._flight
        if phase is Phase.ON_GROUND or (phase is Phase.TAKING_OFF and not flight.is_lifting):
            return STILL
        if flight.is_blind:
            wanted = flight.manoeuvres.blind(phase)
        else:
            is_barred = traffic.is_over if phase is Phase.LANDING else traffic.is_under
            wanted = flight.manoeuvres.velocity(phase, estimate.output, surroundings, is_barred)
        unslowed = estimate._replace(speed_limit=self.plant.top_speed)
        twist = Twist.of(wanted, estimate.pose.yaw)
        return self.driver.filter.apply(twist, self._velocity, unslowed, Surroundings())

    # Commands, and what "stopped" means.

    def send(self, now: Now) -> None:
        self.autopilot.poll()
        if is_airborne := self.is_airborne:
            self._flight.send()
        self.sensing.estimator.note_command(
            self._command if is_airborne else STILL, not is_airborne, now
        )

    def halt(self, now: Now) -> None:
        """Zero is no safe command for a drone. The next tick holds its position instead."""

    def sent_in_a_stop(self, now: Now) -> str:
        hold = "a blind hover" if self._flight.is_blind else "a position hold"
        return _SENT.get(self.phases.phase, hold)

    @property
    def is_airborne(self) -> bool:
        return self.phases.is_airborne and not self._was_killed

    @property
    def may_end(self) -> bool:
        return not (self.is_airborne or self.autopilot.is_busy)

    def seconds_to_land(self, z: float) -> float:
        holding = 2 * self._settings.link_timeout + self.plant.settings.hold_timeout
        return holding + self._descent_time(z - self._floor.z)

    def _descent_time(self, height: float) -> float:
        plant = self.plant.settings
        return 2 * max(height, plant.takeoff_height) / plant.vertical_speed

    def report(self) -> FlightReport:
        """Return what the watchdog needs to land the drone."""
        return self._flight.report(self.is_airborne)

    # Events between ticks, and diagnostics.

    def on_disable(self) -> None:
        self.sensing.on_disable()

    def turn_back(self, starts_again: bool) -> None:
        self.driver.turn_back(starts_again)
        self.sensing.turn_back(starts_again)
        if self._settings.use_sim_time or not self._settings.is_external:
            self.phases.turn_back()
            self._aloft.turn_back()
        if starts_again and self._settings.is_external:  # a simulator may have put it on the floor
            self.land()

    def figures(self) -> dict[str, str]:
        """`lowest` is the least z of a slot, as the reference counts it."""
        is_relative = self._settings.reference and self._settings.reference.above_floor
        lowest = LOWEST_FLIGHT + (0.0 if is_relative else self._floor.z)
        return {"flight": self.phases.phase.value, "lowest": f"{lowest:.3f}"}

    def warning(self) -> str | None:
        of_flight = self.autopilot.failure or self.phases.warning() or self.autopilot.warning
        return of_flight or self.driver.swing.warning() or self.sensing.warning()


def _in_still_air(estimate: Estimate, correction: Sequence[float]) -> Estimate:
    """Return the estimate with only that wind which the correction leaves."""
    sample = estimate.sample
    return estimate._replace(sample=sample and sample._replace(wind=sample.wind + correction))
