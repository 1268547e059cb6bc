"""One topic's messages, as arrays."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.settings.common import POSE_TYPES
from sync_nodes.wire.cdr import JOINT_STATE, KINDS, NANOSECONDS, JointReader, MalformedError
from sync_nodes.wire.formats import ESTIMATE, INPUT, LATE_INPUT, POSITION, SEEN, STOP, OutputIndex

POSES = {KINDS[name].type: KINDS[name].read for name in POSE_TYPES}
_READERS = POSES | {KINDS["float64"].type: KINDS["float64"].read}
TWISTS = {KINDS[name].type: KINDS[name].read for name in ("twist", "twist_stamped")}
USABLE = (*_READERS, JOINT_STATE)
GAP = 4.0  # usual intervals
_KEPT: tuple[str, ...] = ("output.", "offset.", "reference.", "input.", "centre.", POSITION)
_KEPT += (INPUT, LATE_INPUT, ESTIMATE)


class Stream:
    """Collects a topic's stamps and values, in eight bytes each.

    Args:
        joints: the ones to keep of a foreign JointState. Each is NaN where a message lacks it.
    """

    def __init__(self, topic: str, kind: str, joints: Sequence[str] = ()) -> None:
        self.topic, self.kind, self._wanted = topic, kind, joints
        self.unusable = 0
        self.frames: set[bytes] = set()
        self.names: list[str] = []  # of the values
        self.index: OutputIndex | None = None  # for one of our own agents' outputs
        self.first: tuple[float, ...] = ()  # the whole of its first message
        self._stamps, self._recorded, self._values = array("q"), array("q"), array("d")
        self._read = (_READERS | TWISTS).get(kind)
        self._joints = JointReader()
        self._joint_names: tuple[str, ...] | None = None
        self._columns: list[int | None] = []
        self._is_partial = False

    def __len__(self) -> int:
        return len(self._stamps)

    def take(self, recorded: int, raw: bytes) -> None:
        """Add a serialized message; count it if it is malformed or not finite."""
        values: Any
        try:
            if self._read:
                stamp, frame, values = self._read(raw)
                self.frames.add(frame)
            else:
                stamp, values = self._read_joints(raw)
            present = [v for v in values if not math.isnan(v)] if self._is_partial else values
            if not math.hypot(*present) < 1e100 or recorded >= 2**63:
                raise MalformedError
        except (MalformedError, KeyError, IndexError):
            self.unusable += 1
            return
        self._stamps.append(stamp)
        self._recorded.append(recorded)
        self._values.extend(values)

    def arrays(self) -> tuple[Array, Array, Array]:
        """Return the stamps, the times of recording (both nanoseconds) and the values, (T, k)."""
        stamps = np.frombuffer(self._stamps, np.int64)
        recorded = np.frombuffer(self._recorded, np.int64)
        return (
            stamps,
            recorded,
            np.frombuffer(self._values).reshape(len(self), -1 if len(self) else 7),
        )

    def columns(self, prefix: str) -> list[int]:
        """Return where one of our outputs keeps the values `prefix` + channel, if it has them."""
        assert self.index is not None
        return [self.names.index(self.index.keys[k]) for k in self.index.columns(prefix)]

    def _read_joints(self, raw: bytes) -> tuple[int, list[float]]:
        stamp, positions = self._joints.read(raw)
        if self._joints.names is not self._joint_names:
            self._locate(self._joints.names, positions)
        return stamp, [math.nan if k is None else positions[k] for k in self._columns]

    def _locate(self, names: tuple[str, ...], positions: tuple[float, ...]) -> None:
        """Joints are matched by name, since their order may change from message to message."""
        if not positions or len(names) not in (0, len(positions)):
            raise MalformedError
        index = OutputIndex(names or [f"joint{k}" for k in range(len(positions))])
        if not self.names:
            self.names, self.first = list(index.names), positions
            if index.is_ours:
                self.index = index
                kept = [k for prefix in _KEPT for k in index.columns(prefix)]
                self.names = ["step", "state", *(index.keys[k] for k in kept)]
                self.names += index.learnt
                is_robot = all(name in index.at for name in SEEN)
                self.names += SEEN if is_robot else [STOP] * (STOP in index.at)
            elif self._wanted:
                self.names, self._is_partial = list(self._wanted), True
        self._columns = [index.at.get(n) if self._is_partial else index.at[n] for n in self.names]
        self._joint_names = names


def timing(time: Array, usual: float) -> dict[str, Any]:
    """Describe a stream's rising times, in seconds: its rate, and where it has gaps."""
    intervals = np.diff(time)
    gaps = intervals[is_gap(intervals, usual)]
    covered = intervals.sum() - gaps.sum()
    return {
        "messages": len(time),
        "rate": float((len(intervals) - len(gaps)) / covered) if covered > 0 else None,
        "gaps": len(gaps),
        "longest_gap": float(gaps.max(initial=0)),
    }


def is_gap(intervals: Array, usual: float) -> Array:
    """Say which intervals are too long to interpolate across."""
    return intervals > GAP * usual


def seconds(nanoseconds: Array, origin: int) -> Array:
    """Convert after subtracting, since a float cannot hold today's date to the nanosecond."""
    return (nanoseconds - origin) / NANOSECONDS
