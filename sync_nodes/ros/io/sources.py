"""Listening to the user's own topics, and saying why one is silent."""

from __future__ import annotations

import importlib
from typing import Any

from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Reason, Stop
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import KINDS


def message_class(name: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), kind)


class Source:
    """Subscribes to a topic for a feed."""

    def __init__(self, node: FleetNode[Any], feed: Feed, topic: str) -> None:
        self._node, self._feed = node, feed
        self._type = KINDS[feed.source.kind].type
        feed.topic = node.listen(
            message_class(self._type), topic, lambda raw: feed.hear(raw, node.moment()), qos.SENSOR
        ).topic_name

    def poll(self) -> None:
        """While the feed has nothing fresh, tell it what the ROS graph shows."""
        feed = self._feed
        if feed.is_fresh(self._node.moment()):
            return
        types = {info.topic_type for info in self._node.get_publishers_info_by_topic(feed.topic)}
        if not types:
            feed.silence = Stop(Reason.NO_PUBLISHER, f"no publisher on {feed.topic}")
        elif self._type not in types:
            feed.silence = Stop(
                Reason.WRONG_TYPE,
                f"wrong type on {feed.topic}: it carries {min(types)}, but {feed.source.setting} "
                f"asks for {self._type}",
            )
        else:
            feed.silence = None
