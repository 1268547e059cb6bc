"""Walkers, fences, maps and corridors, by true positions."""

import math

import numpy as np
import pytest

import sync_nodes
from support.rooms import centres, cross, fenced, mapped_pillar, room
from support.walkers import in_irsim, paired, with_legs
from sync_nodes.analysis.paths import plot_paths

pytestmark = pytest.mark.safety


def seeds(quick, further):
    return [*range(quick), *(pytest.param(k, marks=pytest.mark.sweep) for k in further)]


@pytest.mark.parametrize("model", [in_irsim, with_legs])
@pytest.mark.parametrize("seed", seeds(2, range(2, 20)))
def test_looking_for_a_walker_causes_no_contact(seed, model):
    if_ignored, if_seen = paired(seed, model)
    assert if_ignored or not if_seen


def walker(x, y, speed, time):
    return {"circle": [x, y, 0.2], "velocity": [speed, 0], "time": time}


PARKED = {"reference": {"waypoints": None, "position": [0, 0]}}
WALKS = {
    "between": room([walker(-6, 0, 1, 3)], duration=11, **PARKED),
    "head-on": room([walker(6, 0, -1, 6)], duration=13),
    "from behind": room([walker(-4, 0.5, 0.5, 3)], "line", 2, 1.2, duration=14, **PARKED),
}


@pytest.mark.parametrize("case", WALKS)
@pytest.mark.parametrize("seed", seeds(1, range(1, 10)))
def test_no_robot_steps_into_a_walker_or_backs_along_its_path(seed, case):
    assert not in_irsim(WALKS[case] | {"seed": seed})


@pytest.mark.parametrize("seed", seeds(2, range(2, 6)))
def test_boxes_are_passed_on_the_side_that_the_fence_leaves(seed):
    outcome, _ = cross(fenced(seed))
    assert outcome["arrived"] and not outcome["contacts"], outcome


def test_a_robot_between_a_wall_and_the_fence_says_so_once():
    fence = {"fence": {"min": [-1, -0.7], "max": [4, 0.7]}}
    data = room([[1.5, 0, 0.2, 1.2]], "line", 1, route=[[0, 0], [3, 0]], safety=fence, duration=40)
    (stop,) = sync_nodes.simulate(data).summary["robots"]["stops"]
    assert stop["reason"] == "obstacle" and stop["until"] is None


@pytest.mark.parametrize(("assign", "ys"), [("name", [0.6, 0, -0.6]), ("nearest", [0, -0.6, 0.6])])
def test_a_column_starts_in_a_corridor_that_runs_north(assign, ys):
    walls = [[x, 1, 0.1, 8] for x in (-0.5, 0.5)]
    reference = {"turn": True, "bend": True}
    data = room(walls, "column", 3, 0.6, [[0, 0], [0, 2]], reference=reference, duration=25)
    starts = {f"r{k + 1}": {"initial": [0, y, math.pi / 2]} for k, y in enumerate(ys)}
    data["formation"]["assign"] = assign
    paths = centres(sync_nodes.simulate(data | {"agents": starts}))
    assert np.abs(paths[-1] - paths[0] - [0, 2]).max() < 0.02 and np.abs(paths[..., 0]).max() < 0.05


def test_the_walls_of_a_map_are_felt_seen_and_drawn(tmp_path):
    data = mapped_pillar(tmp_path, "irsim")
    blind = sync_nodes.simulate(data | {"obstacles": None, "duration": 12})
    assert blind.summary["robots"]["contacts"][0]["with"] == "a wall"
    outcome, _ = cross(data)
    assert outcome["arrived"] and not outcome["contacts"]
    (walls,) = [
        each for each in plot_paths(blind).axes[0].collections if len(each.get_paths()) == 3
    ]
    np.testing.assert_allclose(walls.get_paths()[1].get_extents().bounds, [1.1, -0.1, 0.3, 0.3])


def test_check_rehearses_until_the_fleet_meets_a_late_wall():
    data = room([[9, 0, 0.2, 20]], "line", 1, duration=None, rate=10)
    data["reference"] = {"velocity": [0.15, 0]}
    assert "stopped as `obstacle`" in str(sync_nodes.check(data))
