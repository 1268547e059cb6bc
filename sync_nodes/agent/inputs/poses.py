"""One robot's pose messages: placed in the shared frame and in time, or refused."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.inputs.pose_clock import PoseClock
from sync_nodes.agent.inputs.tf_feed import TfFeed
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.control.pose import facing
from sync_nodes.control.rounding import rounded
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import Reading

_UPRIGHT = math.cos(math.radians(45))


class PoseReader:
    """Calls `on_pose` with each pose that can be true and its age; `on_bad_pose` for any other."""

    def __init__(
        self,
        settings: AgentSettings,
        vehicle: Vehicle,
        on_pose: Callable[[Pose, float, Now], None],
        on_bad_pose: Callable[[Now], None],
    ) -> None:
        self.feed = Feed(vehicle.settings.incoming(), 0, on_reading=self._hear)
        if self.feed.source.kind == "tf":
            frame = vehicle.settings.frame or (None if settings.odom_origin else "map")
            self.feed = TfFeed(
                vehicle.settings, settings.name, frame, not settings.neighbours, self._hear
            )
        self._settings, self._vehicle = settings, vehicle
        self._on_pose, self._on_bad_pose = on_pose, on_bad_pose
        x, y, self._origin_yaw = settings.odom_origin or (0.0, 0.0, 0.0)
        self._origin, self._turn = complex(x, y), cmath.rect(1, self._origin_yaw)
        self._flies = len(vehicle.channels) > 2
        self._refusal: Stop | None = None
        self.clock = PoseClock(
            self.feed.source.timeout, settings.use_sim_time, not settings.motion_tolerance
        )

    def fault(self, now: Now) -> Stop | None:
        """Explain why there is no pose to drive by."""
        return self.feed.fault(now) or self._refusal

    def refuse_as_late(self) -> None:
        """Stop taking the stamps' offset for a wrong clock."""
        age = self.clock.doubt
        self.clock.refute()
        self._refusal = self._too_old(age)

    def warning(self) -> str | None:
        """Say so if the stamps cannot be trusted."""
        if not self.clock.is_wrong:
            return None
        offset = rounded(self.clock.offset, 2)
        when, late = ("ago", ", or they are that late") if offset > 0 else ("ahead", "")
        return (
            f"poses on {self.feed.topic} are stamped {abs(offset):g} s {when}: "
            f"their clock is wrong{late}. They are dated on receipt; synchronize the clocks"
        )

    def _hear(self, reading: Reading | None, now: Now) -> None:
        age = None if reading is None else self.clock.age(reading.stamp, now)
        if reading is not None and age is None:
            return
        self._refusal = reading and (
            self._wrong_frame(reading.frame_name)
            or self._impossible(*reading.values[3:])
            or self._too_old(age or 0.0)
        )
        if reading is None or self._refusal:
            self._on_bad_pose(now)
            return
        x, y, z, *quaternion = reading.values
        yaw = math.atan2(*facing(*quaternion)) + self._origin_yaw
        self._on_pose(
            Pose(self._origin + self._turn * complex(x, y), z * self._flies, yaw), age or 0.0, now
        )

    def _too_old(self, age: float) -> Stop | None:
        if age < self.feed.source.timeout:
            return None
        message = f"stale: poses on {self.feed.topic} arrive about {float(f'{age:.1g}'):g} s late"
        advice = "check the network"
        if self.clock.may_be_mistaken:
            advice += ", or if their clock is to blame, publish false and true on fleet/enable"
        return Stop(Reason.STALE, f"{message}, with stamps that run on; {advice}")

    def _impossible(self, x: float, y: float, z: float, w: float) -> Stop | None:
        squared = x * x + y * y + z * z + w * w
        if squared < 1e-4:
            message = "as a tracker sends for a body that it cannot see"
            return Stop(Reason.BAD_VALUE, f"a zero quaternion on {self.feed.topic}, {message}")
        if not self._flies and 1 - 2 * (x * x + y * y) / squared < _UPRIGHT:
            return Stop(
                Reason.TILTED,
                f"by {self.feed.topic}, the robot's up axis is not z: it has tipped over, or the "
                "poses are y-up or z-down; set the tracker to z-up",
            )
        return None

    def _wrong_frame(self, frame: str) -> Stop | None:
        settings, shared = self._settings, self._vehicle.settings.frame
        if settings.odom_origin or (shared and frame == shared.strip("/")):
            return None
        if shared:
            message = f"poses come in frame '{frame}', not plant.frame '{shared}'"
            return Stop(Reason.WRONG_FRAME, message)
        if frame and "odom" not in frame.lower() and settings.name not in frame.split("/")[:-1]:
            return None
        return Stop(
            Reason.WRONG_FRAME,
            f"poses come in frame '{frame}', which usually starts at each robot's own (0, 0, 0); "
            "if so give each robot an odom_origin. If the poses are the world's, as in Gazebo "
            "Classic, that origin is [0, 0, 0]; or set plant.frame, if all frames have one name",
        )
