"""The tracking controller: from the law's velocity in the shared frame to the vehicle's own."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.robot.estimator import Estimate
from sync_nodes.agent.robot.parking import Approach, Parking
from sync_nodes.agent.robot.rerouting import Attempt, Rerouter
from sync_nodes.agent.robot.right_of_way import RightOfWay
from sync_nodes.control.barrier import dot, moved, nearest_safe
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.plants.vehicles.base import Steering, Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Vector

_SHORTFALL = 0.15  # of the top speed; a command that misses its aim by more is a manoeuvre
_PARKED, _NEAR = 0.012, 0.05  # m from its slot, for a small robot
_STEADY, _STIFFEST = 1.0, 8.0  # s over which a velocity is averaged; 1/s, of any law
_HELD_UP = 0.7  # of its velocity; a robot whose neighbours leave it less may ask them to make way
_SMOOTHING = 0.2  # s over which the slot's acceleration is averaged, to bridge lost messages
_SHUT_OUT = 5.0  # s beside a slot that is taken, after which a robot says that it is blocked
_SLOWEST_GUST = 0.3  # rad/s, of those that a law may learn


class Desired(NamedTuple):
    """The command before the safety filter, and what it stands for."""

    command: Twist
    velocity: Vector  # of the output point in the shared frame: the law's, limited and rerouted
    aim: complex | None = None  # that, in the vehicle's frame; None if the robot is to stand
    has_arrived: bool = False  # it has just parked


class TrackingController:
    """Makes a robot with lag and latency look as much like an integrator as it can.

    Attributes:
        error: the robot's distance from its slot, when it last drove.
        is_waiting: it stands short of its slot, as another robot or the fence is in the way.
        is_hindered: other robots have changed its velocity.
        injected: how far the injector's disturbance has moved it.
    """

    def __init__(
        self, settings: AgentSettings, vehicle: Vehicle, avoidance: Avoidance | None
    ) -> None:
        self.right_of_way = (
            RightOfWay(settings.name, avoidance.barrier, vehicle.top_speed) if avoidance else None
        )
        self.is_hindered, self._waited = False, 0.0  # s beside a slot that is taken
        self._vehicle, self._period = vehicle, 1 / settings.rate
        self._response = response = settings.believed_response()
        self._turning_time = response.turning_time(self._period)
        reject, tolerance = settings.controller.reject, vehicle.settings.park_within
        tolerance = _PARKED * vehicle.scale if tolerance is None else tolerance
        # A gust passes through zero, so a calm must last for half of its period.
        calm = math.pi / min(reject.omega + [_SLOWEST_GUST] * reject.learn, default=math.inf)
        self.parking = Parking(tolerance, vehicle.parking_share * tolerance, calm)
        self._approach, self._rerouter, self._slot_velocity = Approach(), Rerouter(), 0j
        self._zero: Vector = [0.0] * len(vehicle.channels)
        self._mean_velocity = self._zero
        self.error, self.injected, self.is_waiting = 0.0, self._zero, False

    @property
    def is_blocked(self) -> bool:
        """Whether it rests, as it has found no way past another robot, or its slot is taken."""
        rests = bool(self.right_of_way and self.right_of_way.rests)
        return rests or self._waited > _SHUT_OUT or self._rerouter.attempt is Attempt.REST

    @property
    def is_out_of_line(self) -> bool:
        """Whether other robots keep it from its slot, so that no one should follow it."""
        way = self.right_of_way
        return bool(way and (way.request or way.makes_way or way.rests))

    def hold(self, estimate: Estimate) -> Desired:
        """Stand still, because of a stop."""
        self.parking.is_parked, self._waited = False, 0.0
        self._approach.begin(estimate.time, math.inf)
        if self.right_of_way:
            self.right_of_way.reset(estimate.time)
        return Desired(STILL, self._zero)

    def track(
        self, estimate: Estimate, nominal: Nominal, surroundings: Surroundings, disturbance: Vector
    ) -> Desired:
        """Follow the law, round any robot that is in the way, or park."""
        top_speed, parking, time = self._vehicle.top_speed, self.parking, estimate.time
        velocity = self._stoppable(_within(nominal.command, top_speed), nominal, estimate)
        velocity = _within(self._rerouted(velocity, estimate, nominal, surroundings), top_speed)
        self.is_waiting = any(nominal.command) and not any(velocity)
        is_shut_out = self.is_waiting and surroundings.is_displaced
        self._waited = (self._waited + self._period) * is_shut_out
        for normal, least in surroundings.envelope:  # this calls for slowing down, not for a turn
            if (along := dot(normal, velocity)) < least:
                velocity = [part * least / along for part in velocity]
        self.error, speed = math.hypot(*nominal.error), math.hypot(*velocity)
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
        has_arrived = parking.is_parked and not was_parked
        acceleration = self._acceleration(nominal) * any(velocity)
        driven = self._zero if parking.is_parked else velocity
        if any(disturbance):  # it is added to the command, but stands for a wind
            self.injected = moved(self.injected, disturbance, self._period)
            driven = moved(driven, disturbance, 1)
        elif parking.is_parked:
            return Desired(STILL, velocity, None, has_arrived)
        if was_parked or speed > 0.999 * top_speed:
            self._approach.begin(time, self.error)
        x, y, *climb = _within(driven, estimate.speed_limit)
        to_body = cmath.rect(1, -estimate.coming_yaw)
        aim = complex(x, y) * to_body
        sees_behind = not any(sector.holds(math.pi) for sector in surroundings.blind)
        steering = Steering(
            aim,
            sum(climb),
            self.error,
            acceleration * to_body,
            is_slot_moving,
            self._turning_time,
            self._response.turn_acceleration,
            sees_behind,
        )
        return Desired(self._vehicle.follow(steering), velocity, aim, has_arrived)

    def feedback(
        self, estimate: Estimate, nominal: Nominal, desired: Desired, sent: Twist
    ) -> Feedback:
        """Tell the law what became of its command. What a manoeuvre leaves is no disturbance."""
        vehicle = self._vehicle
        if desired.aim is not None:
            shortfall = abs(sent.planar + 1j * vehicle.look_ahead * sent.turn - desired.aim)
            if shortfall > _SHORTFALL * vehicle.top_speed:
                self._approach.begin(estimate.time, self.error)
        is_off_model = self._approach.is_under_way or self.parking.is_parked
        is_limited = desired.velocity is not nominal.command
        return Feedback(desired.velocity, is_limited, is_off_model, desired.has_arrived)

    def _rerouted(
        self, velocity: Vector, estimate: Estimate, nominal: Nominal, surroundings: Surroundings
    ) -> Vector:
        """Return a velocity that leads round other robots, or out of their way."""
        safe = self._rerouter.reroute(estimate, velocity, surroundings, nominal.slot_velocity)
        self.is_hindered = safe is not velocity and bool(surroundings.robots)
        if not (way := self.right_of_way):
            return safe
        direct = nearest_safe(velocity, surroundings.robots) if self.is_hindered else velocity
        is_held_up = dot(direct, velocity) < _HELD_UP * dot(velocity, velocity)
        if is_held_up and surroundings.has_standing:  # that is for the rerouter
            way.reset(estimate.time)
            return safe
        way.update(estimate.time, nominal.error, is_held_up, any(nominal.slot_velocity))
        if way.makes_way:
            self.is_hindered, aside = True, nearest_safe(velocity, surroundings.lanes)
            safe = nearest_safe(aside, [*surroundings.robots, *surroundings.fixed])
            way.pass_on(safe)
            return safe
        return self._zero if way.rests else safe

    def _stoppable(self, velocity: Vector, nominal: Nominal, estimate: Estimate) -> Vector:
        """Close on the slot no faster than the vehicle can brake; else return the same object.

        A linear law asks for a speed in proportion to the error, which far away is too much.
        """
        distance = math.hypot(*nominal.error)
        if distance < _NEAR * self._vehicle.scale or not estimate.sample:
            return velocity
        over_ground = moved(velocity, estimate.sample.wind[: len(velocity)], 1)
        closing = -dot(moved(over_ground, nominal.slot_velocity, -1), nominal.error) / distance
        if (excess := closing - self._vehicle.closing_speed(distance, self._response)) <= 0:
            return velocity
        self._approach.begin(estimate.time, distance)
        return moved(velocity, nominal.error, excess / distance)

    def _steady_speed(self, velocity: Vector, spread: float) -> float:
        """Return the speed, less as much of its jitter as noise in the position can explain."""
        jitter = moved(velocity, self._mean_velocity, -1)
        self._mean_velocity = moved(self._mean_velocity, jitter, min(self._period / _STEADY, 1.0))
        return math.hypot(*velocity) - min(math.hypot(*jitter), _STIFFEST * spread)

    def _acceleration(self, nominal: Nominal) -> complex:
        velocity = complex(*nominal.slot_velocity[:2])
        acceleration = (velocity - self._slot_velocity) / max(_SMOOTHING, self._period)
        self._slot_velocity += acceleration * self._period
        return acceleration


def _within(velocity: Vector, limit: float) -> Vector:
    """Shorten a velocity that is too fast; return any other as it is."""
    speed = math.hypot(*velocity)
    return velocity if speed <= limit else [part * limit / speed for part in velocity]
