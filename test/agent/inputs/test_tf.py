"""Poses that come on TF."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.floor import ring, with_usual_gains
from support.rig import Rig, serialized
from support.routes import out_of_shape
from support.tf import TfFloor, tf_message, transform
from sync_nodes.control import transforms
from sync_nodes.scenario.formations import slots


def test_a_chain_up_one_branch_and_down_another_is_the_product_of_its_matrices():
    rng = np.random.default_rng(0)
    links = {name: [*rng.normal(size=3), *rng.normal(size=4)] for name in ("odom", "base", "map")}
    matrices = {name: np.eye(4) for name in links}
    for name, values in links.items():
        matrices[name][:3] = np.column_stack(
            [Rotation.from_quat(values[3:]).as_matrix(), values[:3]]
        )
    up, down = transforms.chain("base", "map", {"base": "odom", "odom": "earth", "map": "earth"})
    found = transforms.along([links[name] for name in up], [links[name] for name in down])
    expected = np.linalg.inv(matrices["map"]) @ matrices["odom"] @ matrices["base"]
    assert found[:3] == pytest.approx(expected[:3, 3])
    assert Rotation.from_quat(found[3:]).as_matrix() == pytest.approx(expected[:3, :3])


@pytest.mark.parametrize("shared", [True, False])
def test_a_fleet_starts_from_rest_and_runs_on_tf_alone_until_a_localizer_dies(shared):
    floor = TfFloor(with_usual_gains(ring(count=3, spread=0.2)), shared)
    floor.enable(True)
    floor.run(30)
    assert not floor.complaints() and floor.centres[-1, :, 0].mean() > 2.3
    assert out_of_shape(floor.centres[-200:], slots("circle", 3, 1)).max() < 0.025
    assert np.degrees(np.ptp(floor.headings[-200:], axis=0)).max() < 20
    floor.trees["r2"].localizes = False
    floor.run(5.6)
    assert floor.reason("r2") == "stale" and "no new stamp for 5 s" in floor.complaints()["r2"]


def lone(agents=("tb",), **plant):
    rig = Rig(
        {
            "agents": agents,
            "plant": {"type": "unicycle", "external": True, "pose_type": "tf"} | plant,
        }
    )

    def hear(parent, child, x, *, own=False):
        raw = tf_message(transform(rig.now.ros, parent, child, complex(x), 0.5))
        rig["tb"].machine.feed.hear_transforms(raw, rig.now, is_static=False, is_own=own)
        rig.tick()

    rig.tick(200)
    return rig["tb"].agent, hear, rig


@pytest.mark.parametrize(
    ("parent", "child", "words"),
    [
        ("odom", "base_link", "odom → base_link is not joined to map"),
        ("map", "body", "set plant.base_frame"),
    ],
)
def test_a_chain_that_is_not_there_is_explained(parent, child, words):
    agent, hear, rig = lone()
    hear(parent, child, 1)
    assert words in agent.pipeline.decision(rig.now).stop.message


def test_a_robots_own_tf_overrules_the_shared_one():
    agent, hear, _ = lone()
    for _ in range(3):
        hear("map", "base_link", 1, own=True)
        hear("map", "base_link", 9)
    assert agent.pipeline.last.telemetry[:3] == pytest.approx([1, 0, 0.5])


def test_a_transform_stamped_is_a_pose():
    agent, _, rig = lone(pose_type="transform")
    rig.report("tb", serialized(transform(rig.now.ros, "world", "tb", 1 + 2j, math.pi / 3)))
    rig.tick()
    assert agent.pipeline.last.telemetry[:3] == pytest.approx([1, 2, math.pi / 3])


def test_a_busy_localizer_does_not_keep_a_dead_odometry_fresh():
    _, hear, rig = lone()
    hear("odom", "base_link", 1)
    for _ in range(5):
        hear("map", "odom", 0)
    hear("odom", "base_link", 1)
    assert rig.reason("tb") == "disabled"
    for _ in range(26):
        hear("map", "odom", 0)
    assert rig.reason("tb") == "stale"


def test_in_a_fleet_a_plain_base_link_on_the_shared_topic_is_no_ones():
    agent, hear, rig = lone(["tb", "other"])
    hear("map", "base_link", 1)
    assert "no frame is called tb/base_link" in agent.pipeline.decision(rig.now).stop.message


def test_a_localizer_that_repeats_its_last_correction_is_as_good_as_dead():
    _, hear, rig = lone(tf_timeout=1)
    last = tf_message(transform(rig.now.ros, "map", "odom"))
    for ticks, reason in ((70, "disabled"), (10, "stale")):  # 1 s, and 0.5 s for the last pose
        for _ in range(ticks):
            rig["tb"].machine.feed.hear_transforms(last, rig.now, is_static=False, is_own=False)
            hear("odom", "base_link", 1)
        assert rig.reason("tb") == reason
