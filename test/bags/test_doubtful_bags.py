"""Bags that would get a wrong figure if they were taken at their word."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

import sync_nodes
from support.bags import TIMES, at, drive, make, pose, write
from support.fleets import saved
from support.tf import transform
from sync_nodes.scenario.formations import slots


@pytest.fixture
def judge(cli, tmp_path):
    """Give the exit code at a threshold of 0.01, and the summary."""

    def run(robots, *arguments, topics="/*/pose"):
        bag = tmp_path / "bag"
        if robots:
            write(bag, {f"/{name}/pose": rows for name, rows in robots.items()})
        code, out, _ = cli(
            "analyze", bag, "--topics", topics, "--threshold", 0.01, "--json", *arguments
        )
        return code, json.loads(out)

    return run


def test_a_silent_or_misspelt_topic_is_missing(judge):
    code, found = judge({"a": drive(0), "b": drive(1e-3), "c": []})
    assert (code, found["missing"], found["partial"]) == (1, ["c"], True)
    assert judge({}, topics="/a/pose,/b/pose")[0] == 0
    code, found = judge({}, topics="/a/pose,/b/pose,/d/pse")
    assert (code, found["missing"]) == (1, ["/d/pse"])


@pytest.mark.parametrize("gaps", [(0, 1, 0), (0, 0, 1)])
def test_tries_whose_time_starts_again_are_kept_apart(judge, gaps):
    def tries(ys):
        return [(20 * k + t, m) for k, y in enumerate(ys) for t, m in drive(y)]

    code, found = judge({"a": tries([0, 0, 0]), "b": tries(np.add(gaps, 1e-5))})
    assert code == 1 and found["sync_error"]["max"] > 0.5 and "starts again" in found["doubts"][0]
    for gap, stretch in zip(gaps, found["stretches"], strict=True):
        code, one = judge({}, "--start", stretch["start"], "--end", stretch["end"])
        assert (code, one["sync_error"]["max"]) == pytest.approx((gap, gap / 2), abs=1e-5)


def test_one_stray_stamp_is_no_new_start(judge):
    rows = drive(0)
    rows[100] = rows[100][0], rows[20][1]
    assert judge({"a": drive(1e-3), "b": rows})[0] == 0


@pytest.mark.parametrize("w", [0.0, 1.0])
def test_a_hidden_bodys_poses_are_left_out_and_counted(judge, w):
    rows = [
        (t, pose(t, 0.0, 0.0, w=w) if 100 <= k < 125 else m) for k, (t, m) in enumerate(drive(1))
    ]
    code, found = judge({"a": drive(1 + 1e-5), "b": rows})
    assert (
        code == 0
        and found["sync_error"]["max"] < 1e-5
        and "25 zero pose(s)" in found["warnings"][0]
    )


def test_a_body_that_is_hidden_for_most_of_the_end_cannot_pass(judge):
    code, found = judge({"a": drive(0), "b": [r for r in drive(1e-3) if not 8 < r[0] < 11.85]})
    assert code == 1 and "of the last tenth" in found["doubts"][0]


def test_poses_without_any_heading_and_a_robot_at_the_origin_are_not_hidden(judge):
    still = [(t, pose(t, 0.0, 0.0)) for t in TIMES]
    found = judge({"a": still, "b": [(t, pose(t, 0.0, 1.0, w=0.0)) for t in TIMES]})[1]
    assert found["sync_error"]["final"] == 0.5 and not found["warnings"]


@pytest.mark.parametrize("skew", [0.6, -3])
def test_clocks_that_disagree_are_named_and_the_recorders_clock_is_right(judge, skew):
    code, found = judge({"a": drive(0), "b": drive(1e-5, skew), "c": drive(2e-5)})
    assert (code, found["missing"]) == (1, []) and "--time recorded" in found["warnings"][0]
    code, found = judge({}, "--time", "recorded")
    assert code == 0 and found["sync_error"]["max"] < 2e-5


@pytest.mark.parametrize("burst", [8, 40])
def test_stamps_in_bursts_give_the_figure_and_the_rate(judge, burst):
    def bursts(y, late):
        times = [k // burst * burst / 200 + k % burst * 2e-5 + late for k in range(2400)]
        return [(t, pose(t, k / 4000, y)) for k, t in enumerate(times)]

    found = judge({"a": bursts(0.0, 0), "b": bursts(0.6, 0.004)})[1]
    assert found["sync_error"]["final"] == pytest.approx(0.3, abs=1e-3) and not found["unrejected"]
    assert found["streams"]["a"]["rate"] == pytest.approx(200, abs=1)


def test_an_axis_that_the_scenario_drops_may_not_differ(judge, tmp_path):
    robots = {
        name: [(t, pose(t, 1.0, 0.1, z)) for t in TIMES] for name, z in (("a", 0.0), ("b", 0.9))
    }
    code, found = judge(
        robots, "--scenario", saved(tmp_path, {"agents": ["a", "b"], "plant": "unicycle"})
    )
    assert code == 1 and "z axis, which differs by 0.9 m" in found["warnings"][0]


def test_a_scenarios_agents_are_matched_by_their_pose_topics(judge, tmp_path):
    agents = {"b": {"pose_topic": "/a/pose", "offset": [0, 2]}, "left": {"pose_topic": "/b/pose"}}
    scenario = saved(tmp_path, {"agents": agents, "plant": {"type": "unicycle", "external": True}})
    code, found = judge({"a": drive(2), "b": drive(0)}, "--scenario", scenario)
    assert (code, found["agents"]) == (0, ["b", "left"])


def test_a_formation_that_turns_is_measured_at_the_angle_that_fits(judge, tmp_path):
    reference = {"waypoints": [[5, 0]], "turn": True, "pinned": "r1"}
    data = {"agents": 3, "plant": "unicycle", "formation": "wedge", "reference": reference}
    places = (slots("wedge", 3, 1) @ [1, 1j])[:, None] * np.exp(0.2j * TIMES) + 3
    robots = {
        f"r{k + 1}": [(t, pose(t, p.real, p.imag)) for t, p in zip(TIMES, row, strict=True)]
        for k, row in enumerate(places)
    }
    assert judge(robots, "--scenario", saved(tmp_path, data))[0] == 0


@pytest.mark.parametrize("shared", [True, False])
def test_tf_is_read_through_its_chains(tmp_path, shared):
    """b's odometry lies at (0, 2), turned left; its base_link is 0.1 m ahead of its footprint."""
    topics = {}
    for name, origin, yaw in (("a", 0j, 0.0), ("b", 2j, math.pi / 2)):
        own, space = f"{name}/" * shared, f"/{name}" * (not shared)
        rows = [(t, transform(at(t + 1), "map", f"{own}odom", origin, yaw)) for t in TIMES[::25]]
        rows += [
            (t, transform(at(t), f"{own}odom", f"{own}foot", 0.3 * t * np.exp(-1j * yaw), -yaw))
            for t in TIMES
        ]
        fixed = [(0, transform(0, f"{own}foot", f"{own}base_link", 0.1 * (name == "b") + 0j))]
        for topic, links in ((f"{space}/tf", rows), (f"{space}/tf_static", fixed)):
            topics.setdefault(topic, []).extend(
                (t, make("tf2_msgs/TFMessage", [m])) for t, m in links
            )
    bag = write(
        tmp_path / "bag",
        {topic: sorted(rows, key=lambda r: r[0]) for topic, rows in topics.items()},
    )
    result = sync_nodes.analyze(bag, frames="*/base_link")
    assert result.agents == ["a", "b"] and not result.summary["warnings"]
    assert result.outputs[100] == pytest.approx(np.array([[1.2, 0], [1.3, 2]]))
    with pytest.raises(sync_nodes.SyncNodesError, match=r"(?s)a/base_link.*--frames"):
        sync_nodes.analyze(bag, frames="*/base_lnk")


def test_transform_stamped_is_a_pose(judge):
    robots = {
        n: [(t, transform(at(t), "world", n, complex(t, y))) for t in TIMES]
        for n, y in (("a", 0), ("b", 3))
    }
    assert judge(robots)[1]["sync_error"]["final"] == 1.5


@pytest.mark.parametrize("topic", ["/{}/pose", "/pose"])
def test_one_bag_a_robot_is_merged(cli, tmp_path, topic):
    bags = [
        write(tmp_path / name, {topic.format(name): drive(y)}) for name, y in (("a", 0), ("b", 4))
    ]
    found = json.loads(cli("analyze", *bags, "--merge", "--topics", "*pose", "--json")[1])
    assert (found["agents"], found["sync_error"]["final"]) == (["a", "b"], pytest.approx(2))
    assert "--merge" in cli("analyze", *bags, "--topics", "*pose")[2]


@pytest.mark.parametrize(("start", "end", "advised"), [(0, 60, 1), (39, 52, 0)])
def test_only_an_oscillation_that_goes_on_gets_advice(judge, start, end, advised):
    times = np.arange(0, 60, 0.1)
    swaying = [(t, pose(t, 1.0, 0.2 * math.sin(t) * (start <= t < end))) for t in times]
    found = judge({"a": [(t, pose(t, 1.0, 0.0)) for t in times], "b": swaying})[1]
    assert len(found["unrejected"]) == advised


def test_without_the_bag_libraries_the_rest_works_and_the_lack_is_named(tmp_path):
    bag = write(tmp_path / "bag", {"/a/pose": drive(0), "/b/pose": drive(1)})
    code = f"""
import sys
sys.modules.update(dict.fromkeys(["rosbags", "lz4", "backports.zstd", "compression.zstd", "urwid"]))
import sync_nodes.agent.agent, sync_nodes.design.retuning
from sync_nodes.deploy.plan import Options, plan_run
print(sync_nodes.analyze({str(bag)!r}, topics="/*/pose").summary["sync_error"]["final"])
plan_run(sync_nodes.load("goodwin_zero_sum"), Options())
"""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.stdout == "0.5\n" and "needs rosbags 0.11.9" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bag"]
