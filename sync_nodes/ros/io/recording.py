"""The monitor's recording: a bag while the fleet runs, then the summary and the plots."""

from __future__ import annotations

import contextlib
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from sync_nodes import folders
from sync_nodes.bags.requirements import require_rosbags
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.scenario.parameters import MonitorSettings
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.cdr import JOINT_STATE, JOINT_TRAJECTORY, KINDS, TF_MESSAGE, write_string
from sync_nodes.wire.formats import FORMATION, RUN, SCENARIO, SYNC_ERROR
from sync_nodes.wire.run import Run

if TYPE_CHECKING:
    from sync_nodes.bags.recorder import Recorder

_EXTRA_TYPES = {
    "std_msgs/msg/Bool",
    "std_msgs/msg/Empty",
    "std_msgs/msg/String",
    JOINT_STATE,
    JOINT_TRAJECTORY,
    TF_MESSAGE,
    *(kind.type for kind in KINDS.values()),
}
_COMMANDS = "/Twist", "/TwistStamped", "/Float64", "/Float64MultiArray", "/Bool", "/Empty"


class Recording:
    """Does nothing if the node has no `out`."""

    def __init__(self, node: FleetNode[MonitorSettings]) -> None:
        self._node, settings = node, node.settings
        self._recorder: Recorder | None = None
        self._awaited = list(dict.fromkeys(map(node.fleet_topic, settings.record)))
        self.lockstep_stamp = 0
        self._described = self._has_warned = self._has_commands = False
        if settings.out:
            require_rosbags()
            from sync_nodes.bags import recorder

            self._folder = folders.claim(
                Path(settings.out).expanduser(), (folders.BAG, *folders.RESULTS)
            )
            self._recorder = recorder.Recorder(self._folder / folders.BAG, settings.storage)

    @property
    def error(self) -> str | None:
        """Why the recording has stopped, if it has."""
        return self._recorder.error if self._recorder else None

    def add(self, topic: str, kind: str, profile: Any) -> None:
        """Announce a topic that `write` will be given."""
        if self._recorder:
            self._recorder.add_topic(
                topic,
                kind,
                reliable=profile.reliability == ReliabilityPolicy.RELIABLE,
                latched=profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )

    def follow(self, topic: str, kind: str, profile: Any, offered: Any = None) -> None:
        """Subscribe to a topic only to record it."""
        if self._recorder:
            self.add(topic, kind, offered or profile)
            self._has_commands |= kind.endswith(_COMMANDS)
            self._node.listen(
                message_class(kind), topic, lambda raw: self.write(topic, raw), profile
            )

    def write(self, topic: str, raw: bytes, arrival: int = 0) -> None:
        """Record a message, dated on receipt; in lockstep, by the fleet's own time."""
        if self._recorder:
            node = self._node
            stamp = self.lockstep_stamp if node.settings.lockstep else arrival or node.now()
            if not self._described:
                self._describe(self._recorder, stamp)
            self._recorder.write(topic, stamp, raw)

    def poll(self) -> None:
        """Take up the further topics that have found a publisher."""
        if not (self._recorder and self._node.now()):  # no message may be dated before /clock
            return
        for topic in list(self._awaited):
            for info in self._node.get_publishers_info_by_topic(topic)[:1]:
                self._awaited.remove(topic)
                said_once = topic.endswith(("_static", FORMATION))
                with contextlib.suppress(ImportError):
                    if info.topic_type in _EXTRA_TYPES:
                        self.follow(
                            topic,
                            info.topic_type,
                            qos.STATIC if said_once else qos.STATE,
                            info.qos_profile,
                        )
                        continue
                self._node.complain(
                    topic, f"not recording {topic}: {info.topic_type} is not supported"
                )
        is_overdue = self._node.has_waited(self._node.settings.discovery_timeout)
        if is_overdue and not self._has_warned:
            self._has_warned = True
            if unseen := self._unseen():
                self._node.complain("unseen", f"nothing publishes {some_of(unseen)} yet")

    def _unseen(self) -> list[str]:
        """The operator's topics may never be used, and of the topics of TF any one will do."""
        wanted = list(map(self._node.fleet_topic, self._node.settings.record))
        has_tf = any(topic.endswith("/tf") and topic not in self._awaited for topic in wanted)
        optional = ("/tf_static", *["/tf"] * has_tf)
        orders = self._node.fleet_topic("fleet/")
        return [t for t in self._awaited if not (t.startswith(orders) or t.endswith(optional))]

    def close(self) -> dict[str, Any] | None:
        """Close the bag, and analyse whatever is in it. Return the summary."""
        if self._recorder is None:
            return None
        self._recorder.close()
        if self._has_commands:
            bag = shlex.quote(str(self._folder / folders.BAG))
            errors = self._node.fleet_topic(SYNC_ERROR)
            self._node.warn(
                "the bag holds commands, so replaying all of it can move real machines. This "
                f"cannot: ros2 bag play {bag} --topics {errors}"
            )
        from sync_nodes.analysis import files
        from sync_nodes.api import analyze

        result = analyze(self._folder / folders.BAG)
        if self.error:
            result.summary["warnings"].append(self.error)
        if unseen := self._unseen():
            result.summary["warnings"].append(f"never appeared, so not recorded: {some_of(unseen)}")
        files.save(result, self._folder, gif=self._node.settings.gif)
        return result.summary

    def _describe(self, recorder: Recorder, stamp: int) -> None:
        self._described = True
        settings = self._node.settings
        run = Run(
            title=settings.title,
            agents=settings.agents,
            duration=settings.duration,
            stopped=settings.stopped,
            lockstep=settings.lockstep,
            positions=settings.positions,
            ground_truth=settings.ground_truth,
            units=settings.units,
        )
        for name, text in ((RUN, run.encode()), (SCENARIO, settings.scenario)):
            topic = self._node.fleet_topic(name)
            recorder.add_topic(topic, "std_msgs/msg/String", reliable=True, latched=True)
            recorder.write(topic, stamp, write_string(text))
