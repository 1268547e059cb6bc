"""Differential-drive robots, which must turn to move sideways."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.plants.robot import Robot, RobotSettings, to_body
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import Flag, Number
from sync_nodes.settings.section import key

CRAWL = 0.02  # m/s; a slower wish turns the robot ever less
_GENTLE = 0.015  # m/s²; a slot then moves 2 cm while a robot turns round at 1.8 rad/s
_SHUNT = 0.1  # metres that a robot backs up rather than turning round


class UnicycleSettings(RobotSettings):
    look_ahead: float = key(Number("Distance from the axle to the steered point, m.", 0.1, above=0))
    max_turn_rate: float = key(Number("Turn rate limit, rad/s.", 2.0, above=0))
    reverse: bool = key(Flag("The base may back up.", True))

    def __post_init__(self) -> None:
        if self.command_frame == "world":
            raise problem(self, "plant.command_frame: world is for holonomic robots")

    @property
    def needs_driver(self) -> bool:
        return super().needs_driver or self.hold == "centre" or not self.reverse

    def robot(self) -> Robot:
        return Unicycle(self)


class Unicycle(Robot):
    """State (x, y, yaw) of the centre.

    The output is the point `look_ahead` in front of it, which can move in any direction; or the
    centre itself, which moves in a direction once the robot has turned to it.
    """

    states = 3
    channels = ("x", "y")
    steers = True

    def __init__(self, settings: UnicycleSettings) -> None:
        super().__init__(settings)
        self.max_turn_rate, self._reverses = settings.max_turn_rate, settings.reverse
        self.max_input = settings.max_speed
        self.gentle = _GENTLE * min(settings.max_turn_rate / 1.8, 1.5) ** 2
        if settings.hold == "look_ahead":
            self.look_ahead = settings.look_ahead
            self.max_input = min(settings.max_speed, self.look_ahead * self.max_turn_rate)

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

    def steer(
        self, wish: complex, climb: float, error: float, moving: bool, turning: float
    ) -> Twist:
        speed, left = wish.real, wish.imag
        # The lever sets the heading loop's gain, so it grows with speed as on any vehicle.
        lever = max(self.look_ahead, turning * max(abs(wish), CRAWL))
        if speed < 0:
            near = error < max(_SHUNT, self.look_ahead)
            if self.look_ahead and near:
                speed *= self._reverses
            elif near and self._reverses and (not moving or abs(wish) < CRAWL / 2):
                left = -left  # it is the tail that should point at the slot
            else:
                speed, left = 0.0, math.copysign(abs(wish), left)
        turn = left / lever
        load = max(abs(turn) / self.max_turn_rate, 1.0)
        return Twist(complex(speed / load), 0.0, turn / load)

    def _body_load(self, body: Array) -> Array:
        forward, sideways = self.settings.max_speed, self.look_ahead * self.max_turn_rate
        return np.maximum(np.abs(body.real) / forward, np.abs(body.imag) / sideways)
