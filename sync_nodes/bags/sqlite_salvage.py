"""Picking messages out of the pages of a sqlite3 file that is cut short.

SQLite reaches rows through interior pages, and those may lie past the cut while most rows do not.
"""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from pathlib import Path

_TABLE_LEAF = 0x0D
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type


def salvage(path: Path, page_size: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield (topic id, timestamp, data) of every row of that shape that fits in one page."""
    with path.open("rb") as file:
        while len(page := file.read(page_size)) == page_size:
            if page[0] != _TABLE_LEAF:
                continue
            with contextlib.suppress(struct.error, IndexError):
                (cells,) = struct.unpack_from(">H", page, 3)
                for cell in struct.unpack_from(f">{cells}H", page, 8):
                    if row := _row(page, cell):
                        yield row


def _row(page: bytes, at: int) -> tuple[int, int, bytes] | None:
    fields = []
    for _ in range(7):  # payload size, row id, header size, then the types of four columns
        value, at = _varint(page, at)
        fields.append(value)
    size, _, _, key, *integer_types, blob_type = fields
    spills = size > len(page) - 35
    if (
        spills
        or key
        or blob_type < 12
        or blob_type % 2
        or not all(t in _INTEGER_BYTES for t in integer_types)
    ):
        return None
    integers = []
    for kind in integer_types:
        end = at + _INTEGER_BYTES[kind]
        integers.append(int.from_bytes(page[at:end], "big", signed=True) + (kind == 9))
        at = end
    return integers[0], integers[1], page[at : at + (blob_type - 12) // 2]


def _varint(page: bytes, at: int) -> tuple[int, int]:
    value = 0
    while page[at] & 0x80:
        value, at = value << 7 | page[at] & 0x7F, at + 1
    return value << 7 | page[at], at + 1
