"""From scattered starts into tight shapes."""

import itertools

import numpy as np
import pytest

import sync_nodes
from support.fleets import mostly_swept
from support.floor import Floor
from support.vehicles import gather, scattered
from sync_nodes.analysis.robots import closest_pairs
from sync_nodes.scenario.formations import slots

pytestmark = pytest.mark.safety


@pytest.mark.parametrize("seed", mostly_swept(3, 8, 1, 2))
def test_parked_robots_make_way_so_that_a_tight_shape_forms_by_name(seed):
    seconds, paths = gather(scattered(seed, "name", 9) | {"duration": 100})
    assert seconds and closest_pairs(paths)[0].min() > 0.3


@pytest.mark.parametrize("changes", [{}, {"network": {"loss": 0.3, "jitter": 0.1}}])
def test_nearest_assigns_the_slots_for_the_least_travel(changes):
    seconds, paths = gather(scattered(3, "nearest", 6) | changes)
    costs = (
        (((paths[0] - np.array(order)) ** 2).sum(), order)
        for order in itertools.permutations(slots("grid", 6, 0.6).tolist())
    )
    assert seconds < 20 and np.abs(paths[-1] - min(costs)[1]).max() < 0.05


def test_the_slots_are_assigned_afresh_when_the_fleet_is_enabled_and_only_then():
    floor = Floor(scattered(1, "nearest", 4))
    floor.enable(True)
    floor.run(20)
    floor.restart("r1")  # it assigns the slots; it must take back the slot that it had
    floor.run(2)
    floor["r1"].agent.hear_enable(True, floor.now)
    assert floor.driven("r1", 5) < 0.02
    floor.enable(False)
    floor.run(1)
    one, other = floor.bases["r2"], floor.bases["r3"]
    one.pose, other.pose = other.pose, one.pose
    floor.run(3)
    before = floor.centres[-1]
    floor.enable(True)
    floor.run(10)
    assert np.abs(floor.centres[-1] - before).max() < 0.03
    assert all(each.pipeline.last.action.is_parked for each in floor.wired.values())


def test_an_assigned_slot_brings_its_later_shapes_and_errors_are_measured_against_it():
    data = scattered(1, "nearest", 5) | {
        "duration": 50,
        "events": [{"time": 15, "formation": "circle"}],
    }
    result = sync_nodes.simulate(data)
    gaps = np.linalg.norm(result._robots.centres[-1, :, None] - slots("circle", 5, 0.6), axis=2)
    assert gaps.min(axis=0).max() < 0.02 and np.nanmax(result.sync_error[150:]) < 0.08


def test_robots_whose_slots_are_too_close_to_take_end_standing_still_and_say_so():
    data = scattered(1, "name", 3)
    data["formation"]["spacing"] = 0.15
    floor = Floor(data)
    floor.enable(True)
    floor.run(50)
    assert np.ptp(floor.centres[-200:], axis=0).max() < 0.01 and floor.closest() > 0.3
    assert np.ptp(floor.headings[-200:], axis=0).max() < 0.05
    assert any("blocked" in message for message in floor.complaints().values())
