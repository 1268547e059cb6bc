"""A new vehicle is one file and one line. Here is a car, which cannot turn on the spot."""

import math

import numpy as np
import pytest

import sync_nodes
from support.fleets import seen
from sync_nodes.control.dead_reckoning import Twist
from sync_nodes.plants import PLANTS
from sync_nodes.plants.vehicles.base import RobotSettings, Vehicle
from sync_nodes.settings.kinds import Number
from sync_nodes.settings.section import key


class CarSettings(RobotSettings):
    turning_radius: float = key(Number("The tightest turn, m.", 0.2, above=0))

    def vehicle(self):
        return Car(self)


class Car(Vehicle):
    states, channels, steers, drive_axes = 3, ("x", "y"), True, (0,)

    def __init__(self, settings):
        super().__init__(settings)
        self.max_input, self.max_turn_rate = self.top_speed, self.turn_limit(self.top_speed)

    def turn_limit(self, speed):
        return speed / self.settings.turning_radius

    def follow(self, steering):
        velocity = steering.velocity
        bearing = math.atan2(velocity.imag, velocity.real)
        speed = max(velocity.real, abs(velocity) / 2)  # it must roll to steer
        return Twist(complex(speed), 0.0, bearing / steering.turning_time)


def test_cars_change_places_keep_their_distance_and_hold_the_formation(monkeypatch):
    monkeypatch.setitem(PLANTS, "car", CarSettings)
    offsets = [[0, 0.6], [0, -0.6], [-1.2, 0]]
    starts = [[0, -0.6, 0], [0, 0.6, 0], [-1.2, 0, 0]]
    data = {
        "rate": 20,
        "duration": 40,
        "agents": {f"c{k}": {"initial": starts[k], "offset": offsets[k]} for k in range(3)},
        "plant": {"type": "car", "max_speed": 0.4, "lag": 0.15, "command_delay": 0.04},
        "world": "tb3",
        "controller": {"proportional": 0.125, "internal": 0.085},
        "reference": {"velocity": [0.2, 0], "pinned": ["c0"], "weight": 4, "max_lead": 3},
    }
    careless = sync_nodes.simulate(data)
    result = sync_nodes.simulate(data | {"avoidance": {"distance": 0.3}})
    assert careless.summary["robots"]["closest"]["distance"] < 0.3
    assert result.summary["robots"]["closest"]["distance"] > 0.3
    aligned = seen(result, 35)[0] - offsets
    assert np.ptp(aligned, axis=1).max() < 0.01 and not result.summary["robots"]["stops"]
    assert (aligned[-1] - aligned[0]).mean(axis=0) == pytest.approx([1, 0], abs=0.01)
    forward, turn = np.moveaxis(result._robots.commands, -1, 0)
    assert (np.abs(turn) <= np.abs(forward) / 0.2 + 1e-12).all()
