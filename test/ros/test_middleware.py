"""Discovery servers, Fast DDS profiles, and keeping a simulated fleet at home."""

import os
import shutil
import socket
import sys
from pathlib import Path

import psutil
import pytest

import sync_nodes
from support.lab import wait_for
from sync_nodes.deploy.plan import Options, plan_run
from sync_nodes.ros.runtime import transport

OLD, NEW = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
PROFILE = '<dds><profiles><participant is_default_profile="true">{}</participant></profiles></dds>'
ROBOTS = """
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
rclpy.init()
node = rclpy.create_node("robots")
def report(topic, y, frame):
    publisher, pose = node.create_publisher(PoseStamped, topic, 10), PoseStamped()
    pose.header.frame_id, pose.pose.position.y = frame, y
    def publish():
        pose.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(pose)
    node.create_timer(0.05, publish)
for name, y in (("r1", 0.0), ("r2", 0.6)):
    node.create_subscription(Twist, f"/{name}/cmd_vel", lambda _: None, 10)
    report(f"/{name}/pose", 0.0, "odom")
    report(f"/{name}/mocap", y, "world")
rclpy.spin(node)
"""


def test_under_a_discovery_server_poses_and_ground_truth_are_recorded(lab):
    server = shutil.which("fast-discovery-server", path=f"{sys.prefix}/bin:{os.environ['PATH']}")
    if not server:
        pytest.skip("fast-discovery-server is not installed")
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    libraries = f"{sys.prefix}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}"
    is_new = hasattr(transport.rclpy, "InitContextManager")
    role = ["42"] if is_new else ["-i", "0"]  # Fast DDS 3 numbers its commands
    running = lab.start(
        server, *role, "-l", "127.0.0.1", "-p", port, env={"LD_LIBRARY_PATH": libraries}
    )
    env = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}"}
    lab.start(sys.executable, "-c", ROBOTS, env=env)
    data = {
        "rate": 10,
        "duration": 4,
        "plant": {"type": "unicycle", "external": True, "pose_type": "pose", "pose_topic": "pose"},
        "agents": {f"r{k + 1}": {"odom_origin": [0, k, 0], "offset": [0, k]} for k in (0, 1)},
        "ground_truth": "mocap",
        "reference": {"topic": "goal", "pinned": "r1"},
    }
    run = lab.run(data, "--processes", "1", env=env)
    assert run.end() == 0 and running.poll() is None
    summary = lab.summary()
    assert lab.recorded("/r1/pose") and lab.recorded("/r2/cmd_vel")
    assert summary["positions"] == "ground_truth"
    assert summary["robots"]["closest"]["distance"] == pytest.approx(0.6)
    assert summary["warnings"] == ["never appeared, so not recorded: /goal"]


def test_a_simulated_fleet_drops_what_would_lead_it_to_other_hosts(lab, monkeypatch):
    """Nothing listens on that port, so with the setting the agents could not find each other."""
    run = lab.run(
        {"agents": 2, "plant": "integrator", "duration": 1},
        env={"ROS_DISCOVERY_SERVER": "127.0.0.1:9"},
    )
    assert run.end() == 0 and "ignores ROS_DISCOVERY_SERVER" in run.log
    monkeypatch.setenv("ROS_STATIC_PEERS", "127.0.0.1")
    scenario = sync_nodes.load("goodwin_zero_sum")
    for network, value in ((False, ""), (True, None)):
        plan = plan_run(scenario, Options(lab.folder / str(network), network=network))
        assert plan.environment.get("ROS_STATIC_PEERS") == value


@pytest.mark.parametrize(
    ("text", "is_ours", "warns"),
    [
        (PROFILE.format("<rtps/>"), True, False),
        (None, True, False),
        (PROFILE.format("<rtps><name>mine</name></rtps>"), False, True),
        (Path(transport.__file__).with_name("fastdds.xml").read_text(), False, False),
    ],
)
def test_our_profile_is_used_unless_the_users_sets_something(
    tmp_path, monkeypatch, capsys, text, is_ours, warns
):
    if text:
        (tmp_path / "theirs.xml").write_text(text)
    monkeypatch.setattr(os, "environ", {OLD: str(tmp_path / "theirs.xml")})
    transport.use_our_profile()
    (used,) = os.environ.values()
    assert (used.endswith("fastdds.xml"), "copy the setting" in capsys.readouterr().err) == (
        is_ours,
        warns,
    )


def test_fast_dds_2_gets_our_profile_although_the_new_variable_is_set(monkeypatch):
    monkeypatch.delattr(transport.rclpy, "InitContextManager", raising=False)
    monkeypatch.setattr(os, "environ", {NEW: "ignored.xml"})
    transport.use_our_profile()
    assert os.environ[OLD].endswith("fastdds.xml")


def test_a_node_that_the_middleware_refuses_gives_a_message_and_no_traceback(lab):
    env = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
    status = lab.start(sys.executable, "-m", "sync_nodes", "status", env=env)
    wait_for(lambda: status.poll() is not None)
    assert "error: cannot start ROS" in status.log and "Traceback" not in status.log


def test_under_cyclone_that_message_names_the_cure(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    with (
        pytest.raises(sync_nodes.SyncNodesError, match="MaxAutoParticipantIndex"),
        transport.starting_ros(),
    ):
        raise RuntimeError("error creating node")


@pytest.mark.parametrize("plant", ["integrator", "external"])
def test_no_node_runs_the_type_lookup_service(lab, plant):
    """Fast DDS 3 runs it in threads named dds.tls.*, where it has crashed a node."""

    def threads(process):
        return [path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/comm")]

    def looks_up_types(process):
        return any(name.startswith("dds.tls") for name in threads(process))

    statuses = lab.statuses()
    run = lab.run({"agents": 2, "plant": plant}, "--processes", "1")
    for node in ("/r1/agent", "/monitor", *["/injector"] * (plant == "integrator")):
        wait_for(lambda node=node: node in statuses)
    nodes = [each for each in run.family() if "--ros-args" in each.cmdline()]
    wait_for(lambda: all(any("dds." in name for name in threads(each)) for each in nodes))
    assert len(nodes) >= 2 and not any(map(looks_up_types, nodes))
    # The test's own node has no profile, and hears them all the same.
    assert looks_up_types(psutil.Process()) == hasattr(transport.rclpy, "InitContextManager")
