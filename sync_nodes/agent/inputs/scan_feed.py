"""One robot's scans: placed on the robot and in time, or refused."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.inputs.mount import Mount, Mounts
from sync_nodes.agent.inputs.pose_clock import PoseClock
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import MalformedError
from sync_nodes.wire.scan import LASER_SCAN, Scan, read_scan

MOST_RAYS = 10_000  # Slamtec's driver has room for 8,192
_MOST_TURN = 1.05 * math.tau  # rad; some drivers repeat the first ray at the end
_NEARLY_A_TURN = math.radians(300)
_SWEPT = 0.75  # of a sweep; the rest allows for jitter
_MOST_TILT = math.radians(20)
_WAIT_FOR_TF = 2.0  # s from the first scan


class Sweep(NamedTuple):
    """A scan that can be used."""

    scan: Scan
    mount: Mount
    arrival: Now
    age: float  # s from the middle of the sweep to its arrival


class ScanFeed(Feed):
    """Keeps the `newest` scan, and their `count`. Every fault has the reason `no_scan`.

    Args:
        pose_clock: scans may be stamped by the same wrong clock as poses.
    """

    def __init__(self, settings: AgentSettings, pose_clock: PoseClock) -> None:
        assert settings.obstacles is not None
        super().__init__(settings.obstacles.incoming(), 0)
        self.mounts = Mounts(settings)
        self.newest: Sweep | None = None
        self.count = 0
        self._allows_empty, self._pose_clock = settings.obstacles.allow_empty, pose_clock
        self._clock = PoseClock(self.source.timeout, settings.use_sim_time, False)
        self._stamp, self._first_at = 0, math.inf
        self._span: tuple[float, float] | None = None  # the first scan's start and width
        self._drops_rays = False

    @property
    def message_type(self) -> str:
        return LASER_SCAN

    def hear(self, raw: bytes, now: Now) -> None:
        try:
            self.take_scan(read_scan(raw), now)
        except MalformedError:
            self._refuse(Reason.NO_SCAN, "a malformed scan", now)

    def take_scan(self, scan: Scan, now: Now) -> None:
        """Take in a scan's contents."""
        if scan.stamp and scan.stamp == self._stamp:  # a driver that has hung may repeat itself
            return
        self._stamp, self._first_at = scan.stamp, min(self._first_at, now.steady)
        if (age := self._clock.age(scan.stamp, now)) is None:
            return
        mount = self.mounts.of(scan.frame)
        if flaw := self._flaw(scan) or self._lateness(age) or self._misplacement(mount, now):
            self.refusal, self.silence = Stop(Reason.NO_SCAN, f"{self.topic}: {flaw}"), None
            self._heard_at = -math.inf
            return
        # No scan can arrive before its sweep has ended. If it seems to, it is stamped at its end.
        sweep = scan.sweep if scan.sweep < self.source.timeout else 0.0
        to_middle = sweep / 2 if age > _SWEPT * sweep else -sweep / 2
        self.newest = Sweep(self._whole(scan), mount or Mount(), now, age - to_middle)
        self.count += 1
        self.refusal = self.silence = None
        self._heard_at = now.steady

    def fault(self, now: Now) -> Stop | None:
        if (fault := super().fault(now)) is None:
            return None
        if fault.reason is Reason.STALE:
            message = f"no new scan has come on {self.topic} for {self.source.timeout:g} s"
            return Stop(Reason.NO_SCAN, f"{message}; check the lidar and its driver")
        if fault.reason is Reason.NO_PUBLISHER:
            return Stop(Reason.NO_SCAN, f"{fault.message}; start the lidar, or set obstacles.topic")
        return fault._replace(reason=Reason.NO_SCAN)

    def warning(self) -> str | None:
        """Say so if the lidar's place is only assumed."""
        if not self.newest or self.mounts.of(frame := self.newest.scan.frame):
            return None
        guess = "so the lidar is taken to face forward from the robot's centre"
        if not self.mounts.hears_tf:
            return f"TF cannot be read without tf2_msgs, {guess}; set obstacles.mount"
        lack = f"no static transform joins {frame} to {self.mounts.base}"
        return f"{lack}, {guess}; publish one, or set obstacles.mount"

    def _whole(self, scan: Scan) -> Scan:
        """Put back the rays that a driver has dropped from the ends, as they had no return.

        Such a span changes from scan to scan, or else it is nearly a turn and ends on returns.
        """
        span, ends = (scan.angle_min, scan.angle_increment * len(scan.ranges)), scan.ranges[[0, -1]]
        self._span = self._span or span
        self._drops_rays |= math.dist(span, self._span) > abs(scan.angle_increment) / 2
        seems_cut = abs(span[1]) > _NEARLY_A_TURN and all(0 < each < math.inf for each in ends)
        missing = int((math.tau - abs(span[1])) / abs(scan.angle_increment) + 0.5)
        if 0 < missing < MOST_RAYS and (self._drops_rays or (seems_cut and scan.angle_min >= 0)):
            return scan._replace(ranges=np.append(scan.ranges, np.full(missing, np.inf)))
        return scan

    def _flaw(self, scan: Scan) -> str | None:
        rays = len(scan.ranges)
        if not 2 <= rays <= MOST_RAYS:
            return f"a scan has {rays:,} rays, but must have from 2 to {MOST_RAYS:,}"
        span = abs(scan.angle_increment) * (rays - 1)
        if not (0 < span <= _MOST_TURN and abs(scan.angle_min) <= 2 * _MOST_TURN):
            return (
                f"a scan has angle_min {scan.angle_min:g} and angle_increment "
                f"{scan.angle_increment:g}; its rays must span up to one turn, in radians"
            )
        if not 0 <= scan.range_min < (scan.range_max or math.inf):
            return f"a scan has range_min {scan.range_min:g} and range_max {scan.range_max:g}"
        if not (self._allows_empty or (scan.ranges > 0).any()):
            return (
                "every ray is 0 or NaN, so the lidar may be blind; if there is really nothing "
                "within its range, set obstacles.allow_empty"
            )
        return None

    def _lateness(self, age: float) -> str | None:
        """Stamps that are old from the first are late, unless the poses' stamps are as old."""
        unexplained = self._clock.doubt and self._clock.offset - self._pose_clock.offset
        if (late := age + max(unexplained, 0.0)) < self.source.timeout:
            return None
        return (
            f"scans arrive about {float(f'{late:.1g}'):g} s after their stamps; check the network "
            "and the lidar's clock"
        )

    def _misplacement(self, mount: Mount | None, now: Now) -> str | None:
        if mount is None and self.mounts.hears_tf and now.steady < self._first_at + _WAIT_FOR_TF:
            return "waiting for the lidar's transform on tf_static"
        if mount and mount.tilt > _MOST_TILT:
            return (
                f"by TF the lidar is tilted by {math.degrees(mount.tilt):.0f}°, but must be level"
            )
        return None
