"""Sending commands to whatever is the plant, in the type that it takes."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Float64, Float64MultiArray

from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.plants.settings import Outgoing
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import KINDS, write_twist

_UNLIMITED = 10**18  # nanoseconds
_ONLOOKERS = ("watchdog", "monitor", "rosbag2_recorder")
# Discovery may find a subscription before its node's name. One that stays nameless is no ROS node.
_NAMELESS = ("_NODE_NAME_UNKNOWN_", "_CREATED_BY_BARE_DDS_APP_")
_NAMING = 5.0  # seconds


def _unmet_demand(profile: Any) -> str | None:
    """rclpy's own check takes a discovered "no deadline", which is a huge one, for a demand."""
    if profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
        return "transient local durability; a stored command would be unsafe, so use volatile"
    for policy in ("deadline", "liveliness_lease_duration"):
        if 0 < getattr(profile, policy).nanoseconds < _UNLIMITED:
            return f"a {policy}, which we do not offer"
    return None


class Commands:
    """Publishes (vx, vy, vz, yaw rate) to a robot, or one value a channel to any other plant."""

    def __init__(self, node: FleetNode[Any], outgoing: Outgoing) -> None:
        self._node, self._outgoing, self._kind = node, outgoing, outgoing.kind
        self._type = KINDS[self._kind].type if self._kind in KINDS else self._kind
        self._publisher = node.create_publisher(
            message_class(self._type), outgoing.topic, qos.COMMAND
        )
        self.topic: str = self._publisher.topic_name
        self._found_at: dict[bytes, float] = {}

    def send(self, values: Sequence[float]) -> None:
        """Publish a command, unless it is empty."""
        if values:
            self._publisher.publish(self._message(values))

    def publish(self, message: Any) -> None:
        """Publish a message of an autopilot's own type."""
        self._publisher.publish(message)

    def flush(self) -> None:
        """Wait briefly until the last command has been received."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))

    def fault(self) -> Stop | None:
        """Explain why the plant that listens will not get our commands, if that is so."""
        topic, ours = self.topic, self._type
        reason = None
        for info in self._possible_plants(topic):
            if info.topic_type != ours:
                reason = (
                    f"wrong type on {topic}: {info.node_name} takes {info.topic_type} and gets "
                    f"{ours}; {self._outgoing.other_kind}"
                )
            elif demand := _unmet_demand(info.qos_profile):
                reason = f"incompatible QoS on {topic}: {info.node_name} demands {demand}"
            else:
                return None
        if reason:
            return Stop(Reason.UNREACHABLE, reason)
        return Stop(
            Reason.NO_LISTENER,
            f"nobody listens on {topic}; start the driver, or set plant.command_topic",
        )

    def rivals(self) -> list[str]:
        """Name the other nodes that publish on our topic, but for our own watchdog."""
        node, topic = self._node, self.topic
        if node.count_publishers(topic) < 2:
            return []
        names = [
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for info in node.get_publishers_info_by_topic(topic)
            if info.node_name not in ("watchdog", _NAMELESS[0])
        ]
        if node.full_name in names:  # a second agent of the same name stays
            names.remove(node.full_name)
        return sorted(set(names))

    def _possible_plants(self, topic: str) -> list[Any]:
        now, infos = time.monotonic(), self._node.get_subscriptions_info_by_topic(topic)
        identities = [bytes(info.endpoint_gid) for info in infos]
        self._found_at = {each: self._found_at.get(each, now) for each in identities}
        return [
            info
            for info, each in zip(infos, identities, strict=True)
            if info.node_name not in _ONLOOKERS
            and (info.node_name not in _NAMELESS or now > self._found_at[each] + _NAMING)
        ]

    def _message(self, values: Sequence[float]) -> Any:
        if self._kind == "float64":
            return Float64(data=values[0])
        if self._kind == "float64_multi_array":
            return Float64MultiArray(data=values)
        stamped = self._kind == "twist_stamped"
        return write_twist(
            values, (self._node.now(), self._outgoing.frame.encode()) if stamped else None
        )
