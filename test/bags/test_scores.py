"""Bad runs whose sync error is small. Each must be in doubt, and its sound twin must not."""

import numpy as np
import pytest

import sync_nodes
from support.bags import STORE, TIMES, pose, write
from support.floor import Floor, ring, with_usual_gains

NOISE = np.random.default_rng(0).normal(size=(3, len(TIMES), 3))


def poses(y, delay=0.0, noise=0.001 * NOISE[0]):
    rows = zip(TIMES + delay, np.broadcast_to(y, TIMES.shape), noise, strict=True)
    return [(t, pose(t, 2 + 0.4 * (t - delay) + e[0], 1 + y + e[1])) for t, y, e in rows]


@pytest.mark.parametrize(
    ("other", "is_sound"),
    [
        (poses(0.04, noise=0.001 * NOISE[2]), True),
        (poses(0.8 * (TIMES < 6)), False),
        (poses(0, delay=0.003), False),
        (poses(0, noise=0.005 * NOISE[1]), False),
    ],
    ids=["side by side", "confused later", "stamped later", "frames of their own"],
)
def test_bodies_on_one_spot_cannot_pass(cli, tmp_path, other, is_sound):
    bag = write(tmp_path / "bag", {"/a/pose": poses(0), "/b/pose": other})
    code, _, error = cli("analyze", bag, "--topics", "/*/pose", "--threshold", 0.05)
    assert code == (not is_sound) and ("on one spot" in error) != is_sound


@pytest.mark.parametrize(("gap", "count"), [(0.35, 0), (0.2, 1)])
def test_centres_that_come_closer_than_the_distance_are_named(tmp_path, gap, count):
    topics = {"/a/pose": poses(0), "/b/pose": poses(gap + np.abs(TIMES - 5) / 10)}
    data = {"agents": ["a", "b"], "plant": "holonomic", "avoidance": {"distance": 0.3}}
    found = sync_nodes.analyze(write(tmp_path / "bag", topics), topics="/*/pose", scenario=data)
    assert sum("less than avoidance.distance" in each for each in found.summary["doubts"]) == count


@pytest.mark.parametrize(("shift", "count"), [(0.05, 0), (1.0, 1)])
def test_a_ground_truth_that_is_elsewhere_is_named(tmp_path, shift, count):
    floor = Floor(data := with_usual_gains(ring("good", count=2)), standing=0)
    floor.enable(True)
    floor.run(4)
    outputs, truths = {}, {}
    for k, (name, each) in enumerate(floor.wired.items()):
        messages = [
            STORE.deserialize_cdr(raw, "sensor_msgs/msg/JointState") for raw in each.outputs
        ]
        outputs[f"/{name}/output"] = [(n / 20, message) for n, message in enumerate(messages)]
        places = enumerate(floor.centres[:, k])
        truths[f"/{name}/truth"] = [
            (n / 20, pose(n / 20, x + shift, y)) for n, (x, y, *_) in places
        ]
    bag = write(tmp_path / "bag", outputs | truths)
    doubts = sync_nodes.analyze(bag, scenario=data | {"ground_truth": "truth"}).summary["doubts"]
    assert sum("m from its own pose" in each for each in doubts) == count


@pytest.mark.parametrize(("events", "count"), [([], 0), ([{"time": 8, "stop": "r1"}], 1)])
def test_a_route_that_is_not_finished_is_named(events, count):
    reference = {"waypoints": [[0, 0, 1], [3, 0, 1]], "pinned": ["r1"]}
    data = {"agents": 3, "rate": 25, "duration": 25, "plant": "quadrotor", "world": "good"}
    data |= {"formation": {"shape": "line", "spacing": 1.2}, "controller": {"law": "observer"}}
    summary = sync_nodes.simulate(data | {"reference": reference, "events": events}).summary
    assert sum("route was not finished" in each for each in summary["doubts"]) == count
    assert any(stop["reason"] == "no_reference" for stop in summary["robots"]["stops"]) == count
