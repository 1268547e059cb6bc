"""Serializing diagnostic_msgs/DiagnosticArray, also for a program without rclpy."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence

from sync_nodes.wire.cdr import NANOSECONDS, Cursor

Row = tuple[int, str, Mapping[str, object], str]
"""A level, a message, values, and the part of the node that they are about."""


def write_diagnostics(stamp: int, node: str, rows: Sequence[Row]) -> bytes:
    """Return the message of a node, which is given by its full name."""
    body = bytearray(struct.pack("<iI", *divmod(stamp, NANOSECONDS)))

    def count(number: int) -> None:
        body.extend(bytes(-len(body) % 4) + struct.pack("<I", number))

    def texts(*values: str) -> None:
        for value in values:
            data = value.encode(errors="replace") + b"\0"
            count(len(data))
            body.extend(data)

    texts("")
    count(len(rows))
    for level, message, values, part in rows:
        body.append(level)
        texts(f"{node} {part}".strip(), message, node.rpartition("/")[0] or "/")
        count(len(values))
        for key, value in values.items():
            texts(key, _text(value))
    return b"\0\1\0\0" + bytes(body)


def read_diagnostics(raw: bytes) -> list[tuple[str, dict[str, str]]]:
    """Return each status's name and values."""
    cursor, rows = Cursor(raw), []

    def text() -> str:
        return cursor.text().decode(errors="replace")

    cursor.header()
    for _ in range(cursor.count()):
        cursor.take("B", 1)
        name, _, _ = text(), text(), text()
        rows.append((name, {text(): text() for _ in range(cursor.count())}))
    return rows


def _text(value: object) -> str:
    if value is None:
        return "unknown"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
