"""Whether poses with old stamps are really late, told from how they answer the commands."""

from __future__ import annotations

from collections import deque

import numpy as np

from sync_nodes.control.dead_reckoning import Pose, Twist

_BRAKING = 0.7  # s for which commands from before the check may still move the robot
_STANDING = 1.5  # s of poses that show the wind
_LONGEST_WAIT = 4.5  # s
_WINDOW = 6.0  # s over which the wind counts as steady
_LEAST_GAP = 0.75  # of the tolerance, by which the paths must have parted
_LEAST_BEND = 0.19  # of it, by which their gap must differ from anything that such a wind does
_MARGIN = 0.3  # of the gap between the two paths, by which the poses may miss the right one


class LatenessCheck:
    """Reckons two paths: that of the commands, and that of the commands of `offset` seconds ago.

    The poses follow the first if only their clock is wrong. Any change of speed parts the paths.

    Args:
        tolerance: by about how many metres they must part.
        waits: the robot is to stand first, since late poses would show it driving as it did before.

    Attributes:
        is_late: None until it is known.
    """

    def __init__(self, offset: float, tolerance: float, time: float, waits: bool) -> None:
        self.offset, self._tolerance = offset, tolerance
        self.is_late: bool | None = None
        self.stands_until = time + waits * min(offset + _BRAKING + _STANDING, _LONGEST_WAIT)
        self._time = time
        self._speeds: deque[tuple[float, Twist]] = deque()
        self._late, self._gap = np.zeros(3), np.zeros(3)  # the second path; the first, less that
        self._rows: deque[list[float]] = deque()  # the time, the pose less the second path, the gap

    def add(self, time: float, pose: Pose, commanded: Twist, noise: float) -> None:
        """Take in a pose, the velocity that the commands give by then, and the poses' noise."""
        seconds, self._time = time - self._time, time
        speeds, rows = self._speeds, self._rows
        speeds.append((time, commanded))
        while len(speeds) > 1 and speeds[1][0] <= time - self.offset:
            speeds.popleft()
        late, prompt = (np.array(speed.velocity(pose.yaw)) for speed in (speeds[0][1], commanded))
        self._late += seconds * late
        self._gap += seconds * (prompt - late)
        if time < self.stands_until - _STANDING:
            return
        rows.append([time, *((pose.xy.real, pose.xy.imag, pose.z) - self._late), *self._gap])
        while rows[0][0] < time - _WINDOW:
            rows.popleft()
        if np.linalg.norm(self._gap - rows[0][4:]) > _LEAST_GAP * self._tolerance:
            self._judge(noise)

    def _judge(self, noise: float) -> None:
        """Find, by least squares, what share of the gap the poses show."""
        table = np.array(self._rows)
        table -= table.mean(axis=0)
        time = table[:, 0]
        table -= np.outer(time, time @ table / (time @ time))  # a steady wind is a straight line
        error, gap = table[:, 1:4], table[:, 4:]
        size = np.vdot(gap, gap)
        if (
            np.linalg.norm(gap, axis=1).max() < _LEAST_BEND * self._tolerance
            or size < (6 * noise) ** 2
        ):
            return  # what is left of the gap is too small to tell from a wind, or from noise
        share = np.vdot(error, gap) / size
        unexplained = np.vdot(error, error) - 2 * len(error) * noise**2  # as by a gust
        if share > 1 - _MARGIN:
            self.is_late = False
        elif share < _MARGIN and unexplained < _MARGIN**2 * size:
            self.is_late = True
