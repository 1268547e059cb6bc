"""The baseline: rclpy nodes that move an agent's bytes on an agent's topics, and compute nothing.

Arguments: a file with one output message, the ring's size, the first and last-plus-one node to
host, the rate, `robot` or `integrator`, and `executor` or `loop`. On the `loop` it wakes only
once a tick, as agents do.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from sensor_msgs.msg import JointState

from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.host import fastest_executor
from sync_nodes.ros.runtime.transport import avoid_shared_memory
from sync_nodes.wire.cdr import write_twist


def bare(number: int, size: int, output: bytes, is_robot: bool) -> tuple[Any, Callable[[], None]]:
    node = rclpy.create_node("bare", namespace=f"r{number + 1}")
    sends = [(node.create_publisher(JointState, "output", qos.NEIGHBOUR), output)]
    for other in ((number - 1) % size, (number + 1) % size):
        node.create_subscription(
            JointState, f"/r{other + 1}/output", lambda _: None, qos.NEIGHBOUR, raw=True
        )
    if is_robot:
        sends.append((node.create_publisher(Twist, "cmd_vel", qos.COMMAND), write_twist([0.0] * 4)))
        node.create_subscription(PoseStamped, "pose", lambda _: None, qos.SENSOR, raw=True)
    else:
        node.create_subscription(JointState, "disturbance", lambda _: None, qos.AHEAD, raw=True)

    def tick() -> None:
        for publisher, message in sends:
            publisher.publish(message)

    return node, tick


def on_executor(nodes: list[tuple[Any, Callable[[], None]]], period: float) -> None:
    executor = fastest_executor()
    time.sleep(-time.time() % period)  # tick together, as the agents do
    for node, tick in nodes:
        node.create_timer(period, tick)
        executor.add_node(node)
    while rclpy.ok():
        executor.spin_until_future_complete(rclpy.Future(), 60.0)


def on_loop(nodes: list[tuple[Any, Callable[[], None]]], period: float) -> None:
    takes = [
        [(each.handle.take_message, each.msg_type) for each in node.subscriptions]
        for node, _ in nodes
    ]
    while rclpy.ok():
        time.sleep(-time.time() % period)
        for (_, tick), own in zip(nodes, takes, strict=True):
            for take, kind in own:
                while take(kind, True):
                    pass
            tick()


def main() -> None:
    output, (size, first, stop, rate) = Path(sys.argv[1]).read_bytes(), map(int, sys.argv[2:6])
    if is_robot := sys.argv[6] == "robot":
        avoid_shared_memory()
    rclpy.init()
    nodes = [bare(number, size, output, is_robot) for number in range(first, stop)]
    {"executor": on_executor, "loop": on_loop}[sys.argv[7]](nodes, 1 / rate)


if __name__ == "__main__":
    main()
