"""Differential-drive robots, which must turn to move sideways."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.plants.vehicles.base import RobotSettings, Steering, Vehicle, Wheels, to_body
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Flag, Number
from sync_nodes.settings.section import key

CRAWL = 0.02  # m/s; a slower command turns the robot ever less
_START_ACCELERATION = 0.015  # m/s²; a slot then moves 2 cm while a robot turns round at 1.8 rad/s
_LONGEST_REVERSE = 0.1  # metres that a robot backs up rather than turning round


class UnicycleSettings(RobotSettings):
    look_ahead: float = key(Number("Distance from the axle to the steered point, m.", 0.1, above=0))
    max_turn_rate: float = key(Number("Turn rate limit, rad/s.", 2.0, above=0))
    reverse: bool = key(Flag("The base may back up.", True))

    def __post_init__(self) -> None:
        if self.command_frame == "world":
            raise problem(self, "plant.command_frame: world is for holonomic robots")

    @property
    def full_model_key(self) -> str | None:
        own = "hold" if self.hold == "centre" else None if self.reverse else "reverse"
        return super().full_model_key or own

    def vehicle(self) -> Vehicle:
        return Unicycle(self)


class Unicycle(Vehicle):
    """State (x, y, yaw) of the centre.

    The output is the point `look_ahead` in front of it, which can move in any direction; or the
    centre itself, which moves in a direction once the robot has turned to it.
    """

    states = 3
    channels = ("x", "y")
    steers = True
    drive_axes = (0,)

    def __init__(self, settings: UnicycleSettings) -> None:
        super().__init__(settings)
        self.max_turn_rate, self._reverses = settings.max_turn_rate, settings.reverse
        self.max_input = settings.max_speed
        self.start_acceleration = (
            _START_ACCELERATION * self.scale * min(settings.max_turn_rate / 1.8, 1.5) ** 2
        )
        if settings.hold == "look_ahead":
            self.look_ahead = settings.look_ahead
            self.max_input = min(settings.max_speed, self.look_ahead * self.max_turn_rate)
        else:  # a centre would have to turn a long way for the last millimetres
            self.parking_share = 1 / 3

    def output(self, x: Array) -> Array:
        ahead = self.look_ahead * np.exp(1j * x[:, 2:])
        return x[:, :2] + ahead.view(float)

    def load(self, x: Array, command: Array) -> Array:
        return self._body_load(to_body(x[:, 2], command))

    def twist(self, x: Array, command: Array, period: float) -> Array:
        # The robot turns while the command is held, so aim with the heading at mid-tick.
        body = to_body(x[:, 2], command)
        body *= np.exp(body.imag * (-0.5j * period / self.look_ahead))
        body /= np.maximum(self._body_load(body), 1.0)
        twist = np.zeros((len(x), 4))
        twist[:, 0], twist[:, 3] = body.real, body.imag / self.look_ahead
        return twist

    def follow(self, steering: Steering) -> Twist:
        aim, turning = steering.velocity, steering.turning_time
        if not self.look_ahead:  # the heading trails, so turn early into a bend
            aim += 1j * turning * steering.slot_acceleration.imag
        speed, left = aim.real, aim.imag
        # The lever sets the heading loop's gain, so it grows with speed as on any vehicle.
        lever = max(self.look_ahead, turning * max(abs(aim), CRAWL * self.scale))
        if speed < 0:
            reverses = self._reverses and steering.sees_behind
            is_near = steering.error < max(_LONGEST_REVERSE * self.scale, self.look_ahead)
            is_slow = not steering.is_slot_moving or abs(aim) < CRAWL / 2
            if self.look_ahead and is_near:
                speed *= reverses
            elif is_near and reverses and is_slow:
                left = -left  # it is the tail that should point at the slot
            else:
                speed, left = 0.0, math.copysign(abs(aim), left)
        # It turns no quicker than it can stop turning by the time that it faces its aim.
        most = math.sqrt(steering.turn_acceleration * math.atan2(abs(left), abs(speed)))
        turn = min(max(left / lever, -most), most)
        load = max(abs(turn) / self.max_turn_rate, 1.0)
        return Twist(complex(speed / load), 0.0, turn / load)

    def through_wheels(self, command: Twist, wheels: Wheels) -> Twist:
        forward, aside = command.planar.real, command.turn * wheels.track / 2
        left, right = (
            speed * gain * (abs(speed) >= wheels.dead_band)
            for speed, gain in zip((forward - aside, forward + aside), wheels.gains, strict=True)
        )
        return Twist(complex((left + right) / 2), 0.0, (right - left) / wheels.track)

    def _body_load(self, body: Array) -> Array:
        forward, sideways = self.settings.max_speed, self.look_ahead * self.max_turn_rate
        return np.maximum(np.abs(body.real) / forward, np.abs(body.imag) / sideways)
