"""Watching and steering a running fleet: status, the console in tmux, parameters, and own nodes."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, Empty, String

import sync_nodes
from support.base import Base
from support.console import console, needs_tmux
from support.fleets import integrators, saved, simulated
from support.lab import entries, says, wait_for, wait_for_more
from sync_nodes.wire.order import Order

DRONES = {
    "rate": 20,
    "agents": 3,
    "formation": "circle",
    "plant": {"type": "holonomic", "max_speed": 2},
    "controller": {"proportional": 1, "internal": 0},
    "reference": {"pinned": "r1"},
}


def places(streams):
    return np.array([stream[-1].position[:2] for stream in streams])


def in_line(streams, length):
    return all(streams) and np.allclose(np.ptp(places(streams), axis=0), [0, length], atol=0.01)


def test_parameters_change_gains_and_shape_and_the_bag_measures_each_shape(lab):
    streams, statuses = [lab.listen(f"/r{k}/output") for k in (1, 2, 3)], lab.statuses()
    run = lab.run(DRONES, "--processes", "1")
    wait_for(
        lambda: all(statuses.get(f"/r{k}/agent", {}).get("state") == "driving" for k in (1, 2, 3))
    )
    wait_for(lambda: streams[0] and entries(streams[0][-1])["step"] > 60)

    def put(node, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return lab.call(SetParameters, f"{node}/set_parameters", request).results[0]

    assert "≥ 0" in put("/r2/agent", "controller.proportional", -1.0).reason
    assert "unstable" in put("/r2/agent", "controller.proportional", 50).reason
    assert not put("/r2/agent", "rate", 5.0).successful
    assert "did you mean 'line'" in put("/monitor", "formation.shape", "lime").reason
    assert put("/r2/agent", "controller.proportional", 2).successful
    wait_for(lambda: statuses["/r2/agent"]["proportional"] == "2")
    wait_for(lambda: put("/monitor", "formation.shape", "line").successful)
    wait_for(lambda: in_line(streams, 2))
    assert put("/r3/agent", "offset", [0.5, 3.0]).successful
    wait_for(lambda: np.allclose(places(streams)[2], [0.5, 3], atol=0.01))

    status = lab.start(sys.executable, "-m", "sync_nodes", "status", "--json", "--timeout", "40")
    assert status.end() == 0
    lines = json.loads(status.log[status.log.index("{") :])["agents"]
    assert [(line["name"], line["state"], len(line["links"])) for line in lines] == [
        (f"r{k}", "driving", 2) for k in (1, 2, 3)
    ]
    run.terminate()
    run.end()
    assert sync_nodes.analyze(lab.folder / "out", start=3).summary["sync_error"]["max"] < 0.1


def test_status_without_a_fleet_says_what_to_check(lab):
    status = lab.start(sys.executable, "-m", "sync_nodes", "status", "--timeout", "0.2")
    assert status.end() == 1 and "ROS_DOMAIN_ID" in status.log


@needs_tmux
@pytest.mark.parametrize("leave", ["q", "close the terminal"])
def test_the_console_enables_drives_reshapes_and_stops_the_fleet(lab, leave):
    streams = [lab.listen(f"/r{k}/output") for k in (1, 2, 3)]
    words, beats = lab.listen("/fleet/enable", Bool), lab.listen("/fleet/heartbeat", Empty)
    lab.run(DRONES | {"autostart": False}, "--processes", "1")
    with console(lab, 3) as (tmux, press):
        press("0", "disabled")
        wait_for_more(beats, 3)
        assert not words
        press("e", "driving")
        if leave == "q":
            wait_for(lambda: tmux("send-keys", "Up") or places(streams)[:, 0].mean() > 0.1)
            tmux("send-keys", "2")
            wait_for(lambda: in_line(streams, 2))
            tmux("send-keys", "C-s")
            press("Space", "disabled")
            press("e", "driving")
            tmux("send-keys", "q")
        else:
            tmux("kill-server")
        wait_for(
            lambda: all(entries(stream[-1])["state"] == 1 for stream in streams),
            "the fleet to stop",
        )


@needs_tmux
def test_the_console_jogs_the_chosen_joint_of_all_machines(lab):
    streams = [lab.listen(f"/r{k}/output") for k in (1, 2)]
    plant = {"type": "joints", "joints": ["pan", "tilt"]}
    lab.run({"agents": 2, "rate": 20, "plant": plant, "autostart": False}, "--processes", "1")
    with console(lab, 2) as (tmux, press):
        press("0", "disabled")
        press("e", "driving")
        tmux("send-keys", "Right")
        wait_for(lambda: tmux("send-keys", "Down") or places(streams)[:, 1].max() < -0.1)
        assert np.abs(places(streams)[:, 0]).max() < 1e-3
        assert "jog tilt" in tmux("capture-pane", "-p")


def test_the_example_node_joins_a_fleet_of_our_agents(lab):
    plant = {
        "type": "unicycle",
        "external": True,
        "hold": "centre",
        "lag": 0.05,
        "command_delay": 0.01,
    }
    data = {
        "rate": 20,
        "agents": {"r1": {"offset": [0, 0]}, "r2": {"offset": [0, 1]}},
        "plant": plant | {"pose_type": "pose", "pose_topic": "pose"},
        "controller": {"internal": 0},
        "safety": {"motion_tolerance": 0},
    }
    lab.write_params(data)
    starts = {"r1": [0, 0, 0], "r2": [0.5, 1, 0]}
    bases = [
        Base(lab, name, at, rolls=True, kind=PoseStamped, topic="pose")
        for name, at in starts.items()
    ]
    enable = lab.node.create_publisher(Bool, "/fleet/enable", 10)
    lab.agent("r1")
    lab.start(
        sys.executable,
        Path(__file__).parents[2] / "examples" / "own_node.py",
        saved(lab.folder, data),
        "r2",
    )
    says(statuses := lab.statuses(), "/r1/agent link r2", "up")
    says(statuses, "/r2/agent link r1", "up")
    lab.node.create_timer(2.0, lambda: enable.publish(Bool(data=True)))
    wait_for(lambda: np.allclose(np.subtract(bases[1].pose, bases[0].pose)[:2], [0, 1], atol=0.05))
    assert all(any(map(any, base.commands)) for base in bases)
    orders = lab.node.create_publisher(String, "/fleet/order", 10)
    stand = String(data=Order(7, [statuses["/r2/agent"]["instance"]]).encode())
    lab.node.create_timer(0.2, lambda: orders.publish(stand))
    wait_for(lambda: statuses["/r2/agent"].get("task") == "7", "the order")


def test_the_observer_law_learns_in_lockstep_as_offline_on_a_one_way_graph(lab):
    controller = {"law": "observer", "reject": {"learn": 1}}
    disturbance = {"sinusoids": [{"omega": 2, "amplitude": 0.2}]}
    graph = {"type": "path", "directed": True}
    data = integrators(
        agents=3, rate=20, duration=20, graph=graph, controller=controller, disturbance=disturbance
    )
    assert lab.run(data, "--lockstep", "--processes", "2").end() == 0
    live = sync_nodes.analyze(lab.folder / "out")
    assert live.outputs == pytest.approx(simulated(data).outputs, abs=1e-9)
    assert live.summary["learnt"] == {f"r{k}": [pytest.approx(2, rel=1e-3)] for k in (1, 2, 3)}
    assert live.summary["rejected"] == []
