"""Listening to the user's own topics, and saying why one is silent."""

from __future__ import annotations

import importlib
from functools import partial
from typing import Any

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.inputs.mount import Mounts
from sync_nodes.agent.inputs.tf_feed import TfFeed
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.errors import SettingsError
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.polled import PolledSubscriptions
from sync_nodes.wire.cdr import TF_MESSAGE


def message_class(name: str) -> Any:
    """Return the class of a type such as `nav_msgs/msg/Odometry`."""
    package, _, kind = name.rpartition("/")
    return getattr(importlib.import_module(package.replace("/", ".")), kind)


class Source:
    """Subscribes to a topic for a feed. If it is `polled`, its messages wait there."""

    def __init__(
        self,
        node: FleetNode[Any],
        feed: Feed,
        topic: str,
        polled: PolledSubscriptions | None = None,
        waiting: Any = qos.MEASURED,
    ) -> None:
        self._node, self._feed = node, feed
        if isinstance(feed, TfFeed):
            self._type, self._topics = TF_MESSAGE, _follow_tf(node, feed)
            feed.topic = " or ".join(self._topics)
            return
        self._type = feed.message_type
        polled, profile = (
            (polled, waiting) if polled else (PolledSubscriptions(node, is_urgent=True), qos.SENSOR)
        )
        feed.topic = polled.listen(message_class(self._type), topic, feed.hear, profile)
        self._topics = [feed.topic]

    def poll(self) -> None:
        """While the feed has nothing fresh, tell it what the ROS graph shows."""
        feed = self._feed
        if feed.is_fresh(self._node.moment()):
            return
        infos = map(self._node.get_publishers_info_by_topic, self._topics)
        types = {info.topic_type for each in infos for info in each}
        if not types:
            feed.silence = Stop(Reason.NO_PUBLISHER, f"no publisher on {feed.topic}{self._hint()}")
        elif self._type not in types:
            feed.silence = Stop(
                Reason.WRONG_TYPE,
                f"wrong type on {feed.topic}: it carries {min(types)}, but {feed.source.setting} "
                f"asks for {self._type}",
            )
        else:
            feed.silence = None

    def _hint(self) -> str:
        """A driver may add its own name to a namespace that has it, as MAVROS does from 2.15 on."""
        parts = self._topics[0].split("/")
        for k in range(1, len(parts) - 1):
            if self._node.count_publishers(doubled := "/".join([*parts[: k + 1], *parts[k:]])):
                return f", but one on {doubled}; leave '{parts[k]}' out of the driver's namespace"
        return ""


def follow_mounts(node: FleetNode[Any], mounts: Mounts) -> None:
    """Subscribe to the static transforms, the robot's own and the shared ones, if ROS can."""
    try:
        kind = message_class(TF_MESSAGE)
    except ImportError:
        mounts.hears_tf = False
        return
    for topic in ("tf_static", "/tf_static"):
        hear = partial(mounts.hear_transforms, is_own=topic == "tf_static")
        node.listen(kind, topic, hear, qos.STATIC)


def _follow_tf(node: FleetNode[Any], feed: TfFeed) -> list[str]:
    """Subscribe to a robot's own TF and the shared one. Return the topics that are not static."""
    try:
        kind = message_class(TF_MESSAGE)
    except ImportError as error:
        raise SettingsError("plant.pose_type: tf needs the ROS package tf2_msgs") from error

    def listen(topic: str, is_own: bool) -> str:
        is_static = topic.endswith("_static")

        def hear(raw: bytes) -> None:
            feed.hear_transforms(raw, node.moment(), is_static=is_static, is_own=is_own)

        return str(
            node.listen(kind, topic, hear, qos.STATIC if is_static else qos.STATE).topic_name
        )

    return [listen(topic, k < 2) for k, topic in enumerate(feed.source.all_topics)][::2]
