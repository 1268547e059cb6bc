"""The launch files and ROS's own tools. These need the package built with colcon, and sourced."""

import os
import shutil
import signal

import psutil
import pytest

from support.base import Base
from support.fleets import integrators, saved
from support.lab import wait_for, wait_for_more

pytest.importorskip(
    "launch_ros.actions", reason="launch_ros is not on PyPI; it needs a ROS install"
)
if not shutil.which("ros2") or "sync_nodes" not in os.environ.get("AMENT_PREFIX_PATH", ""):
    pytest.skip("build the package with colcon and source it", allow_module_level=True)


def launch(lab, file, **arguments):
    words = [f"{name}:={value}" for name, value in arguments.items()]
    return lab.start("ros2", "launch", "sync_nodes", f"{file}.launch.py", *words)


def ros2(lab, *words):
    tool = lab.start("ros2", *words, "--no-daemon", "--spin-time", "4")
    assert tool.end() == 0
    return tool.log


def test_the_command_is_on_the_path_of_a_sourced_workspace():
    assert shutil.which("sync-nodes"), "colcon needs colcon-metadata to read colcon.pkg"


def test_a_launched_run_ends_by_itself(lab):
    run = launch(
        lab,
        "fleet",
        scenario="goodwin_zero_sum",
        duration=3,
        out="o ut",
        namespace="lab",
        processes=2,
    )
    assert run.end() == 0
    assert (lab.summary("o ut")["duration"], lab.summary("o ut")["partial"]) == (3, False)


def test_ros_tools_work_on_the_fleet_and_ctrl_c_ends_it_cleanly(lab):
    outputs = lab.listen("/r1/output")
    run = launch(
        lab, "fleet", scenario=saved(lab.folder, integrators(agents=2, duration=None)), out="out"
    )
    wait_for_more(outputs, 10)
    assert "eta.y.const" in ros2(lab, "topic", "echo", "--once", "/r1/output")
    assert "2.5" in ros2(lab, "param", "get", "/r1/agent", "controller.proportional")
    assert "successful" in ros2(lab, "param", "set", "/injector", "disturbance.r1.constant", "1")
    (lab.folder / "dump.yaml").write_text(ros2(lab, "param", "dump", "/r1/agent"))
    family = run.family()
    os.killpg(run.pid, signal.SIGINT)
    assert run.end() == 0 and "Traceback" not in run.log
    assert not any(process.is_running() for process in family)
    assert lab.summary()["duration"] > 0
    launch(lab, "agent", namespace="r1", params_file="dump.yaml")
    wait_for_more(outputs, 10)


def test_a_killed_node_gives_a_non_zero_exit(lab):
    outputs = lab.listen("/r2/output")
    run = launch(lab, "fleet", scenario="goodwin_zero_sum", duration=4, out="out")
    wait_for(lambda: outputs)
    run.member("r2.yaml").kill()
    assert run.end() != 0
    assert lab.summary()["missing"] == ["r2"]


def test_a_scenario_that_cannot_work_starts_nothing(lab):
    run = launch(lab, "fleet", scenario=saved(lab.folder, integrators(graph={"edges": []})))
    assert run.end() != 0
    assert (
        "disconnected" in run.log
        and "process started" not in run.log
        and "Traceback" not in run.log
    )


def test_the_shipped_parameter_file_starts_an_agent(lab):
    outputs = lab.listen("/lab/r1/output")
    launch(lab, "agent", namespace="lab/r1")
    wait_for_more(outputs, 10)
    assert outputs[0].name[0] == "y"


def test_a_launched_robot_is_stopped_by_its_watchdog(lab):
    lab.write_params(
        {
            "agents": 1,
            "plant": {"type": "unicycle", "external": True},
            "reference": {"position": [5, 0], "pinned": "r1"},
            "autostart": True,
            "safety": {"motion_tolerance": 0},
        }
    )
    robot = Base(lab, "r1", [0, 0, 0])
    run = launch(lab, "agent", namespace="r1", params_file="params/r1.yaml", use_sim_time="false")
    robot.wait_until_driven()
    wait_for_more(robot.commands, 50)
    run.member("r1.yaml").kill()
    robot.wait_until_stopped()
    assert run.end() != 0


@pytest.mark.parametrize(
    ("number", "group"),
    [
        (signal.SIGKILL, False),
        (signal.SIGTERM, False),
        (signal.SIGKILL, True),
        (signal.SIGSTOP, True),
        (signal.SIGINT, True),
    ],
)
def test_a_robot_stops_whatever_happens_to_its_launch(lab, number, group):
    data = {
        "agents": 1,
        "plant": {"type": "unicycle", "external": True},
        "reference": {"position": [5, 0], "pinned": "r1"},
        "autostart": True,
        "safety": {"motion_tolerance": 0},
    }
    robot, run = Base(lab, "r1", [0, 0, 0]), launch(lab, "fleet", scenario=saved(lab.folder, data))
    robot.wait_until_driven()
    wait_for_more(robot.commands, 50)
    family = run.family()
    (os.killpg if group else os.kill)(run.pid, number)
    robot.wait_until_stopped()
    if number == signal.SIGSTOP:
        os.killpg(run.pid, signal.SIGKILL)
    wait_for(lambda: all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in family))
    assert not any(robot.commands[-1])
    assert number != signal.SIGINT or (run.end() == 0 and "died" not in run.log)
