"""What one scan shows, in the shared frame. Points are complex numbers."""

from __future__ import annotations

import cmath
import math

import numpy as np

from sync_nodes.agent.avoidance import Sector
from sync_nodes.agent.inputs.scan_feed import Sweep
from sync_nodes.control import Array
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.scenario.obstacles import ObstacleSettings

NOISE = 0.02  # m by which a range may be off
_RESOLUTION = math.radians(1)  # finer rays are merged, and the nearest of them counts


class View:
    """Drivers disagree on how to say that a ray had no return: 0, NaN, or infinity.

    They use the same value for something too far, too dark and too near. So all of these are kept
    as infinity, and mean only that nothing was seen. Only minus infinity is known to be too near.

    Attributes:
        points: the returns within the `horizon`, in order, without those on the robot itself.
        blind: the directions in which it cannot see, where they span more than `unseen`.
        nearest, furthest: the ranges between which it can.
    """

    def __init__(
        self,
        sweep: Sweep,
        time: float,
        pose: Pose,
        settings: ObstacleSettings,
        horizon: float,
        unseen: float,
    ) -> None:
        scan, mount = sweep.scan, sweep.mount
        self.time, self.furthest = time, scan.range_max or math.inf
        self.nearest = max(scan.range_min, settings.radius) + NOISE
        given = scan.ranges
        is_return = (given > 0) & (given >= scan.range_min) & (given < self.furthest)
        ranges = np.where(is_return, given, np.where(given == -np.inf, scan.range_min, np.inf))
        merged = max(int(min(_RESOLUTION / abs(scan.angle_increment) + 0.01, len(ranges))), 1)
        self._ranges = ranges = np.minimum.reduceat(ranges, np.arange(0, len(ranges), merged))
        sign = -1 if mount.is_upside_down else 1
        first = mount.yaw + sign * (scan.angle_min + scan.angle_increment * (merged - 1) / 2)
        self._step = sign * scan.angle_increment * merged
        self.origin = pose.xy + mount.xy * cmath.rect(1, pose.yaw)
        self._first = first + pose.yaw

        bearings = first + self._step * np.arange(len(ranges))
        rays = np.flatnonzero(ranges < horizon)
        on_body = mount.xy + ranges[rays] * np.exp(1j * bearings[rays])
        is_own = np.abs(on_body) < settings.radius + NOISE
        self.points: Array = pose.xy + on_body[~is_own] * cmath.rect(1, pose.yaw)
        is_seeing = np.ones(len(ranges), bool)
        is_seeing[rays[is_own]] = False
        for start, end in zip(*[iter(np.ravel(settings.blind or []))] * 2, strict=True):
            is_seeing &= (bearings - start) % math.tau > (end - start) % math.tau
        ranges[~is_seeing] = 0.0
        self.blind = _gaps(
            bearings[is_seeing][:: 1 if self._step > 0 else -1], max(unseen, 1.5 * abs(self._step))
        )

    def toward(self, points: Array, spread: int = 0) -> tuple[Array, Array]:
        """Return the points' distances, and the range that was measured toward each.

        That is the least of `spread` rays to each side, and 0 outside the view.
        """
        offsets, ranges = points - self.origin, self._ranges
        turns = (np.angle(offsets) - self._first + self._step / 2) / self._step
        rays = (turns % (math.tau / abs(self._step))).astype(int)
        padded = ranges.take(np.arange(-spread, len(ranges) + spread), mode="wrap")
        least = ranges
        for shift in range(2 * spread + 1):
            least = np.minimum(least, padded[shift : shift + len(ranges)])
        return np.abs(offsets), np.append(least, 0.0)[np.minimum(rays, len(ranges))]


def _gaps(bearings: Array, least: float) -> list[Sector]:
    """Return the wide gaps between rising bearings, round the whole circle."""
    if not len(bearings):
        return [Sector(0.0, math.tau)]
    widths = np.append(bearings[1:], bearings[0] + math.tau) - bearings
    return [Sector(bearings.item(k), widths.item(k)) for k in np.flatnonzero(widths > least)]
