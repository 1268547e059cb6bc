"""Losing the operator, in real processes."""

import os
import signal
import sys

import psutil
import pytest
import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Empty, String

from support.base import Base
from support.lab import says, wait_for, wait_for_more
from sync_nodes.ros.runtime.host import FairExecutor
from sync_nodes.ros.runtime.overrun import Overrun

ONE = {
    "rate": 20,
    "agents": 1,
    "plant": {"type": "unicycle", "external": True},
    "reference": {"position": [5, 1], "pinned": ["r1"]},
    "safety": {"motion_tolerance": 0},  # the base stays where it is
}
WITHOUT_EVENTS_EXECUTOR = (  # as on Humble
    sys.executable,
    "-c",
    "import runpy, sys; sys.modules['rclpy.experimental'] = None; del sys.argv[:3];"
    "runpy.run_module(sys.argv[0], run_name='__main__')",
)


def enable(lab, robot, profile=1):
    """Send `true` once, when the agent is there to hear it."""
    switch = lab.node.create_publisher(Bool, "/fleet/enable", profile)
    wait_for(switch.get_subscription_count)
    wait_for_more(robot.commands, 40)
    switch.publish(Bool(data=True))
    robot.wait_until_driven()
    return switch


def test_a_robot_drives_only_while_the_heartbeat_arrives(lab):
    lab.write_params(ONE | {"safety": ONE["safety"] | {"operator_timeout": 1.5}})
    heart, beats = lab.node.create_publisher(Empty, "/fleet/heartbeat", 1), [True]
    lab.node.create_timer(0.1, lambda: beats and heart.publish(Empty()))
    statuses, robot = lab.statuses(), Base(lab, "r1", [0, 0, 0])
    lab.agent("r1")
    says(statuses, "/r1/agent", "until fleet/enable")
    switch = enable(lab, robot)
    beats.clear()
    assert says(statuses, "/r1/agent", "heartbeat was lost")["reason"] == "no_operator"
    beats.append(True)
    wait_for_more(robot.commands, 40)
    assert not any(map(any, robot.commands[-40:]))
    switch.publish(Bool(data=True))
    robot.wait_until_driven()


def test_a_latched_true_does_not_start_a_restarted_agent(lab):
    lab.write_params(ONE)
    robot, agent = Base(lab, "r1", [0, 0, 0]), lab.agent("r1")
    enable(lab, robot, QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL))
    agent.terminate()
    assert agent.end() == 0
    robot.wait_until_stopped()
    before = len(robot.commands)
    lab.agent("r1")
    wait_for_more(robot.commands, 80)
    assert not any(map(any, robot.commands[before:]))


@pytest.mark.parametrize("whom", ["agent", "runner"])
def test_after_a_freeze_the_robot_stands_until_it_is_enabled_anew(lab, whom):
    statuses, robot, run = lab.statuses(), Base(lab, "r1", [0, 0, 0]), lab.run(ONE)
    says(statuses, "/r1/agent", "until fleet/enable")
    switch = enable(lab, robot)
    frozen = run if whom == "runner" else run.member("r1.yaml")
    frozen.send_signal(signal.SIGSTOP)
    robot.wait_until_stopped(10)
    frozen.send_signal(signal.SIGCONT)
    before = len(robot.commands)
    says(statuses, "/r1/agent", "was frozen")
    wait_for_more(robot.commands, 40)
    assert not any(map(any, robot.commands[before:]))
    switch.publish(Bool(data=True))
    robot.wait_until_driven()


def test_poses_reach_an_agent_by_udp_so_that_its_freeze_cannot_block_the_driver(lab):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("this concerns Fast DDS")
    robot, run = Base(lab, "r1", [0, 0, 0]), lab.run(ONE | {"autostart": True})
    robot.wait_until_driven()

    def wakings(process, transport):
        return sum(
            psutil.Process(thread.id).num_ctx_switches().voluntary
            for thread in process.threads()
            if psutil.Process(thread.id).name().startswith(f"dds.{transport}")
        )

    for node in map(run.member, ("r1.yaml", "monitor.yaml")):
        before = wakings(node, "udp") - wakings(node, "shm")
        wait_for(lambda n=node, b=before: wakings(n, "udp") - wakings(n, "shm") > b + 30, "UDP", 15)


def test_robots_stop_when_the_runner_is_killed(lab):
    robot, run = Base(lab, "r1", [0, 0, 0]), lab.run(ONE | {"autostart": True})
    robot.wait_until_driven()
    family = run.family()
    run.kill()
    wait_for(lambda: all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in family))
    robot.wait_until_stopped()


def test_an_orphaned_watchdog_stops_a_base_though_it_never_heard_the_agent(lab):
    lab.write_params(ONE)
    robot, parent = Base(lab, "r1", [0, 0, 0]), lab.start("true")
    parent.end()
    words = "-r", "__ns:=/r1", "--params-file", "params/r1.watchdog.yaml"
    watchdog = lab.node_process("watchdog", *words, env={"SYNC_NODES_PARENT": str(parent.pid)})
    robot.wait_until_stopped()
    assert watchdog.end() == 0


def test_an_agent_started_by_hand_outlives_its_parent(lab):
    lab.write_params(ONE | {"autostart": True})
    starter = "import subprocess, sys; subprocess.run(sys.argv[1:])"
    robot = Base(lab, "r1", [0, 0, 0])
    parent = lab.agent("r1", prefix=(sys.executable, "-c", starter))
    robot.wait_until_driven()
    (agent,) = parent.family()
    try:
        parent.kill()
        wait_for_more(robot.commands, 60)
        assert any(robot.commands[-1])
    finally:
        os.kill(agent.pid, signal.SIGTERM)


def test_one_fault_gives_one_message_and_a_cleared_robot_says_so(lab):
    data = ONE | {"agents": 3, "graph": "complete", "formation": "line", "autostart": True}
    data["controller"] = {"proportional": 0.2, "internal": 0.1}
    robots = [Base(lab, f"r{k + 1}", [0, k - 1, 0]) for k in range(3)]
    statuses, clear = lab.statuses(), lab.node.create_publisher(String, "/fleet/clear", 1)
    run = lab.run(data, "--processes", "1")
    says(statuses, "/monitor", "all agents")
    robots[1].wait_until_driven()
    before, robots[1].silent = len(run.log), True
    says(statuses, "/r2/agent", "stale")
    wait_for_more(robots[0].commands, 80)
    complaints = [
        line for line in run.log[before:].splitlines() if "[ERROR]" in line or "[WARN]" in line
    ]
    assert len(complaints) == 1 and "r2.agent" in complaints[0]
    clear.publish(String(data="r2"))
    says(statuses, "/r2/agent", "cleared by the operator")


@pytest.mark.parametrize("prefix", [(), WITHOUT_EVENTS_EXECUTOR], ids=["events", "plain"])
def test_an_agent_that_cannot_keep_up_says_so_and_still_hears_the_stop(lab, prefix):
    lab.write_params(ONE)
    robot, statuses = Base(lab, "r1", [0, 0, 0]), lab.statuses()
    agent = lab.agent("r1", "rate:=10000", "autostart:=true", "links.timeout:=0.01", prefix=prefix)
    robot.wait_until_driven()
    wait_for(lambda: int(statuses.get("/r1/agent", {}).get("late_ticks", 0)) > 100)
    wait_for(lambda: "cannot keep up" in agent.log)
    switch = lab.node.create_publisher(Bool, "/fleet/enable", 1)
    wait_for(switch.get_subscription_count)
    lab.node.create_timer(0.2, lambda: switch.publish(Bool(data=False)))
    says(statuses, "/r1/agent", "until fleet/enable")
    robot.wait_until_stopped(10)


@pytest.mark.parametrize(
    ("seconds", "every", "lasts"), [(0.03, 0.04, True), (0.03, 0.2, False), (8, 8, False)]
)
def test_only_a_lasting_overrun_is_blamed_on_the_computer(seconds, every, lasts):
    overrun = Overrun()
    assert any(overrun.is_lasting(k * every, k * every + seconds) for k in range(100)) == lasts


def test_a_topic_that_never_rests_does_not_starve_a_later_one(lab):
    node, heard = rclpy.create_node("busy", context=lab.node.context), []
    flood, switch = (node.create_publisher(Bool, topic, 1) for topic in ("flood", "switch"))
    node.create_subscription(Bool, "flood", lambda _: heard.append("flood"), 1)
    node.create_subscription(Bool, "switch", lambda _: heard.append("switch"), 1)
    wait_for(lambda: flood.get_subscription_count() and switch.get_subscription_count())
    executor = FairExecutor(node.context)
    executor.add_node(node)
    for turn in range(20):
        flood.publish(Bool())
        switch.publish(Bool())
        executor.spin_once(1 + turn)
    assert {"flood", "switch"} == set(heard)
