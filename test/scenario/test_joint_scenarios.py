"""Scenarios of joints: what is refused, and what `simulate` and `check` make of the rest."""

import numpy as np
import pytest

import sync_nodes

PLANT = {"type": "joints", "joints": ["pan", "rail"], "prismatic": ["rail"]}
GANTRY = {"agents": 3, "duration": 12, "plant": PLANT, "reference": {"position": [1, 0.5]}}


def gantry(changes):
    return sync_nodes.Scenario(GANTRY).replace(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plant.joints": ["rail", "rail"]}, "repeats a name"),
        ({"plant.command": "effort"}, "velocity"),
        ({"plant.max_speed": [1, 2, 3]}, "plant.max_speed"),
        ({"plant.continuous": ["tilt"]}, "'tilt', which is not in joints"),
        ({"plant.continuous": ["rail"]}, "both continuous and prismatic"),
        ({"avoidance.distance": 0.3}, "avoidance"),
        ({"reference.share": False}, "does not apply to joints"),
        ({"world.simulator": "mujoco"}, "world.machine"),
        ({"world": {"simulator": "mujoco", "machine": "column"}}, "needs 1 joint"),
        ({"agents": {"a": {"joints": ["one"]}, "b": {}}}, "joints"),
    ],
)
def test_a_key_that_joints_cannot_honour_is_refused(changes, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        gantry(changes)


@pytest.mark.parametrize("law", ["node", "observer"])
@pytest.mark.parametrize("command", ["velocity", "position"])
def test_joints_reach_a_position_on_defaults_under_a_load(law, command):
    changes = {"controller.law": law, "plant.command": command, "disturbance.random": 0.02}
    result = sync_nodes.simulate(gantry(changes))
    assert np.abs(result.outputs[-1] - [1, 0.5]).max() < 0.002
    assert result.summary["joints"]["stops"] == []
    assert np.abs(np.diff(result.outputs, axis=0)).max() < 0.55 * 0.02


def test_a_simulated_jam_stops_all_and_check_reports_it():
    scenario = gantry({"faults": [{"type": "blocked", "robot": "r2", "time": 1}]})
    result = sync_nodes.simulate(scenario)
    first = result.summary["joints"]["stops"][0]
    assert (first["agent"], first["reason"]) == ("r2", "not_moving")
    assert np.ptp(result.outputs[-1], axis=0).max() < 0.2 and result.outputs[-1].max() < 0.7
    assert "not_moving" in str(sync_nodes.check(scenario))


def test_check_says_that_joints_are_slower_than_their_scenario_believes():
    assert sync_nodes.check(gantry({})).verdict != "cannot work"
    assert sync_nodes.check(gantry({"world.command_delay": 0.5})).verdict == "cannot work"


def test_plots_name_the_joints_and_their_units():
    figure = sync_nodes.plot(sync_nodes.simulate(gantry({"duration": 1})))
    labels = {axes.get_ylabel() for axes in figure.axes}
    assert {"pan (rad)", "rail (m)"} <= labels
