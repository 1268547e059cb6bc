"""Which model a simulated robot gets, and that the user is told."""

import pytest

import sync_nodes
from sync_nodes.analysis.text import describe

PLAIN = {"agents": 3, "plant": "unicycle", "formation": "line", "duration": 1}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "ideal"),
        ({"safety": {"fence": {"min": [-100, -100], "max": [100, 100]}}}, "of safety.fence"),
        ({"safety": {"on_fault": "stop"}}, "of safety.on_fault"),
        ({"plant": {"type": "unicycle", "hold": "centre"}}, "of plant.hold"),
        ({"agents": {"a": {}, "b": {"max_speed": 0.1}}}, "of agents.b.max_speed"),
    ],
)
def test_check_and_simulate_name_the_model_and_the_key_that_chose_it(changes, words):
    data = PLAIN | changes
    assert words in str(sync_nodes.check(data, margin=False))
    assert words in describe(sync_nodes.simulate(data).summary)


def test_other_plants_have_no_robot_model():
    assert (
        "robot_model"
        not in sync_nodes.simulate(PLAIN | {"plant": "integrator", "formation": None}).summary
    )
