"""The tracking controller: from the law's velocity in the shared frame to the vehicle's own."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.vehicle.behaviours import Behaviour, Behaviours, Choice
from sync_nodes.agent.vehicle.parking import Approach, Parking
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.control.vector import Vector
from sync_nodes.plants.vehicles.base import Steering, Vehicle
from sync_nodes.scenario.parameters import AgentSettings

_SHORTFALL = 0.15  # of the top speed; a command that misses its aim by more is a manoeuvre
_PARKED, _NEAR = 0.012, 0.05  # m from its slot, for a small robot
_STEADY, _STIFFEST = 1.0, 8.0  # s over which a velocity is averaged; 1/s, of any law
_SMOOTHING = 0.2  # s over which the slot's acceleration is averaged, to bridge lost messages
_SHUT_OUT = 5.0  # s beside a slot that is taken, after which a robot says that it is blocked
_SLOWEST_GUST = 0.3  # rad/s, of those that a law may learn


class Desired(NamedTuple):
    """The command before the safety filter, and what it stands for."""

    command: Twist | None  # None: it is stopped, or waits before an obstacle
    velocity: Vector  # of the output point in the shared frame: the law's, limited and rerouted
    choice: Choice
    was_limited: bool = True  # that velocity is not the one that was asked for
    aim: complex | None = None  # the velocity in the vehicle's frame; None if it is to stand
    is_parked: bool = False
    has_arrived: bool = False  # it has just parked
    is_waiting: bool = False  # it stands short of its slot, as a robot or the fence is in the way
    is_blocked: bool = False  # it has found no way past another robot, or its slot is taken

    @property
    def follows_law(self) -> bool:
        """Whether it drives, and no other robot has changed its course."""
        is_free = self.choice.behaviour is Behaviour.TRACK
        return self.command is not None and is_free and not self.is_parked


class TrackingController:
    """Makes a robot with lag and latency look as much like an integrator as it can.

    Attributes:
        error: the robot's distance from its slot, when it last drove.
        injected: how far the injector's disturbance has moved it.
    """

    def __init__(
        self, settings: AgentSettings, vehicle: Vehicle, avoidance: Avoidance | None
    ) -> None:
        self.behaviours = Behaviours(settings.name, avoidance, vehicle.top_speed)
        self._waited = 0.0  # s beside a slot that is taken
        self._vehicle, self._period = vehicle, 1 / settings.rate
        self._response = response = settings.believed_response()
        self._turning_time = response.turning_time(self._period)
        reject, tolerance = settings.controller.reject, vehicle.settings.park_within
        if tolerance is None:
            pulse = (vehicle.settings.min_speed or 0.0) * self._period  # the shortest move
            tolerance = max(_PARKED * vehicle.scale, 2 * pulse)
        # A gust passes through zero, so a calm must last for half of its period.
        calm = math.pi / min(reject.omega + [_SLOWEST_GUST] * reject.learn, default=math.inf)
        self._parking = Parking(tolerance, vehicle.parking_share * tolerance, calm)
        self._approach, self._slot_velocity = Approach(), 0j
        self._mean_velocity = self.injected = self._zero = Vector.zero(len(vehicle.channels))
        self.error = 0.0

    def hold(self, estimate: Estimate) -> Desired:
        """Give up following the law for now."""
        self._parking.is_parked, self._waited = False, 0.0
        self._approach.begin(estimate.time, math.inf)
        self.behaviours.hold(estimate.time)
        return Desired(None, self._zero, Choice(Behaviour.TRACK, self._zero))

    def track(
        self, estimate: Estimate, nominal: Nominal, surroundings: Surroundings, disturbance: Vector
    ) -> Desired:
        """Follow the law, round any robot that is in the way, or park."""
        top_speed, parking, time = self._vehicle.top_speed, self._parking, estimate.time
        velocity = self._stoppable(nominal.command.capped(top_speed), nominal, estimate)
        choice = self.behaviours.choose(estimate, velocity, nominal, surroundings)
        velocity = choice.velocity.capped(top_speed)
        is_waiting = any(nominal.command) and not any(velocity)
        self._waited = (self._waited + self._period) * (is_waiting and surroundings.is_displaced)
        for normal, least in surroundings.envelope:  # this calls for slowing down, not for a turn
            if (along := normal.dot(velocity)) < least:
                velocity = velocity * least / along

        self.error, speed = nominal.error.norm(), velocity.norm()
        is_slot_moving, was_parked = any(nominal.slot_velocity), parking.is_parked
        is_stalled = self._approach.follow(time, self.error)
        parking.update(
            time,
            self.error,
            self._steady_speed(velocity, estimate.spread),
            estimate.spread,
            is_stalled,
            is_slot_moving or surroundings.must_leave,
        )
        acceleration = self._acceleration(nominal) * any(velocity)
        driven = self._zero if parking.is_parked else velocity
        if any(disturbance):  # it is added to the command, but stands for a wind
            self.injected += disturbance * self._period
            driven += disturbance
        command, aim = STILL, None
        if any(disturbance) or not parking.is_parked:
            if was_parked or speed > 0.999 * top_speed:
                self._approach.begin(time, self.error)
            command, aim = self._follow(
                driven, acceleration, is_slot_moving, estimate, surroundings
            )
        return Desired(
            command,
            velocity,
            choice,
            velocity != nominal.command,
            aim,
            parking.is_parked,
            parking.is_parked and not was_parked,
            is_waiting,
            choice.behaviour is Behaviour.REST or self._waited > _SHUT_OUT,
        )

    def feedback(self, estimate: Estimate, desired: Desired, given: Twist) -> Feedback:
        """Tell the law what became of its command. What a manoeuvre leaves is no disturbance."""
        vehicle = self._vehicle
        if desired.aim is not None:
            shortfall = abs(given.planar + 1j * vehicle.look_ahead * given.turn - desired.aim)
            if shortfall > _SHORTFALL * vehicle.top_speed:
                self._approach.begin(estimate.time, self.error)
        is_off_model = self._approach.is_under_way or desired.is_parked
        return Feedback(desired.velocity, desired.was_limited, is_off_model, desired.has_arrived)

    def _follow(
        self,
        velocity: Vector,
        slot_acceleration: complex,
        is_slot_moving: bool,
        estimate: Estimate,
        surroundings: Surroundings,
    ) -> tuple[Twist, complex]:
        """Return the command for a velocity, and that velocity in the vehicle's frame."""
        velocity = velocity.capped(estimate.speed_limit)
        to_body = cmath.rect(1, -estimate.coming_yaw)
        aim = velocity.xy * to_body
        sees_behind = not any(sector.holds(math.pi) for sector in surroundings.blind)
        steering = Steering(
            aim,
            velocity.z,
            self.error,
            slot_acceleration * to_body,
            is_slot_moving,
            self._turning_time,
            self._response.turn_acceleration,
            sees_behind,
        )
        return self._vehicle.follow(steering), aim

    def _stoppable(self, velocity: Vector, nominal: Nominal, estimate: Estimate) -> Vector:
        """Close on the slot no faster than the vehicle can brake.

        A linear law asks for a speed in proportion to the error, which far away is too much.
        """
        distance = nominal.error.norm()
        if distance < _NEAR * self._vehicle.scale or not estimate.sample:
            return velocity
        over_ground = velocity + estimate.sample.wind[: len(velocity)]
        closing = -nominal.error.dot(over_ground - nominal.slot_velocity) / distance
        if (excess := closing - self._vehicle.closing_speed(distance, self._response)) <= 0:
            return velocity
        self._approach.begin(estimate.time, distance)
        return velocity + nominal.error * (excess / distance)

    def _steady_speed(self, velocity: Vector, spread: float) -> float:
        """Return the speed, less as much of its jitter as noise in the position can explain."""
        jitter = velocity - self._mean_velocity
        self._mean_velocity += jitter * min(self._period / _STEADY, 1.0)
        return velocity.norm() - min(jitter.norm(), _STIFFEST * spread)

    def _acceleration(self, nominal: Nominal) -> complex:
        velocity = nominal.slot_velocity.xy
        acceleration = (velocity - self._slot_velocity) / max(_SMOOTHING, self._period)
        self._slot_velocity += acceleration * self._period
        return acceleration
