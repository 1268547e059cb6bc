"""Named joints in other people's messages: in any order, among others, and a few at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.plants.settings import Incoming
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.cdr import (
    JOINT_STATE,
    JOINT_TRAJECTORY,
    NANOSECONDS,
    JointReader,
    MalformedError,
    Reading,
)
from sync_nodes.wire.trajectory import TrajectoryPoint, read_trajectory

_MOST_NAMES = 200  # that are remembered of a topic's other joints


class JointFeed(Feed):
    """A JointState topic. It is fresh while every one of our joints is.

    Attributes:
        positions: each joint's last. One that `wraps` is counted on over whole turns.
        measured_at: on the steady clock, by its stamp if that is plausible, or else its arrival.
    """

    def __init__(
        self,
        source: Incoming,
        joints: Sequence[str],
        wraps: Sequence[bool],
        on_reading: Callable[[Reading | None, Now], None] = lambda reading, now: None,
    ) -> None:
        super().__init__(source, len(joints), on_reading=on_reading)
        self._joints, self._wraps, self._reader = joints, wraps, JointReader()
        self._index = {name: k for k, name in enumerate(joints)}
        self.positions, self.measured_at = [0.0] * len(joints), [-math.inf] * len(joints)
        self._arrivals = list(self.measured_at)
        self._last: list[tuple[int, float] | None] = [None] * len(joints)  # stamp and position
        self._others: dict[str, None] = {}

    @property
    def message_type(self) -> str:
        return JOINT_STATE

    def hear(self, raw: bytes, now: Now) -> None:
        try:
            stamp, positions = self._reader.read(raw)
        except MalformedError:
            return self._refuse(Reason.BAD_VALUE, "a malformed message", now)
        names, index = self._reader.names, self._index
        if not self.reading and len(self._others) < _MOST_NAMES:
            self._others |= dict.fromkeys(name for name in names if name not in index)
        if len(positions) == len(names):
            ours = [(index[n], p) for n, p in zip(names, positions, strict=True) if n in index]
            self._take(stamp, ours, now)
        elif any(name in index for name in names):
            message = f"{len(positions)} positions for {len(names)} names"
            self._refuse(Reason.BAD_VALUE, message, now)
        return None

    def take(self, reading: Reading, now: Now) -> None:
        """Take in the positions of all joints, in their order."""
        self._take(reading.stamp, list(enumerate(reading.values)), now)

    def fault(self, now: Now) -> Stop | None:
        fault = super().fault(now)
        if not fault or self.silence or self.refusal:
            return fault
        ages = zip(self._joints, self._arrivals, strict=True)
        missing = [name for name, arrival in ages if now.steady >= arrival + self.timeout]
        if not self.reading and self._others:
            has = f"; it has {some_of(list(self._others))}, so check plant.joints"
            return Stop(Reason.STALE, f"{self.topic} lacks {some_of(missing)}{has}")
        if 0 < len(missing) < len(self._joints):
            return Stop(Reason.STALE, f"stale: {self.topic} has no news of {some_of(missing)}")
        return fault

    def _take(self, stamp: int, found: list[tuple[int, float]], now: Now) -> None:
        if bad := [k for k, position in found if not abs(position) < 1e9]:
            for k in bad:
                self._arrivals[k] = -math.inf
            message = f"no finite position of {self._joints[bad[0]]}"
            return self._refuse(Reason.BAD_VALUE, message, now)
        age = (now.ros - stamp) / NANOSECONDS
        measured_at = now.steady - age * (0 < age < self.timeout)
        is_news = False
        for k, position in found:
            last, self._last[k] = self._last[k], (stamp, position)
            if stamp and last == (stamp, position):  # a driver that has hung may repeat itself
                continue
            if self._wraps[k] and last:
                position = self.positions[k] + math.remainder(position - last[1], math.tau)
            self.positions[k], self.measured_at[k] = position, measured_at
            self._arrivals[k], is_news = now.steady, True
        if is_news and (oldest := min(self._arrivals)) > -math.inf:
            self._heard_at, self.refusal, self.silence = oldest, None, None
            self.reading = Reading(stamp, b"", tuple(self.positions))
            self._on_reading(self.reading, now)
        return None


class TrajectoryFeed(Feed):
    """A JointTrajectory topic. Each message must have all our joints, and may have others."""

    def __init__(
        self,
        source: Incoming,
        joints: Sequence[str],
        on_points: Callable[[list[TrajectoryPoint]], None],
    ) -> None:
        super().__init__(source, 0)
        self._joints, self._on_points = joints, on_points

    @property
    def message_type(self) -> str:
        return JOINT_TRAJECTORY

    def hear(self, raw: bytes, now: Now) -> None:
        try:
            points = self._ours(*read_trajectory(raw))
        except MalformedError as error:
            self._refuse(Reason.BAD_VALUE, f"a trajectory was refused ({error})", now)
        else:
            self.take(Reading(0, b"", ()), now)
            self._on_points(points)

    def _ours(self, names: list[str], points: list[TrajectoryPoint]) -> list[TrajectoryPoint]:
        if points and (missing := [name for name in self._joints if name not in names]):
            raise MalformedError(f"it lacks {some_of(missing)}")
        ours: list[TrajectoryPoint] = []
        for time, positions, velocities in points:
            if len(positions) != len(names) or len(velocities) not in (0, len(names)):
                raise MalformedError("a point does not have one value for each joint")
            if time < 0 or (ours and time <= ours[-1].time):
                raise MalformedError("its times do not rise")
            columns = [names.index(name) for name in self._joints]
            values = [tuple(row[k] for k in columns if row) for row in (positions, velocities)]
            if not all(abs(value) < 1e9 for row in values for value in row):
                raise MalformedError("a value is not finite")
            ours.append(TrajectoryPoint(time, *values))
        return ours
