"""What the readers of MCAP and sqlite3 files have in common."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from sync_nodes.bags.requirements import INSTALL
from sync_nodes.errors import BagError

Sink = Callable[[int, bytes], None]
"""Takes a message's time of recording, and its bytes."""

Select = Callable[[str, str], Sink | None]
"""Takes a topic and its type, and says where its messages go, if anywhere."""

Report = Callable[[float], None]
"""Takes the fraction of a file that has been read."""

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_RECORD = 2**30  # bytes, also after decompression
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"


def decompressed(name: str, data: bytes, most: int) -> bytes | None:
    """Undo zstd or lz4, as far as data that is cut short goes; None if it is damaged."""
    module = _library(_ZSTD if name == "zstd" else "lz4.frame")
    decompressor = module.ZstdDecompressor if name == "zstd" else module.LZ4FrameDecompressor
    try:
        return bytes(decompressor().decompress(data, most))
    except getattr(module, "ZstdError", RuntimeError):
        return None


def unpack_zstd(source: Any, target: Any) -> bool:
    """Copy out a file that was compressed whole. Return whether all of it was there."""
    zstd = _library(_ZSTD)
    try:
        with zstd.ZstdFile(source) as compressed:
            while data := compressed.read1(2**16):
                target.write(data)
    except (EOFError, zstd.ZstdError):
        return False
    return True


@cache
def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise BagError(
            f"this bag is compressed, which needs {name}; it comes with: {INSTALL}"
        ) from error
