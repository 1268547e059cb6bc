"""Differential-drive robots, steered through a point ahead of the axle."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.plants.robot import Robot, RobotSettings, to_body
from sync_nodes.settings.kinds import (
    Number,
)
from sync_nodes.settings.section import key


class UnicycleSettings(RobotSettings):
    look_ahead: float = key(Number("Distance from the axle to the steered point, m.", 0.1, above=0))
    max_turn_rate: float = key(Number("Turn rate limit, rad/s.", 2.0, above=0))

    def build(self, model: InternalModel) -> Robot:
        return Unicycle(self)


class Unicycle(Robot):
    """State (x, y, yaw) of the centre; the output is the point `look_ahead` in front of it.

    That point can move in any direction. The disturbance carries the whole body, as wind does.
    """

    states = 3
    channels = ("x", "y")
    has_centres = True

    def __init__(self, settings: UnicycleSettings) -> None:
        super().__init__(settings)
        self.look_ahead, self.max_turn_rate = settings.look_ahead, settings.max_turn_rate
        self._max_forward = settings.max_speed
        self._max_sideways = self.look_ahead * self.max_turn_rate
        self.max_input = min(self._max_forward, self._max_sideways)

    def output(self, x: Array) -> Array:
        return x[:, :2] + self.look_ahead * _heading(x[:, 2])

    def load(self, x: Array, command: Array) -> Array:
        return self._body_load(*to_body(x[:, 2], command))

    def twist(self, x: Array, command: Array, period: float) -> Array:
        # The robot turns while the command is held, so aim with the heading at mid-tick.
        turn = to_body(x[:, 2], command)[1] / self.look_ahead
        forward, left = to_body(x[:, 2] + turn * period / 2, command)
        twist = np.zeros((len(x), 4))
        twist[:, 0], twist[:, 3] = forward, left / self.look_ahead
        return twist / np.maximum(self._body_load(forward, left), 1.0)[:, None]

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        twist = self.twist(x, command, period)
        turned = twist[:, 3] * period
        chord = twist[:, 0] * period * np.sinc(turned / (2 * np.pi))
        following = x.copy()
        following[:, :2] += chord[:, None] * _heading(x[:, 2] + turned / 2) + period * disturbance
        following[:, 2] += turned
        return following

    def _body_load(self, forward: Array, left: Array) -> Array:
        return np.maximum(np.abs(forward) / self._max_forward, np.abs(left) / self._max_sideways)


def _heading(yaw: Array) -> Array:
    return np.column_stack([np.cos(yaw), np.sin(yaw)])
