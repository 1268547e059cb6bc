"""A differential-drive base on real topics, which keeps its last command for ever."""

import math
import time

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from support.lab import wait_for


class Base:
    """With `rolls=False` it stays where it is, so that its agent never stops pushing."""

    def __init__(
        self,
        lab,
        name,
        pose,
        *,
        rolls=False,
        frame="map",
        kind=Odometry,
        command=Twist,
        command_qos=100,
        slip=0.0,
        topic="odom",
    ):
        self.pose, self.frame, self.silent = list(pose), frame, False
        self.commands, self.twists = [], []
        self._rolls, self._slip, self._kind, self._node = rolls, slip, kind, lab.node
        self._last = time.monotonic()
        self._out = lab.node.create_publisher(kind, f"/{name}/{topic}", qos_profile_sensor_data)
        if command:
            lab.node.create_subscription(command, f"/{name}/cmd_vel", self._hear, command_qos)
        lab.node.create_timer(1 / 31, self._publish)

    def _hear(self, message):
        self._roll()
        self.twists.append(twist := getattr(message, "twist", message))
        self.commands.append((twist.linear.x, twist.angular.z))

    def _roll(self):
        now = time.monotonic()
        seconds, self._last = now - self._last, now
        if self._rolls and self.commands:
            speed, turn = self.commands[-1]
            self.pose[0] += (speed + self._slip) * math.cos(self.pose[2]) * seconds
            self.pose[1] += (speed + self._slip) * math.sin(self.pose[2]) * seconds
            self.pose[2] += turn * seconds

    def _publish(self):
        self._roll()
        message = self._kind()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = self.frame
        pose = message.pose if self._kind is PoseStamped else message.pose.pose
        pose.position.x, pose.position.y = map(float, self.pose[:2])
        pose.orientation.z = math.sin(self.pose[2] / 2)
        pose.orientation.w = math.cos(self.pose[2] / 2)
        if not self.silent:
            self._out.publish(message)

    def wait_until_driven(self):
        start = len(self.commands)
        wait_for(lambda: any(map(any, self.commands[start:][-1:])), "a command to move")

    def wait_until_stopped(self, repeats=1):
        wait_for(lambda: self.commands[-repeats:] == [(0, 0)] * repeats, "zero velocity")
