"""Gazebo as a node, over DDS. The fleet lives in its time, however that runs."""

import signal

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from support.lab import says, wait_for, wait_for_more
from support.rooms import triangle


def drive(lab, out, factor=1, meanwhile=lambda run: None):
    data = triangle("unicycle") | {"duration": 7, "safety": {"on_fault": "stop"}}
    data |= {"obstacles": {"radius": 0.1, "allow_empty": True}}
    data["world"] |= {"real_time_factor": factor, "pose_noise": 0.001}
    run = lab.run(data, "--processes", "1", out=out)
    meanwhile(run)
    assert run.wait(300) == 0, run.log
    summary = lab.summary(out)
    assert [stop for stop in summary["robots"]["stops"] if stop["time"] > 0.5] == []
    assert summary["positions"] == "ground_truth"
    assert [each.partition(":")[0] for each in summary["doubts"]] == ["the route was not finished"]
    assert "sending zero" not in run.log or factor == 1
    return summary["centre_error"]["rms"], summary["reference_error"]["rms"]


def test_a_fleet_does_the_same_in_slow_motion_and_through_a_pause(lab):
    def pause(run):
        outputs, statuses = lab.listen("/r1/output"), lab.statuses()
        wait_for_more(outputs, 60)
        (simulator := run.member("gazebo_robots")).send_signal(signal.SIGSTOP)
        assert says(statuses, "/r1/agent", "time stands")["reason"] == "clock_paused"
        simulator.send_signal(signal.SIGCONT)
        wait_for(lambda: statuses["/r1/agent"]["state"] == "driving")

    errors = drive(lab, "usual"), drive(lab, "paused", 1, pause), drive(lab, "slow", 0.1)
    print(errors)
    assert (np.max(errors, axis=0) < 2 * np.min(errors, axis=0)).all()


def test_identify_finds_the_lag_of_a_robot_in_gazebo(lab, cli):
    data = triangle("holonomic") | {"duration": 20}
    data["reference"]["waypoints"] = [[0, 0], [0.3, 0], [0, 0.1], [0.3, 0.3], [0, 0]] * 3
    data["world"] |= {"lag": 0.1, "command_delay": 0.0}
    assert lab.run(data, "--processes", "1").wait(120) == 0
    code, out, _ = cli("identify", lab.folder / "out", "--out", lab.folder / "fit")
    plant = yaml.safe_load(out)["plant"]
    assert code == 0 and plant["lag"] + plant["command_delay"] == pytest.approx(0.1, abs=0.03)
