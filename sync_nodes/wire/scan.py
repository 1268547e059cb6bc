"""A sensor_msgs/LaserScan, as far as we need it."""

from __future__ import annotations

import math
import struct
from typing import NamedTuple

import numpy as np

from sync_nodes.control import Array
from sync_nodes.wire.cdr import NANOSECONDS, Cursor, MalformedError

LASER_SCAN = "sensor_msgs/msg/LaserScan"


class Scan(NamedTuple):
    """Angles are counter-clockwise about the lidar's own z axis."""

    stamp: int  # nanoseconds, of the first ray; 0 if the message has none
    frame: str
    angle_min: float
    angle_increment: float
    ranges: Array
    range_min: float = 0.0
    range_max: float = math.inf
    sweep: float = 0.0  # seconds from the first ray to the last


def read_scan(raw: bytes) -> Scan:
    """Return a serialized scan's contents. The ranges are not copied."""
    cursor = Cursor(raw)
    stamp, frame = cursor.header()
    angle_min, _, increment, time_increment, _, range_min, range_max = cursor.take("7f", 4)
    if (count := cursor.count()) > (len(raw) - cursor.at) // 4:
        raise MalformedError("the message ends early")
    ranges = np.frombuffer(raw, f"{cursor.order}f4", count, cursor.at)
    name, sweep = frame.decode(errors="replace").strip("/"), abs(time_increment) * count
    return Scan(stamp, name, angle_min, increment, ranges, range_min, range_max, sweep)


def write_scan(scan: Scan) -> bytes:
    """Serialize a scan, with no intensities."""
    frame, count = scan.frame.encode() + b"\0", len(scan.ranges)
    head = struct.pack("<iII", *divmod(scan.stamp, NANOSECONDS), len(frame)) + frame
    angle_max = scan.angle_min + (count - 1) * scan.angle_increment
    angles, times = (scan.angle_min, angle_max, scan.angle_increment), (scan.sweep / count, 0.0)
    figures = struct.pack("<7fI", *angles, *times, scan.range_min, scan.range_max, count)
    ranges = scan.ranges.astype("<f4").tobytes()
    return b"\0\1\0\0" + head + bytes(-len(head) % 4) + figures + ranges + bytes(4)
