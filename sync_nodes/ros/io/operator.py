"""The operator's topics: enable, the heartbeat, the keys, the shape, and clearing a robot."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Empty, String

from sync_nodes.agent.agent import Agent
from sync_nodes.ros.io.sources import Source
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import read_bool
from sync_nodes.wire.formats import CLEAR, ENABLE, FORMATION, HEARTBEAT, ORDER

_DEPTH = 10
_ATTENTION = 1.0  # s after a message on fleet/order


class OperatorTopics:
    """Follows fleet/enable, whatever QoS its publishers use."""

    def __init__(self, node: FleetNode[Any], agent: Agent) -> None:
        self._node, self._agent = node, agent
        self._kinds: set[tuple[Any, Any]] = set()
        self._subscriptions: list[tuple[Callable[..., Any], Callable[[bytes], None]]] = []
        self._topic = self._subscribe(ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE)
        settings, self._called_at = agent.settings, -math.inf
        if not settings.lockstep:
            node.listen(String, node.fleet_topic(ORDER), self._on_order, qos.PLAIN, raw=False)
        if settings.safety.operator_timeout:
            node.listen(Empty, node.fleet_topic(HEARTBEAT), self._on_heartbeat, qos.SENSOR)
        if agent.pipeline.shares_its_stops:
            node.listen(String, node.fleet_topic(CLEAR), self._on_clear, qos.PLAIN, raw=False)
        if len(agent.machine.plant.channels) > 1 and not (settings.lockstep or settings.has_joints):
            node.listen(JointState, node.fleet_topic(FORMATION), agent.hear_reshape, qos.STATIC)
        if agent.pipeline.reference and settings.is_pinned and not settings.lockstep:
            keys = agent.pipeline.reference.keys
            Source(node, keys, node.fleet_topic(keys.topic))

    @property
    def has_a_client(self) -> bool:
        """Whether a client waits for something, and so wants frequent reports."""
        return time.monotonic() < self._called_at + _ATTENTION

    def _on_order(self, message: Any) -> None:
        self._called_at = time.monotonic()
        self._agent.hear_order(message.data)

    def _on_heartbeat(self, _: bytes) -> None:
        self._agent.operator.hear_heartbeat(self._node.moment())

    def _on_clear(self, message: Any) -> None:
        self._agent.hear_clear(message.data, self._node.moment())

    def take_waiting(self) -> None:
        """Take what waits on fleet/enable, ahead of all that a busy executor has queued."""
        for take, hear in self._subscriptions:
            for _ in range(_DEPTH):
                if (taken := take(Bool, True)) is None:
                    break
                hear(taken[0])

    def poll(self) -> None:
        """Also hear best-effort publishers, and what a latched one said before we came."""
        for info in self._node.get_publishers_info_by_topic(self._topic):
            kind = info.qos_profile.reliability, info.qos_profile.durability
            if kind[0] == ReliabilityPolicy.BEST_EFFORT:
                self._subscribe(kind[0], DurabilityPolicy.VOLATILE)
            # Once anything has been heard, an older latched message must not overrule it.
            elif (
                kind[1] == DurabilityPolicy.TRANSIENT_LOCAL and not self._agent.operator.has_spoken
            ):
                self._subscribe(*kind)

    def _subscribe(self, reliability: Any, durability: Any) -> str:
        topic = self._node.fleet_topic(ENABLE)
        if (reliability, durability) in self._kinds:
            return topic
        self._kinds.add((reliability, durability))
        latched = durability == DurabilityPolicy.TRANSIENT_LOCAL

        def hear(raw: bytes) -> None:
            self._agent.hear_enable(read_bool(raw), self._node.moment(), latched)

        profile = QoSProfile(
            depth=1 if latched else _DEPTH, reliability=reliability, durability=durability
        )
        subscription = self._node.listen(Bool, topic, hear, profile)
        self._subscriptions.append((subscription.handle.take_message, hear))
        return str(subscription.topic_name)
