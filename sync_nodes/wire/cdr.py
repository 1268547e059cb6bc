"""Reading the few fields that we need straight from serialized (CDR) standard messages.

Nodes and the bag reader share this. It is several times quicker than building message objects,
which is what lets one process host fifty agents, and it needs no type definitions.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

JOINT_STATE = "sensor_msgs/msg/JointState"
JOINT_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"
NANOSECONDS = 10**9
_TWIST = struct.Struct("<6d")


class MalformedError(ValueError):
    """The bytes are not a message of the expected type."""


class Reading(NamedTuple):
    """The useful part of a message. A pose is x, y, z, then the quaternion's x, y, z, w."""

    stamp: int  # nanoseconds; 0 if the message has none
    frame: bytes
    values: tuple[float, ...]

    @property
    def frame_name(self) -> str:
        """The frame_id as text, without the slashes that some drivers put around it."""
        return _frame_name(self.frame)


def _is_little_endian(raw: bytes) -> int:
    if len(raw) < 4 or raw[0] or raw[1] > 1:
        raise MalformedError("not plain CDR")
    return raw[1]


class Cursor:
    """Walks through a message. Fields are aligned from the end of its 4-byte preamble."""

    def __init__(self, raw: bytes) -> None:
        self.raw, self.at, self.order = raw, 4, "><"[_is_little_endian(raw)]

    def take(self, code: str, alignment: int) -> tuple:  # type: ignore[type-arg]
        start = self.at + (4 - self.at) % alignment
        try:
            values = struct.unpack_from(self.order + code, self.raw, start)
        except struct.error as error:
            raise MalformedError("the message ends early") from error
        self.at = start + struct.calcsize(self.order + code)
        return values

    def count(self) -> int:
        return int(self.take("I", 4)[0])

    def text(self) -> bytes:
        return bytes(self.take(f"{self.count()}s", 1)[0][:-1])

    def numbers(self, count: int) -> tuple[float, ...]:
        return self.take(f"{count}d", 8) if count else ()

    def header(self) -> tuple[int, bytes]:
        seconds, nanoseconds = self.take("iI", 4)
        return seconds * NANOSECONDS + nanoseconds, self.text()


def _stamped(count: int, *, child_frame: bool = False) -> Callable[[bytes], Reading]:
    """Bags hold millions of these, so they are read without a cursor."""
    layouts = [
        [struct.Struct(order + code).unpack_from for code in ("4xiII", "I", f"{count}d")]
        for order in "><"
    ]

    def read(raw: bytes) -> Reading:
        header, length, numbers = layouts[_is_little_endian(raw)]
        try:
            seconds, nanoseconds, size = header(raw)
            at = end = 16 + size
            if child_frame:
                at += -at % 4
                at += 4 + length(raw, at)[0]
            values = numbers(raw, at + (4 - at) % 8)
        except struct.error as error:
            raise MalformedError("the message ends early") from error
        return Reading(seconds * NANOSECONDS + nanoseconds, bytes(raw[16 : end - 1]), values)

    return read


def _bare(count: int) -> Callable[[bytes], Reading]:
    return lambda raw: Reading(0, b"", Cursor(raw).numbers(count))


def _multi_array(raw: bytes) -> Reading:
    cursor = Cursor(raw)
    for _ in range(cursor.count()):
        cursor.text()
        cursor.take("II", 4)
    padding = cursor.count()
    return Reading(0, b"", cursor.numbers(cursor.count())[padding:])


def _path(raw: bytes) -> Reading:
    """The values are each pose's x, y and z, run together."""
    cursor = Cursor(raw)
    stamp, frame = cursor.header()
    values: list[float] = []
    for _ in range(cursor.count()):
        cursor.header()
        values += cursor.numbers(7)[:3]
    return Reading(stamp, frame, tuple(values))


def read_transforms(raw: bytes) -> list[tuple[str, Reading]]:
    """Read a tf2_msgs/TFMessage: each child frame, and its pose in its parent."""
    cursor, found = Cursor(raw), []
    for _ in range(cursor.count()):
        (stamp, parent), child = cursor.header(), cursor.text()
        found.append((_frame_name(child), Reading(stamp, parent, cursor.numbers(7))))
    return found


def _frame_name(frame: bytes) -> str:
    return frame.decode(errors="replace").strip("/")


def read_bool(raw: bytes) -> bool:
    """Read a std_msgs/Bool. Anything else is false."""
    return raw[4:5] == b"\1"


def read_string(raw: bytes) -> str:
    """Read a std_msgs/String."""
    return Cursor(raw).text().decode(errors="replace")


def write_string(text: str) -> bytes:
    """Serialize a std_msgs/String."""
    data = text.encode() + b"\0"
    return b"\0\1\0\0" + struct.pack("<I", len(data)) + data


def write_twist(values: Sequence[float], header: tuple[int, bytes] | None = None) -> bytes:
    """Serialize (vx, vy, vz, yaw rate) as a Twist; with a stamp and a frame, as a TwistStamped."""
    twist = _TWIST.pack(values[0], values[1], values[2], 0.0, 0.0, values[3])
    if header is None:
        return b"\0\1\0\0" + twist
    stamp, frame = header
    head = struct.pack("<iII", *divmod(stamp, NANOSECONDS), len(frame) + 1) + frame + b"\0"
    return b"\0\1\0\0" + head + bytes(-len(head) % 8) + twist


class Kind(NamedTuple):
    """A message type that can feed an agent or an analysis."""

    type: str
    read: Callable[[bytes], Reading]


KINDS = {
    "odometry": Kind("nav_msgs/msg/Odometry", _stamped(7, child_frame=True)),
    "pose": Kind("geometry_msgs/msg/PoseStamped", _stamped(7)),
    "pose_with_covariance": Kind("geometry_msgs/msg/PoseWithCovarianceStamped", _stamped(7)),
    "transform": Kind("geometry_msgs/msg/TransformStamped", _stamped(7, child_frame=True)),
    "path": Kind("nav_msgs/msg/Path", _path),
    "twist": Kind("geometry_msgs/msg/Twist", _bare(6)),
    "twist_stamped": Kind("geometry_msgs/msg/TwistStamped", _stamped(6)),
    "float64": Kind("std_msgs/msg/Float64", _bare(1)),
    "float64_multi_array": Kind("std_msgs/msg/Float64MultiArray", _multi_array),
}


class JointWriter:
    """Serializes JointState messages that always have the same names."""

    def __init__(self, names: Sequence[str]) -> None:
        head = struct.pack("<I4xI", 1, len(names))  # an empty frame_id, then the names
        for name in names:
            data = name.encode() + b"\0"
            head += struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
        head += struct.pack("<I", len(names))
        self._head = head + bytes(-len(head) % 8)
        self._pack = struct.Struct(f"<4siI{len(self._head)}s{len(names)}d8x").pack

    def write(self, stamp: int, values: Sequence[float]) -> bytes:
        """Return a message with these positions, and no velocities or efforts."""
        return self._pack(b"\0\1\0\0", *divmod(stamp, NANOSECONDS), self._head, *values)


class JointReader:
    """Reads one topic's JointState messages, parsing the names only when they change."""

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()  # of the last message; a new object when they change
        self._head = b"\xff"
        self._preamble = b""
        self._unpack = struct.Struct("").unpack_from

    def read(self, raw: bytes) -> tuple[int, tuple[float, ...]]:
        """Return the stamp and the positions."""
        if not (raw.startswith(self._head, 12) and raw[:2] == self._preamble):
            self._learn(raw)
        try:
            fields = self._unpack(raw)
        except struct.error as error:
            raise MalformedError("the message ends early") from error
        return fields[0] * NANOSECONDS + fields[1], fields[2:]

    def _learn(self, raw: bytes) -> None:
        cursor = Cursor(raw)
        cursor.header()
        names = tuple(cursor.text().decode(errors="replace") for _ in range(cursor.count()))
        count = len(cursor.numbers(cursor.count()))
        self._head, self._preamble = raw[12 : cursor.at - 8 * count], raw[:2]
        self._unpack = struct.Struct(f"{cursor.order}4xiI{len(self._head)}x{count}d").unpack_from
        if names != self.names:
            self.names = names
