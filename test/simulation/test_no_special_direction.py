"""Turning and shifting a scenario turns and shifts its result, and changes nothing else."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sync_nodes
from support.rooms import PLANT, centres

STARTS = [0.7 + 0.1j, -0.2 + 0.6j, -0.3 - 0.5j]
ROUTE = [0, 0.8 + 0.1j, 1.0 + 0.9j]
PLANTS = {
    "unicycle": PLANT,
    "look-ahead": PLANT | {"hold": "look_ahead"},
    "holonomic": {"type": "holonomic", "max_speed": 0.3, "lag": 0.15},
}


def paths(plant, keys, angle, shift):
    """As seen from the frame in which the scenario is neither turned nor shifted."""
    turn = cmath.rect(1, angle)

    def at(point):
        return [(z := point * turn + shift).real, z.imag]

    data = {
        "rate": 20,
        "duration": 12,
        "agents": {f"r{k}": {"initial": [*at(p), angle + 0.3 * k]} for k, p in enumerate(STARTS)},
        "formation": {"shape": "wedge", "spacing": 0.7},
        "plant": PLANTS[plant],
        "controller": {"proportional": 0.125, "internal": 0.085},
        "avoidance": {"distance": 0.25},
        "reference": {"waypoints": [at(p) for p in ROUTE], "pinned": ["r1"], "yaw": angle} | keys,
    }
    return (centres(sync_nodes.simulate(data)) @ [1, 1j] - shift) / turn


@pytest.mark.parametrize("plant", PLANTS)
@settings(max_examples=4, deadline=None, derandomize=True)
@given(
    st.sampled_from([{}, {"turn": True}, {"turn": True, "bend": True}]),
    st.floats(0.1, math.pi) | st.floats(-math.pi, -0.1),
    st.complex_numbers(max_magnitude=50),
)
def test_a_turned_and_shifted_fleet_drives_the_same_paths(plant, keys, angle, shift):
    plain = paths(plant, keys, 0.0, 0j)
    assert np.abs(plain[-1] - plain[0]).min() > 0.2
    assert np.abs(paths(plant, keys, angle, shift) - plain).max() < 1e-4
