"""Robots on a circle that do just as they are told, and give their poses at 50 Hz."""

from __future__ import annotations

import cmath
import math
import sys
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data

from sync_nodes.scenario.formations import slots

PERIOD = 1 / 50


def add_base(node: Any, name: str, place: complex) -> None:
    command, yaw, message = Twist(), 0.0, PoseStamped()
    message.header.frame_id = "map"
    publisher = node.create_publisher(PoseStamped, f"/{name}/pose", qos_profile_sensor_data)

    def hear(twist: Any) -> None:
        nonlocal command
        command = twist

    def step() -> None:
        nonlocal place, yaw
        place += cmath.rect(PERIOD * command.linear.x, yaw)
        yaw += PERIOD * command.angular.z
        message.header.stamp = node.get_clock().now().to_msg()
        message.pose.position.x, message.pose.position.y = place.real, place.imag
        message.pose.orientation.z = math.sin(yaw / 2)
        message.pose.orientation.w = math.cos(yaw / 2)
        publisher.publish(message)

    node.create_subscription(Twist, f"/{name}/cmd_vel", hear, 1)
    node.create_timer(PERIOD, step)


def main() -> None:
    rclpy.init()
    node, names = rclpy.create_node("bases"), sys.argv[1:]
    for name, (x, y) in zip(names, slots("circle", len(names), 1.0).tolist(), strict=True):
        add_base(node, name, complex(x - 0.1, y))
    rclpy.spin(node)


if __name__ == "__main__":
    main()
