"""Robots on a circle that do just as they are told, and give their poses at 50 Hz.

With `--lidars` they also scan a corridor 2.5 m wide, and each other.
"""

from __future__ import annotations

import cmath
import math
import sys
from array import array
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from sync_nodes.scenario.formations import slots

PERIOD, SCAN_PERIOD = 1 / 50, 1 / 40
RAYS, RADIUS, HALF_WIDTH = 1080, 0.1, 1.25


def ranges_from(place: complex, yaw: float, others: list[complex]) -> np.ndarray:
    rays = np.exp(1j * (yaw + math.tau / RAYS * np.arange(RAYS)))
    ranges = (np.copysign(HALF_WIDTH, rays.imag) - place.imag) / (rays.imag + 1e-12)
    for other in others:
        seen = (other - place) / rays
        hits = (seen.real > 0) & (np.abs(seen.imag) < RADIUS)
        ranges[hits] = np.minimum(
            ranges[hits], seen.real[hits] - np.sqrt(RADIUS**2 - seen.imag[hits] ** 2)
        )
    return (ranges + np.random.normal(0, 0.01, RAYS)).astype(np.float32)


def add_base(node: Any, name: str, places: dict[str, complex], has_lidar: bool) -> None:
    command, yaw, message, place = Twist(), 0.0, PoseStamped(), places[name]
    message.header.frame_id = "map"
    publisher = node.create_publisher(PoseStamped, f"/{name}/pose", qos_profile_sensor_data)

    def hear(twist: Any) -> None:
        nonlocal command
        command = twist

    def step() -> None:
        nonlocal place, yaw
        place += cmath.rect(PERIOD * command.linear.x, yaw)
        places[name], yaw = place, yaw + PERIOD * command.angular.z
        message.header.stamp = node.get_clock().now().to_msg()
        message.pose.position.x, message.pose.position.y = place.real, place.imag
        message.pose.orientation.z = math.sin(yaw / 2)
        message.pose.orientation.w = math.cos(yaw / 2)
        publisher.publish(message)

    node.create_subscription(Twist, f"/{name}/cmd_vel", hear, 1)
    node.create_timer(PERIOD, step)
    if not has_lidar:
        return
    scan = LaserScan(angle_increment=math.tau / RAYS, range_min=0.05, range_max=30.0)
    scan.intensities = [1.0] * RAYS
    scans = node.create_publisher(LaserScan, f"/{name}/scan", qos_profile_sensor_data)

    def sweep() -> None:
        others = [other for key, other in places.items() if key != name]
        scan.header.stamp = node.get_clock().now().to_msg()
        scan.ranges = array("f", ranges_from(place, yaw, others).tobytes())
        scans.publish(scan)

    node.create_timer(SCAN_PERIOD, sweep)


def main() -> None:
    rclpy.init()
    node, names = rclpy.create_node("bases"), [word for word in sys.argv[1:] if word != "--lidars"]
    places = dict(
        zip(names, (slots("circle", len(names), 1.0) @ [1, 1j] - 0.1).tolist(), strict=True)
    )
    for name in names:
        add_base(node, name, places, "--lidars" in sys.argv)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
