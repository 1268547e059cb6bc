"""Reading a rosbag2 sqlite3 file, as far as it goes."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from sync_nodes.bags.storage import Report, Select

MAGIC = b"SQLite format 3\0"


def read_sqlite(path: Path, select: Select, report: Report) -> bool:
    """Pass the selected messages on. Return whether the file was whole."""
    size, done = path.stat().st_size, 0
    with _opened(path) as (database, is_whole):
        try:
            # A view in place of a table would run whatever the bag's author wrote.
            tables = database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall()
            if not {("topics",), ("messages",)} <= set(tables):
                return False
            topics = database.execute("SELECT id, name, type FROM topics").fetchall()
            sinks = {number: select(str(name), str(kind)) for number, name, kind in topics}
            wanted = ",".join(str(int(number)) for number, sink in sinks.items() if sink)
            rows = database.execute(
                "SELECT topic_id, timestamp, data FROM messages NOT INDEXED WHERE topic_id IN "
                f"({wanted})"
            )
            for count, (number, recorded, raw) in enumerate(rows):
                if (sink := sinks[number]) and isinstance(raw, bytes) and isinstance(recorded, int):
                    sink(recorded, raw)
                    done += len(raw)
                if count % 4096 == 0:
                    report(min(done / size, 1.0))
        except sqlite3.DatabaseError:
            return False
    return is_whole


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[sqlite3.Connection, bool]]:
    """Open without changing the user's file. A dead writer may have left a journal to apply."""
    with path.open("rb") as file:
        header = file.read(100)
    page = int.from_bytes(header[16:18], "big")
    page = 65536 if page == 1 else max(page, 512)
    size = path.stat().st_size
    journals = [
        side
        for end in ("-wal", "-journal")
        if (side := Path(f"{path}{end}")).is_file() and side.stat().st_size
    ]
    is_whole = size >= page * int.from_bytes(header[28:32], "big") and size % page == 0
    with tempfile.TemporaryDirectory() as scratch:
        address = f"{path.absolute().as_uri()}?immutable=1"
        if journals or size % page:
            for source in (path, *journals):
                shutil.copyfile(source, Path(scratch, source.name))
            # SQLite would fill half a page with zeros, and return them as messages.
            os.truncate(Path(scratch, path.name), size - size % page)
            address = Path(scratch, path.name).as_uri()
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            with contextlib.suppress(sqlite3.DatabaseError):
                database.execute(
                    "PRAGMA writable_schema = ON"
                )  # lets a file that is cut short open
            yield database, is_whole
