"""A robot's lidar, and other nodes between it and its base."""

import math

import numpy as np
from geometry_msgs.msg import Twist
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from support.base import Base
from support.lab import says, wait_for, wait_for_more

ROBOT = {"type": "unicycle", "external": True, "hold": "centre", "max_speed": 0.2}
ONE = {
    "agents": 1,
    "rate": 20,
    "plant": ROBOT,
    "autostart": True,
    "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
}


def test_a_robot_drives_only_while_its_scans_come_and_leave_it_room(lab):
    lab.write_params(ONE | {"obstacles": {"radius": 0.1, "mount": [0.02, 0, 0], "blind": [[2, 3]]}})
    statuses, robot = lab.statuses(), Base(lab, "r1", [0, 0, 0], rolls=True)
    lab.agent("r1")
    says(statuses, "/r1/agent", "no publisher on /r1/scan")
    scans = lab.node.create_publisher(LaserScan, "/r1/scan", qos_profile_sensor_data)
    scan = LaserScan(angle_increment=math.tau / 1080, range_min=0.05, range_max=10.0)

    def publish():
        scan.header.stamp = lab.node.get_clock().now().to_msg()
        scans.publish(scan)

    scan.ranges = [5.0] * 1080
    timer = lab.node.create_timer(1 / 40, publish)
    robot.wait_until_driven()
    scan.ranges = [0.16] * 1080
    says(statuses, "/r1/agent", "an obstacle")
    robot.wait_until_stopped(10)
    scan.ranges = np.ones(12_000).tolist()
    says(statuses, "/r1/agent", "12,000 rays")
    scan.ranges = [5.0] * 1080
    robot.wait_until_driven()
    timer.cancel()
    says(statuses, "/r1/agent", "no new scan")
    robot.wait_until_stopped(10)


def test_a_robot_behind_a_collision_monitor_is_held_and_released(lab):
    lab.write_params(ONE | {"plant": ROBOT | {"command_topic": "raw", "applied_topic": "cmd_vel"}})
    statuses, robot = lab.statuses(), Base(lab, "r1", [0, 0, 0], rolls=True)
    lab.agent("r1")
    says(statuses, "/r1/agent", "no publisher on /r1/cmd_vel")
    gate, instead = lab.named_node("collision_monitor"), []
    out = gate.create_publisher(Twist, "/r1/cmd_vel", 1)
    wait_for(lambda: out.publish(Twist()) or robot.commands, "the base to hear the monitor")
    gate.create_subscription(Twist, "/r1/raw", lambda raw: out.publish([*instead, raw][0]), 1)
    robot.wait_until_driven()
    instead[:] = [Twist()]
    says(statuses, "/r1/agent", "do not reach the base")
    robot.wait_until_stopped(80)
    assert statuses["/r1/agent"]["reason"] == "held"
    instead[0].linear.x = -0.1
    says(statuses, "/r1/agent", "something else drives the base")
    instead.clear()
    says(statuses, "/r1/agent", "running")
    wait_for(lambda: robot.commands[-1][0] > 0.05)


def test_a_stopped_agent_frees_cmd_vel_and_names_a_rival_but_not_its_watchdog(lab):
    lab.write_params(ONE | {"autostart": False, "plant": ROBOT | {"zero_timeout": 0.5}})
    statuses, robot = lab.statuses(), Base(lab, "r1", [0, 0, 0], rolls=True)
    outputs = lab.listen("/r1/output")
    lab.agent("r1")
    lab.node_process("watchdog", "-r", "__ns:=/r1", "--params-file", "params/r1.watchdog.yaml")
    wait_for(lambda: len(outputs) > 30 and lab.node.count_publishers("/r1/cmd_vel") == 2)
    heard = len(robot.commands)
    wait_for_more(outputs, 30)
    assert len(robot.commands) == heard and "rivals" not in statuses["/r1/agent"]
    lab.named_node("velocity_smoother").create_publisher(Twist, "/r1/cmd_vel", 1)
    says(statuses, "/r1/agent", "also published by /velocity_smoother;")
