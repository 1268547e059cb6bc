"""A real robot: poses in, velocities out, and the reasons to refuse a pose."""

from __future__ import annotations

from sync_nodes.agent.group import Group
from sync_nodes.control import Array
from sync_nodes.control.pose import PoseTrack
from sync_nodes.plants.robot import Robot
from sync_nodes.ros.bodies import ExternalBody
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.cdr import NANOSECONDS, Reading

_TRUSTED_STAMP = NANOSECONDS // 4  # a pose stamped further than this from now is dated on receipt


class RobotBody(ExternalBody):
    """A base that gives poses and takes Twist or TwistStamped."""

    def __init__(self, node: FleetNode, robot: Robot) -> None:
        super().__init__(node, len(robot.channels))
        self._robot = robot
        self._track = PoseTrack(len(robot.channels), node.settings.odom_origin)
        self._wrong_frame: str | None = None
        self._jump: str | None = None
        self._enabled = False

    def sense(self, group: Group, stamp: int, enabled: bool) -> bool:
        self._enabled = enabled
        if self._wrong_frame or self._jump or not self._source.is_fresh():
            return False
        group.x = self._track.at(stamp / NANOSECONDS)[None]
        return True

    def act(self, group: Group, command: Array, disturbance: Array) -> None:
        limited = group.limit(command + disturbance)
        self._command = self._robot.twist(group.x, limited, group.period)[0].tolist()

    def acknowledge(self) -> None:
        self._jump = None

    def trouble(self) -> str | None:
        return self._jump or self._wrong_frame or super().trouble()

    def _on_reading(self, reading: Reading | None) -> None:
        if reading is not None:
            self._wrong_frame = self._frame_fault(reading.frame_name)
            self._follow(reading)
        if reading is None or self._jump:
            self.stop()

    def _follow(self, reading: Reading) -> None:
        plant, now = self._plant, self._node.now()
        stamp = reading.stamp if abs(reading.stamp - now) < _TRUSTED_STAMP else now
        distance, turn, seconds = self._track.add(stamp / NANOSECONDS, reading.values)
        seconds = min(seconds, plant.measurement_timeout)  # after that the robot was stopped
        # Twice the limits, since a disturbance may carry the robot as fast as its wheels do.
        if (
            distance > plant.max_jump + 2 * plant.max_speed * seconds
            or turn > plant.max_yaw_jump + 2 * plant.get("max_turn_rate", 2.0) * seconds
        ):
            self._track.break_line()
            if self._enabled:  # a disabled robot may be carried about, or localized anew
                self._jump = (
                    f"the pose jumped by {distance:.2f} m and {turn:.2f} rad; check the "
                    "localization, then publish false and true on fleet/enable"
                )

    def _frame_fault(self, frame: str) -> str | None:
        settings, shared = self._node.settings, self._plant.frame
        if settings.odom_origin:
            return None
        if shared:
            return (
                None
                if frame == shared.strip("/")
                else f"poses come in frame '{frame}', not plant.frame '{shared}'"
            )
        if frame and "odom" not in frame.lower() and settings.name not in frame.split("/")[:-1]:
            return None
        return (
            f"poses come in frame '{frame}', which starts at each robot's own (0, 0, 0); give "
            "each robot an odom_origin, or set plant.frame if the frame is shared"
        )
