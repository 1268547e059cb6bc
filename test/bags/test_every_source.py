"""Every kind of fault against every source of poses: none of them may get a good score."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import sync_nodes
from support.bags import STORE, TIMES, at, drive, make, pose, write
from support.fleets import saved
from support.floor import Floor, ring, with_usual_gains
from support.tf import transform

JOINT_STATE, TF = "sensor_msgs/msg/JointState", "tf2_msgs/msg/TFMessage"
FAULTS = {  # and what the summary must then say
    "none": None,
    "silent": "missing",
    "drops_out": "missing",
    "all_lost": "lost",
    "twins": "very same position",
    "other_frame": "one frame",
    "clock_step": "clock of r3",
    "duplicate": "two sources",
}


def rows_of(fault, name):
    """Rows of the time of recording, the stamp, x + iy and the frame. The error is 4 mm."""
    y = {"r1": 0.0, "r2": 0.004, "r3": 0.004 if fault == "twins" else 0.008}[name]
    fault = fault if name == "r3" or fault == "all_lost" else "none"
    times = TIMES[{"silent": 0, "drops_out": 6, "all_lost": 6}.get(fault, 99) > TIMES]
    frame, step = "r3/odom" if fault == "other_frame" else "map", 0.9 * (fault == "clock_step")
    rows = [(t, t + step * (t > 8), complex(1 + 0.3 * t, y), frame) for t in times]
    rival = [(t + 0.01, t + 0.01, xy + 0.3j, frame) for t, _, xy, _ in rows[::10]]
    return sorted(rows + rival * (fault == "duplicate"), key=lambda row: row[0])


def foreign(source, fault, folder):
    """Write the bags, and return the arguments of `analyze`."""
    zeros = {"/cmd_vel": commands(speed=0.0)}
    rows = {name: rows_of(fault, name) for name in ("r1", "r2", "r3")}

    def poses(name):
        return [(t, pose(s, xy.real, xy.imag, frame=frame)) for t, s, xy, frame in rows[name]]

    def links(name, child):
        return [
            (t, make("tf2_msgs/TFMessage", [transform(at(s), frame, child, xy)]))
            for t, s, xy, frame in rows[name]
        ]

    if source == "topics":
        topics = {f"/{name}/pose": poses(name) for name in rows}
        return write(folder / "bag", topics | zeros), "--topics", "/*/pose"
    if source == "merged":
        bags = [write(folder / n, ({"/pose": poses(n)} if rows[n] else {}) | zeros) for n in rows]
        return *bags, "--merge", "--topics", "/pose"
    topics = {f"/{name}/tf": links(name, "base_link") for name in rows}
    if source == "shared_tf":
        lidars = [transform(0, f"{name}/base_link", f"{name}/lidar") for name in rows]
        moving = [row for name in rows for row in links(name, f"{name}/base_link")]
        topics = {
            "/tf": sorted(moving, key=lambda row: row[0]),
            "/tf_static": [(0, make("tf2_msgs/TFMessage", lidars))],
        }
    return write(folder / "bag", topics | zeros, TF), "--frames", "*/base_link"


def fleet(fault):
    data = with_usual_gains(ring("good", count=3, yaw=0.0, duration=12, avoidance=None))
    data["reference"]["velocity"] = [0, 0]
    lost = {"drops_out": ["r3"], "silent": ["r3"], "all_lost": data["agents"]}.get(fault, [])
    start = 0 if fault == "silent" else 6
    data["faults"] = [{"type": "zeros", "robot": name, "time": start} for name in lost]
    if fault == "twins":
        data |= {"formation": None, "world": "ideal"}
        data["agents"] = {name: {"initial": [0, 0, 0]} for name in data["agents"]}
    return data


def own_outputs(fault, floor=None):
    """Return the topics of a bag of live agents' outputs."""
    floor = floor or Floor(fleet(fault), standing=0)
    if fault == "other_frame":
        feed, take = floor["r3"].machine.feed, floor["r3"].machine.feed.take
        feed.take = lambda reading, now: take(reading._replace(frame=b"r3/odom"), now)
    floor.enable(True)
    floor.run(12)
    topics = {}
    for name, each in floor.wired.items():
        messages = [STORE.deserialize_cdr(raw, JOINT_STATE) for raw in each.outputs]
        if name == "r3" and fault in ("clock_step", "duplicate"):
            shifted = [STORE.deserialize_cdr(raw, JOINT_STATE) for raw in each.outputs[160:]]
            for message in shifted:
                message.header.stamp.sec += 1
            messages = messages[: 160 if fault == "clock_step" else None] + shifted
        topics[f"/{name}/output"] = [(k / 20, message) for k, message in enumerate(messages)]
    return topics


SOURCES = "topics", "own_tf", "shared_tf", "merged", "outputs", "simulation"
# An agent refuses a pose in another frame, and its steps do not depend on its clock.
OF_OUTPUTS = {"other_frame": "missing", "clock_step": None}
CANNOT_BE = [("simulation", fault) for fault in ("other_frame", "clock_step", "duplicate")]


@pytest.mark.parametrize(
    ("source", "fault"), [(s, f) for s in SOURCES for f in FAULTS if (s, f) not in CANNOT_BE]
)
def test_a_fault_is_named_and_cannot_pass(cli, tmp_path, source, fault):
    expected = FAULTS[fault]
    if source == "simulation":
        command = "simulate", saved(tmp_path, fleet(fault))
    elif source == "outputs":
        command = "analyze", write(tmp_path / "bag", own_outputs(fault), JOINT_STATE)
        expected = OF_OUTPUTS.get(fault, expected)
    else:
        command = "analyze", *foreign(source, fault, tmp_path)
    code, out, _ = cli(*command, "--json", "--threshold", 0.01)
    found = json.loads(out)
    assert code == (expected is not None)
    if expected == "lost":
        assert found["partial"] and found["missing"] == ["r1", "r2", "r3"]
        assert found["sync_error"]["final"] is found["sync_error"]["settling_time"] is None
    elif expected == "missing":
        assert found["partial"] and found["missing"] == ["r3"]
    else:
        assert not found["missing"] and len(found["doubts"]) == (expected is not None)
        assert (expected or "") in " ".join(found["doubts"])


def commands(times=TIMES[::5], speed=0.3):
    linear, still = (make("geometry_msgs/Vector3", x, 0.0, 0.0) for x in (speed, 0.0))
    return [(t, make("geometry_msgs/Twist", linear, still)) for t in times]


def pair(change=lambda t, y: (t, pose(t, 1 + 0.3 * t, y))):
    """Two robots' topics. `change` makes a row from a time and y, or None."""
    rows = {name: [change(t, y) for t in TIMES] for name, y in (("a", 0.0), ("b", 0.01))}
    return {f"/{name}/pose": list(filter(None, each)) for name, each in rows.items()}


def of_b(row):
    return lambda t, y: row(t, pose(t, 1 + 0.3 * t, y)) if y else (t, pose(t, 1 + 0.3 * t, y))


DRIVEN = {"/a/cmd_vel": commands(), "/b/cmd_vel": commands()}
BAD = {
    "nan": pair(lambda t, y: (t, pose(t, 1 + 0.3 * t if t < 5 else np.nan, y))),
    "zeros": pair(lambda t, y: (t, pose(t, 1.0, y) if t < 5 else pose(t, 0.0, 0.0, w=0.0))),
    "repeated": pair(lambda t, y: (t, pose(min(t, 5), 1 + 0.3 * min(t, 5), y))),
    "frozen": pair(lambda t, y: (t, pose(t, 1 + 0.3 * min(t, 5), y))) | DRIVEN,
    "hole": pair(of_b(lambda t, message: None if 0.5 < t < 10.5 else (t, message))),
    "untracked": pair() | DRIVEN | {"/c/cmd_vel": commands()},
}
HEALTHY = {
    "bursts": pair(of_b(lambda t, message: (np.ceil(2 * t + 1e-6) / 2 + t / 1e3, message))),
    "congested": pair(of_b(lambda t, m: None if 4 < t < 5 else (t + 0.3 * (5 <= t < 7), m))),
    "a late goal": pair() | {"/goal": [(30, pose(30, 0.0, 1.0))]},
    "parked": pair(lambda t, y: (t, pose(t, 1.0, y))) | {"/a/cmd_vel": commands(speed=0.0)},
}


@pytest.mark.parametrize("case", [*BAD, *HEALTHY])
def test_a_tracker_that_has_died_fails_but_a_slow_network_does_not(cli, tmp_path, case):
    topics = {k: sorted(rows, key=lambda row: row[0]) for k, rows in (BAD | HEALTHY)[case].items()}
    arguments = write(tmp_path / "bag", topics), "--topics", "/*/pose", "--threshold", 0.01
    code, out, _ = cli("analyze", *arguments)
    assert code == (case in BAD), out


def test_a_camera_with_a_tf_of_its_own_is_no_missing_robot(tmp_path):
    def on_tf(parent, child, y):
        return [
            (t, make("tf2_msgs/TFMessage", [transform(at(t), parent, child, t + y)])) for t in TIMES
        ]

    topics = {f"/{name}/tf": on_tf("map", "base_link", y) for name, y in (("a", 0j), ("b", 1j))}
    bag = write(tmp_path / "bag", topics | {"/camera/tf": on_tf("map", "lens", 2j)})
    assert not sync_nodes.analyze(bag, frames="*/base_link").summary["missing"]


def test_a_scenario_whose_ground_truth_is_absent_falls_back_on_the_poses_with_a_doubt(tmp_path):
    plant = {"type": "unicycle", "pose_type": "pose", "pose_topic": "pose"}
    scenario = {"agents": ["a", "b"], "plant": plant, "ground_truth": "mocap"}
    found = sync_nodes.analyze(write(tmp_path / "bag", pair()), scenario=scenario).summary
    assert found["sync_error"]["final"] == pytest.approx(0.005) and "/a/mocap" in found["doubts"][0]


def test_one_robot_that_is_left_has_no_error_but_one_that_stopped_with_a_good_pose_counts():
    data = fleet("none")
    data["reference"]["velocity"] = [0.1, 0]
    lost = [{"type": "mute", "robot": name, "time": 3} for name in ("r2", "r3")]
    assert sync_nodes.simulate(data | {"faults": lost}).summary["sync_error"]["final"] is None
    found = sync_nodes.simulate(data | {"faults": [{"type": "blocked", "robot": "r3"}]}).summary
    assert not found["missing"] and found["sync_error"]["final"] > 0.05


@pytest.mark.parametrize("corrections", [5, 50])
def test_the_moving_link_nearest_the_base_sets_a_frames_rate_and_clock(tmp_path, corrections):
    rows = []
    for name, y in (("a", 1), ("b", 1.02)):
        odom, base = f"{name}/odom", f"{name}/base_link"
        rows += [(t, transform(at(t), odom, base, 0.3 * t + 0j)) for t in TIMES]
        times = np.arange(0, 12, 1 / corrections if name == "a" else 0.2)
        rows += [(t, transform(at(t // 0.2 * 0.2 + 1), "map", odom, 1j * y)) for t in times]
    rows = [(t, make("tf2_msgs/TFMessage", [m])) for t, m in sorted(rows, key=lambda r: r[0])]
    found = sync_nodes.analyze(write(tmp_path / "bag", {"/tf": rows}), frames="*/base_link").summary
    assert found["streams"]["a"]["rate"] == pytest.approx(25) and not found["doubts"]
    assert found["sync_error"]["final"] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("source", "plant"),
    [
        ("topics", {"pose_type": "pose", "pose_topic": "pose"}),
        ("merged", {"pose_type": "pose", "pose_topic": "pose"}),
        ("own_tf", {"pose_type": "tf"}),
        ("shared_tf", {"pose_type": "tf"}),
    ],
)
@pytest.mark.parametrize("fault", ["none", "silent"])
def test_a_scenario_alone_selects_its_poses(cli, tmp_path, source, plant, fault):
    scenario = saved(tmp_path, {"agents": 3, "plant": {"type": "unicycle"} | plant})
    bags = foreign(source, fault, tmp_path)[:-2]
    found = json.loads(cli("analyze", *bags, "--scenario", scenario, "--json")[1])
    assert found["missing"] == ["r3"] * (fault == "silent")
    assert found["sync_error"]["max"] == pytest.approx(0.004 if fault == "none" else 0.002)


@pytest.mark.parametrize("tracked", [3, 2])
def test_a_run_on_odometry_is_scored_by_its_ground_truth(tmp_path, tracked):
    """The wheels of r3 slip, so it is truly 0.3 m from where it believes."""
    floor = Floor(fleet("none"), standing=0)
    topics = own_outputs("none", floor)
    for k, name in enumerate(list(floor.wired)[:tracked]):
        path = enumerate(floor.centres[:, k])
        topics[f"/mocap/{name}"] = [
            (i / 20, pose(i / 20, x + 0.3 * (k == 2), y)) for i, (x, y, _) in path
        ]
    data = fleet("none")
    for name, agent in data["agents"].items():
        agent["ground_truth"] = f"/mocap/{name}"
    bag = write(tmp_path / "bag", topics)
    assert sync_nodes.analyze(bag).summary["centre_error"]["final"] < 0.01
    found = sync_nodes.analyze(bag, scenario=data).summary
    if tracked == 3:
        assert found["positions"] == "ground_truth" and not found["doubts"]
        for error in ("sync_error", "centre_error"):
            assert found[error]["final"] == pytest.approx(0.2, abs=0.005)
    else:
        assert found["positions"] == "reported" and "/mocap/r3" in found["doubts"][0]


@pytest.mark.parametrize(
    ("agents", "words"),
    [
        ({"a": {"base_frame": "body"}, "b": {"base_frame": "/body"}}, "both follow the frame"),
        ({"a": {"ground_truth": "/t"}, "b": {"ground_truth": "/t"}}, "the same ground_truth"),
        ({"a": {"ground_truth": {"frame": "a"}}, "b": {}}, "b has no ground_truth"),
    ],
)
def test_two_robots_cannot_be_one_body(agents, words):
    plant = {"type": "unicycle", "external": True, "pose_type": "tf"}
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        sync_nodes.Scenario({"agents": agents, "plant": plant})


def test_an_ascii_terminal_gets_neither_a_traceback_nor_a_warning(tmp_path):
    swaying = [(t, pose(t, 1.0, 1 + 0.2 * np.sin(4 * t))) for t in TIMES[:-3]]
    bag = write(tmp_path / "bag", {"/ä/pose": drive(0), "/b/pose": swaying})
    command = sys.executable, "-m", "sync_nodes", "analyze", bag, "--topics", "*pose"
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "0.0 deg" in done.stdout


def test_a_defect_of_ours_is_one_line_for_a_user(cli, monkeypatch):
    monkeypatch.delenv("SYNC_NODES_DEBUG")
    monkeypatch.setattr("sync_nodes.cli.commands.shipped", lambda: 1 / 0)
    code, _, errors = cli("scenarios")
    assert code == 1 and errors.count("\n") == 1 and "unexpected ZeroDivisionError" in errors
