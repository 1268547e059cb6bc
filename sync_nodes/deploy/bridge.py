"""The configuration of ros_gz_bridge, for a fleet in a Gazebo world of the user's own."""

from __future__ import annotations

from collections.abc import Sequence

import yaml

from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.settings.common import resolved
from sync_nodes.wire.cdr import KINDS
from sync_nodes.wire.scan import LASER_SCAN

FILE = "ros_gz_bridge.yaml"
_HEADING = f"""\
# ros2 run ros_gz_bridge parameter_bridge --ros-args -p config_file:={FILE}
# Give each model in Gazebo these topics, or change each gz_topic_name to the one that it has.
"""
_IN_GAZEBO = {
    "rosgraph_msgs/msg/Clock": "Clock",
    "nav_msgs/msg/Odometry": "Odometry",
    "geometry_msgs/msg/PoseStamped": "Pose",
    "geometry_msgs/msg/PoseWithCovarianceStamped": "PoseWithCovariance",
    "geometry_msgs/msg/TransformStamped": "Pose",
    "geometry_msgs/msg/Twist": "Twist",
    "geometry_msgs/msg/TwistStamped": "Twist",
    LASER_SCAN: "LaserScan",
}


def bridge_file(members: Sequence[AgentSettings], root: str) -> str | None:
    """Return its text; None unless they are external robots that take a twist."""
    rows = [_row("/clock", "/clock", "rosgraph_msgs/msg/Clock")]
    for member in members:
        plant, name = member.plant, member.name
        if not (isinstance(plant, RobotSettings) and plant.external):
            return None
        poses, commands = plant.incoming(), plant.at_the_base()
        if commands.kind not in KINDS:
            return None
        topics = [(commands.topic, "cmd_vel", KINDS[commands.kind].type)]
        if poses.kind in KINDS:  # TF comes from a localizer on the ROS side
            own = "odom" if poses.kind == "odometry" else "pose"
            topics.append((poses.topic, own, KINDS[poses.kind].type))
        if member.obstacles:
            topics.append((member.obstacles.topic, "scan", LASER_SCAN))
        for topic, own, kind in topics:
            rows.append(_row(resolved(topic, f"{root}/{name}"), f"/{name}/{own}", kind))
    return _HEADING + str(yaml.safe_dump(rows, sort_keys=False))


def _row(ros_topic: str, gazebo_topic: str, kind: str) -> dict[str, str]:
    return {
        "ros_topic_name": ros_topic,
        "gz_topic_name": gazebo_topic,
        "ros_type_name": kind,
        "gz_type_name": f"gz.msgs.{_IN_GAZEBO[kind]}",
        "direction": "ROS_TO_GZ" if "Twist" in kind else "GZ_TO_ROS",
    }
