"""A fleet on TF alone, over DDS."""

import sys

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

import sync_nodes
from support.base import Base
from support.lab import wait_for
from support.tf import Localized

PLANT = {"type": "unicycle", "external": True, "pose_type": "tf", "hold": "centre", "lag": 0.05}
FLEET = {
    "rate": 20,
    "agents": {"r1": {"offset": [0, 0]}, "r2": {"offset": [0, 1]}},
    "plant": PLANT | {"command_delay": 0.01},
    "controller": {"proportional": 0.3, "internal": 0},
    "reference": {"pinned": "r1", "position": [0.5, 0]},
    "safety": {"motion_tolerance": 0},
}


def broadcast(lab, kind, name, base, shared):
    tree, prefix = Localized(f"{name}/" * shared, 0), "" if shared else f"/{name}"
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    lab.node.create_publisher(kind, f"{prefix}/tf_static", latched).publish(tree.static())
    moving = lab.node.create_publisher(kind, f"{prefix}/tf", 100)

    def publish():
        now = lab.node.get_clock().now().nanoseconds
        for raw in tree.messages(now, complex(*base.pose[:2]), base.pose[2]):
            moving.publish(raw)

    lab.node.create_timer(1 / 30, publish)


@pytest.mark.parametrize("shared", [True, False])
def test_robots_start_from_rest_on_tf_and_their_bag_is_read_by_frame(lab, shared):
    kind = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs needs a ROS install").TFMessage
    starts = {"r1": [0, 0, 0.5], "r2": [-0.2, 1.3, -1]}
    bases = {name: Base(lab, name, at, rolls=True, topic="unused") for name, at in starts.items()}
    for name, base in bases.items():
        broadcast(lab, kind, name, base, shared)
    statuses, enable = lab.statuses(), lab.node.create_publisher(Bool, "/fleet/enable", 10)
    run = lab.run(FLEET)
    wait_for(lambda: all(statuses.get(f"/{n}/agent", {}).get("state") == "disabled" for n in bases))
    lab.node.create_timer(2.0, lambda: enable.publish(Bool(data=True)))
    wait_for(lambda: all(statuses[f"/{name}/agent"]["state"] == "parked" for name in bases))
    places = np.array([base.pose[:2] for base in bases.values()])
    assert places == pytest.approx(np.array([[0.5, 0], [0.5, 1]]), abs=0.04)
    run.terminate()
    assert run.end() == 0
    summary = sync_nodes.analyze(lab.folder / "out", frames="*/base_link").summary
    assert summary["agents"] == ["r1", "r2"]
    assert summary["sync_error"]["final"] == pytest.approx(0.5, abs=0.03)


def test_without_tf2_msgs_the_agent_names_it(lab):
    lab.write_params(FLEET)
    code = "import sys; sys.modules['tf2_msgs'] = None; "
    code += "from sync_nodes.ros.executables import agent; sys.exit(agent())"
    arguments = "--ros-args", "-r", "__ns:=/r1", "--params-file", "params/r1.yaml"
    agent = lab.start(sys.executable, "-c", code, *arguments)
    assert agent.end() == 2 and "needs the ROS package tf2_msgs" in agent.log
