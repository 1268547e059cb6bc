"""Writing a bag that survives the death of its writer."""

from __future__ import annotations

import contextlib
import io
import os
import sqlite3
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Final

from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

_FLUSH_PERIOD = 0.4  # seconds
_MOST_WAITING = 500_000  # messages
_VERSION: Final = 8  # the newest whose QoS fields Humble can parse
_FOR_EVER = QosTime(9223372036, 854775807)


class Recorder:
    """Queues messages; a thread puts them on disk a few times a second, so no caller waits."""

    def __init__(self, path: Path, storage: str) -> None:
        self.error: str | None = None
        self._path, self._storage = path, storage
        self._topics: dict[str, tuple[str, Qos]] = {}
        self._waiting: deque[tuple[str, int, bytes]] = deque()
        self._closing = threading.Event()
        get_typestore(Stores.ROS2_JAZZY)  # slow the first time; better now than while recording
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def add_topic(self, topic: str, kind: str, *, reliable: bool, latched: bool) -> None:
        """Say what a topic carries, and how a player should offer it."""
        self._topics[topic] = (
            kind,
            Qos(
                QosHistory.KEEP_LAST,
                10,
                QosReliability.RELIABLE if reliable else QosReliability.BEST_EFFORT,
                QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
                _FOR_EVER,
                _FOR_EVER,
                QosLiveliness.AUTOMATIC,
                _FOR_EVER,
                False,
            ),
        )

    def write(self, topic: str, stamp: int, raw: bytes) -> None:
        """Queue a serialized message."""
        if len(self._waiting) > _MOST_WAITING:
            self._give_up("the disk cannot keep up")
        if self.error is None:
            self._waiting.append((topic, stamp, raw))

    def close(self) -> None:
        """Write what is left, then the index and the metadata."""
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        writer = Writer(
            self._path, version=_VERSION, storage_plugin=StoragePlugin[self._storage.upper()]
        )
        writer.path = _FirstSplit(self._path)  # type: ignore[assignment]
        connections: dict[str, Any] = {}
        try:
            writer.open()
            if self._storage == "mcap":
                storage: Any = writer.storage
                storage.chunks = _ChunkIndex()
            closing = False
            while not closing:
                closing = self._closing.wait(_FLUSH_PERIOD)
                batch = [self._waiting.popleft() for _ in range(len(self._waiting))]
                for topic, stamp, raw in batch:
                    if topic not in connections:
                        kind, profile = self._topics[topic]
                        text, digest = _definition(kind)
                        connections[topic] = writer.add_connection(
                            str(topic),
                            kind,
                            msgdef=text,
                            rihs01=digest,
                            offered_qos_profiles=[profile],
                        )
                    writer.write(connections[topic], stamp, raw)
                if batch:
                    _flush(writer.storage)
            writer.close()
        except Exception as error:  # a thread that died quietly would lose the rest of the run
            self._give_up(getattr(error, "strerror", None) or str(error))
            with contextlib.suppress(OSError, sqlite3.Error):
                writer.abort()

    def _give_up(self, reason: str) -> None:
        self.error = self.error or (
            f"recording to {self._path} has stopped: {reason}. What was written is kept, and "
            "`sync-nodes analyze` reads it"
        )


class _FirstSplit:
    """A bag's folder, for rosbags to name its file after: `ros2 bag reindex` needs the `_0`."""

    def __init__(self, folder: Path) -> None:
        self.name, self.mkdir = f"{folder.name}_0", folder.mkdir
        self._folder = folder

    def __truediv__(self, name: str) -> Path:
        return self._folder / name

    def __str__(self) -> str:
        return str(self._folder)


class _ChunkIndex:
    """The writer's list of index records, kept on disk: it gains one at every flush."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._count = 0

    def append(self, record: io.BytesIO) -> None:
        self._file.write(record.tell().to_bytes(4, "little") + record.getvalue())
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[io.BytesIO]:
        self._file.seek(0)
        for _ in range(self._count):
            record = io.BytesIO()
            record.write(self._file.read(int.from_bytes(self._file.read(4), "little")))
            yield record


@cache
def _definition(kind: str) -> tuple[str, str]:
    store = get_typestore(Stores.ROS2_JAZZY)
    return store.generate_msgdef(kind, ros_version=2)[0], store.hash_rihs01(kind)


def _flush(storage: Any) -> None:
    """rosbags has no call for this: left alone, it holds back a megabyte, or all of a database."""
    if hasattr(storage, "conn"):
        storage.conn.commit()
        return
    if storage.chunk.msgs:
        storage.close_chunk()
    storage.bio.flush()
    os.fsync(storage.bio.fileno())
