"""Programs that command a running fleet, over DDS: the examples, `send`, services and actions."""

import json
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from std_srvs.srv import SetBool, Trigger

from support.interfaces import environment_with
from support.lab import PATIENT_LINKS, entries, settings, wait_for
from support.missions import idle_fleet

ROOT = Path(__file__).parents[2]


def finish(lab, run):
    run.terminate()
    run.wait(120)
    return lab.summary()


def test_the_example_sends_robots_through_a_door_and_back(lab):
    poses = lab.listen("/r1/ground_truth", PoseStamped)
    run = lab.run("door", "--processes", "1")
    example = lab.start(sys.executable, ROOT / "examples" / "through_the_door.py")
    assert example.wait(240) == 0 and example.log.count("arrived") == 2 and "fence" in example.log
    x = np.array([each.pose.position.x for each in poses[:]])
    assert x.max() - x[-1] == pytest.approx(2.4, abs=0.1) and x.max() > 1.7
    summary = finish(lab, run)
    assert [task["outcome"] for task in summary["tasks"]] == ["arrived", "arrived"]
    assert summary["robots"]["contacts"] == []


def test_the_example_flies_a_mission(lab):
    poses = lab.listen("/cf1/ground_truth", PoseStamped)
    run = lab.run("mission", "--processes", "1")
    example = lab.start(sys.executable, ROOT / "examples" / "fly_a_mission.py")
    assert example.wait(240) == 0 and example.log.count("arrived") == 2
    end, radius = poses[-1].pose.position, 1.2 / 3**0.5
    assert (end.x, end.y, end.z) == pytest.approx(
        (radius * np.cos(1), radius * np.sin(1), 0), abs=0.15
    )
    assert finish(lab, run)["robots"]["contacts"] == []


def test_send_gives_exit_codes_and_a_timeout_or_ctrl_c_makes_the_fleet_stand(lab):
    outputs, space = lab.listen("/lab/r1/output"), ("--namespace", "lab")
    run = lab.run(idle_fleet(duration=None, autostart=False), "--processes", "1", *space)

    def send(*words):
        return lab.start(*lab.CLI, "send", *words, *space)

    def stands():
        wait_for(lambda: entries(outputs[-1])["stop"] == 1, "the robot to park")
        return entries(outputs[-1])["centre.x"]

    refused = send("go", 1, -1, "--json")
    assert (
        refused.end() == 1
        and json.loads(refused.log[refused.log.index("{") :])["state"] == "refused"
    )
    assert send("enable").end() == 0 and send("go", 1, 2, 3, 4).end() == 2
    late = send("go", 50, 0, "--timeout", 5)
    assert late.end() == 1 and "standing" in late.log
    x = stands()
    assert 1 < x < 10
    interrupted = send("go", -50, 0)
    wait_for(lambda: entries(outputs[-1])["centre.x"] < x - 0.3)
    interrupted.send_signal(signal.SIGINT)
    assert interrupted.end() == 1 and stands() > -5
    assert [task["outcome"] for task in finish(lab, run)["tasks"]] == ["cancelled"] * 2


def act(lab, package, kind, goals):
    env = environment_with(package)
    lab.node_process("fleet_server", env=env)
    assert not lab.call(Trigger, "/fleet/takeoff", Trigger.Request(), patience=30).success
    assert lab.call(SetBool, "/fleet/enable", SetBool.Request(data=True), patience=30).success
    program = ROOT / "test" / "support" / "action_client.py"
    client = lab.start(sys.executable, program, kind, json.dumps(goals), env=env)
    assert client.wait(120) == 0
    return [json.loads(line) for line in client.log.splitlines() if line.startswith('["')]


def test_follow_path_gives_feedback_results_and_can_be_cancelled(lab):
    outputs = [lab.listen(f"/r{k}/output") for k in (1, 2, 3)]
    safety = {"fence": {"min": [-9, -9], "max": [9, 9]}}
    goals = [{"points": [[8, 0]], "cancel_after": 8}, {"points": [[20, 0]]}]
    goals += [{"points": [[x / 10, 0.5] for x in range(16)]}]
    environment_with("nav2_msgs")
    lab.run(idle_fleet(duration=None, autostart=False, safety=safety), "--processes", "1")
    cancelled, outside, done = act(lab, "nav2_msgs", "path", goals)
    assert cancelled[0] == "cancelled" and outside[:2] == ["aborted", 100] and "fence" in outside[2]
    assert done[:3] == ["succeeded", 0, ""] and done[3][0] > 1 > 0.1 > done[3][-1]
    centres = [[entries(each[-1])[f"centre.{axis}"] for axis in "xy"] for each in outputs]
    assert np.mean(centres, axis=0) == pytest.approx([1.5, 0.5], abs=0.05)


def test_follow_joint_trajectory_takes_joints_in_any_order_and_names_wrong_ones(lab):
    outputs = lab.listen("/right/output")
    goals = [{"joints": ["wrist"], "points": [[0.0]]}]
    goals += [{"joints": ["elbow", "shoulder"], "points": [[0.5, 0.0], [0.5, -0.4]]}]
    environment_with("control_msgs")
    changes = "duration=null", "rate=50", "reference=null", "autostart=false"
    lab.run("leader_follower", *settings(*changes, PATIENT_LINKS))
    wrong, done = act(lab, "control_msgs", "joint_trajectory", goals)
    assert wrong[:2] == ["aborted", -2] and "shoulder" in wrong[2]
    assert done[:2] == ["succeeded", 0] and done[3][-1] == pytest.approx([-0.4, 0.5], abs=0.03)
    truth = entries(outputs[-1])
    assert (truth["position.shoulder"], truth["position.elbow"]) == pytest.approx(
        (-0.4, 0.5), abs=0.01
    )
