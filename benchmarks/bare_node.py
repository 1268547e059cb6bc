"""The baseline: rclpy nodes that only publish and receive an agent's message.

Arguments: the ring's size, the first and last-plus-one node to host, the rate, and `objects` for
ordinary messages or `bytes` to skip even their conversion.
"""

from __future__ import annotations

import sys
import time
from typing import Any

import rclpy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from sync_nodes.control.internal_model import Reject
from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.host import fastest_executor
from sync_nodes.wire.formats import OutputFormat


def bare(number: int, size: int, rate: float, raw: bool) -> tuple[Any, Any]:
    node = rclpy.create_node("bare", namespace=f"r{number}")
    names = OutputFormat(
        ["y"], [PaperSettings(reject=Reject(omega=[1.0])).state_names("y")], rate, [1.0]
    ).names
    message = JointState(name=names, position=[0.5] * len(names))
    payload = serialize_message(message) if raw else message
    publisher = node.create_publisher(JointState, "output", qos.STATE)
    for other in ((number - 1) % size, (number + 1) % size):
        node.create_subscription(
            JointState, f"/r{other}/output", lambda _: None, qos.STATE, raw=raw
        )
    return node, lambda: publisher.publish(payload)


def main() -> None:
    size, first, stop, rate = map(int, sys.argv[1:5])
    rclpy.init()
    executor = fastest_executor()
    nodes = [bare(number, size, rate, sys.argv[5] == "bytes") for number in range(first, stop)]
    time.sleep(-time.time() % (1 / rate))  # tick together, as the agents do
    for node, tick in nodes:
        node.create_timer(1 / rate, tick)
        executor.add_node(node)
    print("ready", flush=True)
    while rclpy.ok():
        executor.spin_until_future_complete(rclpy.Future(), 60.0)


if __name__ == "__main__":
    main()
