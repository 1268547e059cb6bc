"""What the readers of MCAP and sqlite3 files have in common."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Sink = Callable[[int, bytes], None]
"""Takes a message's time of recording, and its bytes."""

Select = Callable[[str, str], Sink | None]
"""Takes a topic and its type, and says where its messages go, if anywhere."""

Report = Callable[[float], None]
"""Takes the fraction of a file that has been read."""

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD = 2**30  # bytes, also after decompression
ZstdError = zstd.ZstdError


def decompressor(name: str) -> Any:
    """Return a streaming decompressor, which gives what it can of data that is cut short."""
    return {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor}[name]()


def open_zstd(file: Any) -> Any:
    """Wrap a file that was compressed whole."""
    return zstd.ZstdFile(file)
