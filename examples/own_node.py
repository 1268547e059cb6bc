"""A node of your own, as one robot of a fleet: python own_node.py SCENARIO NAME.

It reads PoseStamped and sends Twist. Put your own robot's messages in their place.
"""

import math
import signal
import sys
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist, Vector3
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos import qos_profile_sensor_data as best_effort
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, String

import sync_nodes

scenario, name = sys.argv[1:3]
controller = sync_nodes.Controller(scenario, name)
rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)  # so that we can still send zero
signal.signal(signal.SIGTERM, signal.default_int_handler)
node = rclpy.create_node("own_node", namespace=name)
commands = node.create_publisher(Twist, "cmd_vel", 1)
output = node.create_publisher(JointState, "output", best_effort)
diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def on_pose(message: Any) -> None:
    at, q, stamp = message.pose.position, message.pose.orientation, message.header.stamp
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    controller.measure((at.x, at.y, yaw), stamp.sec + 1e-9 * stamp.nanosec)


def on_drive(message: Any) -> None:
    controller.drive((message.linear.x, message.linear.y, message.linear.z, message.angular.z))


def on_timer() -> None:
    (vx, vy, vz, turn), message = controller.step()
    commands.publish(Twist(linear=Vector3(x=vx, y=vy, z=vz), angular=Vector3(z=turn)))
    if message:
        output.publish(message)


node.create_subscription(PoseStamped, "pose", on_pose, best_effort)
node.create_subscription(Bool, "/fleet/enable", lambda m: controller.enable(m.data), 10)
node.create_subscription(Empty, "/fleet/heartbeat", lambda _: controller.heartbeat(), best_effort)
node.create_subscription(String, "/fleet/clear", lambda m: controller.clear(m.data), 10)
node.create_subscription(String, "/fleet/order", lambda m: controller.order(m.data), 10)
node.create_subscription(Twist, "/fleet/drive", on_drive, best_effort)
node.create_subscription(
    JointState, "/fleet/formation", lambda m: controller.reshape(m), latched, raw=True
)
for other in controller.neighbours:
    hear = partial(controller.receive, other)
    node.create_subscription(
        JointState, f"/{other}/output", lambda m, f=hear: f(m), best_effort, raw=True
    )
node.create_timer(controller.period / 2, on_timer)
node.create_timer(1.0, lambda: diagnostics.publish(controller.diagnostics()))
try:
    rclpy.spin(node)
except KeyboardInterrupt:
    pass
finally:
    commands.publish(Twist())
    commands.wait_for_all_acked(Duration(seconds=0.5))
