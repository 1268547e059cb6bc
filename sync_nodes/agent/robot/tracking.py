"""The tracking controller: from the law's velocity in the shared frame to the vehicle's own."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.robot.estimator import Estimate
from sync_nodes.agent.robot.parking import Approach, Parking
from sync_nodes.agent.robot.rerouting import Attempt, Rerouter
from sync_nodes.control.barrier import dot, moved
from sync_nodes.control.dead_reckoning import STILL, Twist
from sync_nodes.plants.vehicles.base import Steering, Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Vector

_SHORTFALL = 0.15  # of the top speed; a command that misses its aim by more is a manoeuvre
_SMOOTHING = 0.2  # s over which the slot's acceleration is averaged, to bridge lost messages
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
        injected: how far the injector's disturbance has moved it.
    """

    def __init__(self, settings: AgentSettings, vehicle: Vehicle) -> None:
        self._vehicle, self._period = vehicle, 1 / settings.rate
        self._turning_time = settings.believed_response().turning_time(self._period)
        reject, tolerance = settings.controller.reject, vehicle.settings.park_within
        # A gust passes through zero, so a calm must last for half of its period.
        calm = math.pi / min(reject.omega + [_SLOWEST_GUST] * reject.learn, default=math.inf)
        self.parking = Parking(tolerance, vehicle.parking_share * tolerance, calm)
        self._approach, self._rerouter, self._slot_velocity = Approach(), Rerouter(), 0j
        self._zero: Vector = [0.0] * len(vehicle.channels)
        self.error, self.injected, self.is_waiting = 0.0, self._zero, False

    @property
    def is_blocked(self) -> bool:
        """Whether it has found no way past another robot, and rests."""
        return self._rerouter.attempt is Attempt.REST

    def hold(self, estimate: Estimate) -> Desired:
        """Stand still, because of a stop."""
        self.parking.is_parked = False
        self._approach.begin(estimate.time, math.inf)
        return Desired(STILL, self._zero)

    def track(
        self, estimate: Estimate, nominal: Nominal, surroundings: Surroundings, disturbance: Vector
    ) -> Desired:
        """Follow the law, round any robot that is in the way, or park."""
        top_speed, parking, time = self._vehicle.top_speed, self.parking, estimate.time
        velocity = _within(nominal.command, top_speed)
        velocity = self._rerouter.reroute(estimate, velocity, surroundings, nominal.slot_velocity)
        velocity = _within(velocity, top_speed)
        self.is_waiting = any(nominal.command) and not any(velocity)
        for normal, least in surroundings.envelope:  # this calls for slowing down, not for a turn
            if (along := dot(normal, velocity)) < least:
                velocity = [part * least / along for part in velocity]
        self.error, speed = math.hypot(*nominal.error), math.hypot(*velocity)
        is_slot_moving, was_parked = any(nominal.slot_velocity), parking.is_parked
        is_stalled = self._approach.follow(time, self.error)
        parking.update(time, self.error, speed, estimate.spread, is_stalled, is_slot_moving)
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

    def _acceleration(self, nominal: Nominal) -> complex:
        velocity = complex(*nominal.slot_velocity[:2])
        acceleration = (velocity - self._slot_velocity) / max(_SMOOTHING, self._period)
        self._slot_velocity += acceleration * self._period
        return acceleration


def _within(velocity: Vector, limit: float) -> Vector:
    """Shorten a velocity that is too fast; return any other as it is."""
    speed = math.hypot(*velocity)
    return velocity if speed <= limit else [part * limit / speed for part in velocity]
