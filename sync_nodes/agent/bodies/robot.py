"""A real robot: poses in, velocities out, and the reasons to refuse a pose."""

from __future__ import annotations

from collections.abc import Sequence

from sync_nodes.agent.bodies.base import Send
from sync_nodes.agent.bodies.external import ExternalBody
from sync_nodes.agent.clock import Now
from sync_nodes.agent.states import Reason, Stop
from sync_nodes.control import Array
from sync_nodes.control.pose import PoseTrack
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import NANOSECONDS, Reading

_TRUSTED_STAMP = NANOSECONDS // 4  # a pose stamped further than this from now is dated on receipt


class RobotBody(ExternalBody):
    """A base that gives poses and takes a twist."""

    def __init__(self, settings: AgentSettings, robot: Robot, send: Send) -> None:
        super().__init__(settings, robot, send)
        self._settings, self._robot = settings, robot
        self._zero = self._command = [0.0] * 4
        self._track = PoseTrack(len(robot.channels), settings.odom_origin)
        self._wrong_frame: Stop | None = None
        self._jump: Stop | None = None
        self._enabled = False

    def sense(self, stamp: int, now: Now, enabled: Sequence[bool]) -> None:
        self._enabled = enabled[0]
        if self.feed.is_fresh(now) and not (self._wrong_frame or self._jump):
            self.x = self._track.at(stamp / NANOSECONDS)[None]

    def observe(self, step: int, now: Now) -> Array:
        return self.plant.output(self.x)

    def fault(self, agent: int, now: Now) -> Stop | None:
        return self._jump or self._wrong_frame or super().fault(agent, now)

    def acknowledge(self, agent: int) -> None:
        self._jump = None

    def _shaped(self, command: Array) -> list[float]:
        return self._robot.twist(self.x, command, self.period)[0].tolist()

    def _on_reading(self, reading: Reading | None, now: Now) -> None:
        if reading is not None:
            words = self._frame_fault(reading.frame_name)
            self._wrong_frame = Stop(Reason.WRONG_FRAME, words) if words else None
            self._follow(reading, now)
        if reading is None or self._jump:
            self.halt(0, now)

    def _follow(self, reading: Reading, now: Now) -> None:
        plant = self._robot.settings
        stamp = reading.stamp if abs(reading.stamp - now.ros) < _TRUSTED_STAMP else now.ros
        distance, turn, seconds = self._track.add(stamp / NANOSECONDS, reading.values)
        seconds = min(seconds, plant.measurement_timeout)  # after that the robot was stopped
        # Twice the limits, since a disturbance may carry the robot as fast as its wheels do.
        if (
            distance > plant.max_jump + 2 * plant.max_speed * seconds
            or turn > plant.max_yaw_jump + 2 * self._robot.max_turn_rate * seconds
        ):
            self._track.break_line()
            if self._enabled:  # a disabled robot may be carried about, or localized anew
                self._jump = Stop(
                    Reason.POSE_JUMP,
                    f"the pose jumped by {distance:.2f} m and {turn:.2f} rad; check the "
                    "localization, then publish false and true on fleet/enable",
                )

    def _frame_fault(self, frame: str) -> str | None:
        settings, shared = self._settings, self._robot.settings.frame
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
