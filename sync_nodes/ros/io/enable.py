"""The fleet's on and off switch."""

from __future__ import annotations

from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from sync_nodes.agent.agent import Agent
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.formats import ENABLE


class EnableTopic:
    """Follows fleet/enable, whatever QoS its publishers use."""

    def __init__(self, node: FleetNode[Any], agent: Agent) -> None:
        self._node, self._agent = node, agent
        self._kinds: set[tuple[Any, Any]] = set()
        self._topic = self._subscribe(ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE)

    def poll(self) -> None:
        """Also hear best-effort publishers, and what a latched one said before we came."""
        for info in self._node.get_publishers_info_by_topic(self._topic):
            kind = info.qos_profile.reliability, info.qos_profile.durability
            if kind[0] == ReliabilityPolicy.BEST_EFFORT:
                self._subscribe(kind[0], DurabilityPolicy.VOLATILE)
            # Once anything has been heard, an older latched word must not overrule it.
            elif (
                kind[1] == DurabilityPolicy.TRANSIENT_LOCAL
                and not self._agent.supervisor.has_heard_operator
            ):
                self._subscribe(*kind)

    def _subscribe(self, reliability: Any, durability: Any) -> str:
        topic = self._node.fleet_topic(ENABLE)
        if (reliability, durability) in self._kinds:
            return topic
        self._kinds.add((reliability, durability))
        latched = durability == DurabilityPolicy.TRANSIENT_LOCAL

        def hear(message: Any) -> None:
            self._agent.hear_enable(message.data, self._node.moment(), latched)

        profile = QoSProfile(
            depth=1 if latched else 10, reliability=reliability, durability=durability
        )
        return str(self._node.listen(Bool, topic, hear, profile, raw=False).topic_name)
