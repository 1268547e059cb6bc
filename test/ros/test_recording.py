"""What a run leaves behind, whatever its topics and channels are called and however it ends."""

import re

import pytest
import yaml
from std_msgs.msg import Float64MultiArray

import sync_nodes
from support.fleets import simulated
from support.lab import says, wait_for, wait_for_more
from sync_nodes.deploy.plan import Options, plan_run

PLANT = """
import sync_nodes

class Odd(sync_nodes.Plant):
    states, channels = 4, ("rate", "step", "state", "stop")

    def derivative(self, x, u):
        return u - x
"""


def test_channels_may_have_the_names_of_our_own_entries(lab):
    (lab.folder / "odd.py").write_text(PLANT)
    data = {"agents": 2, "duration": 1, "plant": f"{lab.folder / 'odd.py'}:Odd"}
    assert lab.run(data, "--lockstep", "--processes", "1", "--storage", "sqlite3").end() == 0
    assert sync_nodes.analyze(lab.folder / "out").outputs == pytest.approx(simulated(data).outputs)
    assert (lab.folder / "out" / "bag" / "bag_0.db3").is_file()


@pytest.mark.sweep
@pytest.mark.safety
def test_absolute_topics_are_recorded_and_a_run_that_loses_every_measurement_is_partial(lab):
    agents = {"a": {"command_topic": "/a/input"}, "b": {}}
    sensors = [lab.node.create_publisher(Float64MultiArray, f"/{n}/measurement", 1) for n in agents]
    lab.node.create_publisher(Float64MultiArray, "/a/input", 1)
    timer = lab.node.create_timer(
        0.05, lambda: [s.publish(Float64MultiArray(data=[1.0])) for s in sensors]
    )
    outputs, statuses = lab.listen("/a/output"), lab.statuses()
    run = lab.run({"agents": agents, "plant": "external", "rate": 20}, "--processes", "1")
    wait_for_more(outputs, 30)
    timer.cancel()
    step = int(says(statuses, "/a/agent", "stale")["step"])
    wait_for(lambda: int(statuses["/a/agent"]["step"]) > step + 80)
    run.terminate()
    assert run.end() == 0
    assert (lab.summary()["partial"], lab.summary()["missing"]) == (True, ["a", "b"])
    metadata = yaml.safe_load((lab.folder / "out/bag/metadata.yaml").read_text())
    (file,) = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
    assert re.fullmatch(r".+_\d+\.mcap", file) and lab.recorded("/a/input")


def test_on_humble_the_run_says_what_to_export(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    plan = plan_run(sync_nodes.load("goodwin_zero_sum"), Options(out=tmp_path))
    assert "export ROS_LOCALHOST_ONLY=1" in plan.notes[-1]


def test_an_unsuitable_rosbags_is_named_before_anything_starts(tmp_path, monkeypatch, cli):
    monkeypatch.setattr("importlib.metadata.version", lambda _: "0.11.5")
    code, _, errors = cli("run", "goodwin_zero_sum", "--out", tmp_path / "out")
    assert code == 2 and "version 0.11.5 is installed" in errors and not any(tmp_path.iterdir())
