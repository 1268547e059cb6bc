"""Reading an MCAP file from front to back, as far as it goes.

The libraries need the index at the file's end, or drop a chunk that is cut short, and that may be
the only one. This needs neither.
"""

from __future__ import annotations

import struct
import zlib
from pathlib import Path

from sync_nodes.bags.storage import MAX_RECORD, Report, Select, Sink, decompressed
from sync_nodes.errors import BagError

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_RECORD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")


def read_mcap(path: Path, select: Select, report: Report) -> bool:
    """Pass the selected messages on. Return whether the file was whole."""
    records, size = _Records(select), path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        count = 0
        while len(head := file.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode == _FOOTER:
                return records.intact
            if opcode == 0 or length > MAX_RECORD:  # a power cut may leave zeros at the end
                break
            body = file.read(min(length, size))
            try:
                if opcode == _CHUNK:
                    records.chunk(body, is_whole=len(body) == length)
                elif len(body) == length:
                    records.take(opcode, body, 0, length)
            except struct.error:
                records.intact = False
            count += 1
            if opcode == _CHUNK or count % 4096 == 0:
                report(file.tell() / size)
    return False


class _Records:
    def __init__(self, select: Select) -> None:
        self.intact = True
        self._select = select
        self._types: dict[int, str] = {}
        self._sinks: dict[int, Sink | None] = {}

    def chunk(self, body: bytes, is_whole: bool) -> None:
        (checksum,) = struct.unpack_from("<I", body, 24)
        compression, at = _string(body, 28)
        data = body[at + 8 : at + 8 + struct.unpack_from("<Q", body, at)[0]]
        if compression in ("zstd", "lz4"):
            data = decompressed(compression, data, MAX_RECORD) or b""
            self.intact &= bool(data)
        elif compression:
            raise BagError(f"the MCAP compression {compression!r} is not supported")
        if is_whole and checksum and checksum != zlib.crc32(data):
            self.intact = False
            return
        at = 0
        while at + _RECORD.size <= len(data):
            opcode, length = _RECORD.unpack_from(data, at)
            start = at + _RECORD.size
            if (at := start + length) <= len(data):
                self.take(opcode, data, start, at)

    def take(self, opcode: int, data: bytes, start: int, end: int) -> None:
        if opcode == _MESSAGE:
            channel, recorded = _MESSAGE_HEAD.unpack_from(data, start)
            if sink := self._sinks.get(channel):
                sink(recorded, data[start + _MESSAGE_HEAD.size : end])
        elif opcode == _SCHEMA:
            self._types[struct.unpack_from("<H", data, start)[0]] = _string(data, start + 2)[0]
        elif opcode == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", data, start)
            if channel not in self._sinks:
                topic, at = _string(data, start + 4)
                kind, encoding = self._types.get(schema, "no type"), _string(data, at)[0]
                self._sinks[channel] = self._select(
                    topic, kind if encoding == "cdr" else f"{kind} as {encoding}"
                )


def _string(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + struct.unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode(errors="replace"), end
