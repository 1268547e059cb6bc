"""Reading a rosbag2 sqlite3 file, as far as it goes."""

from __future__ import annotations

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sync_nodes.bags.sqlite_salvage import salvage
from sync_nodes.bags.storage import Report, Select

MAGIC = b"SQLite format 3\0"


def read_sqlite(path: Path, select: Select, report: Report) -> bool:
    """Pass the selected messages on. Return whether the file was whole."""
    with path.open("rb") as file:
        header = file.read(100)
    page = int.from_bytes(header[16:18], "big")
    page = 65536 if page == 1 else max(page, 512)
    size, done = path.stat().st_size, 0
    journals = [
        side
        for end in ("-wal", "-journal")
        if (side := Path(f"{path}{end}")).is_file() and side.stat().st_size
    ]
    is_cut = not journals and size < page * int.from_bytes(header[28:32], "big")
    try:
        with _opened(path, journals) as database:
            # A view in place of a table would run whatever the bag's author wrote.
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            if not {("topics",), ("messages",)} <= set(tables):
                return False
            topics = database.execute("SELECT id, name, type FROM topics").fetchall()
            sinks = {number: select(str(name), str(kind)) for number, name, kind in topics}
            wanted = ",".join(str(n) for n, sink in sinks.items() if sink and isinstance(n, int))
            query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
            rows: Iterable[Any] = salvage(path, page) if is_cut else database.execute(query)
            for count, (number, recorded, raw) in enumerate(rows):
                sink = sinks.get(number)
                if sink and isinstance(raw, bytes) and isinstance(recorded, int):
                    sink(recorded, raw)
                    done += len(raw)
                if count % 4096 == 0:
                    report(min(done / size, 1.0))
    except (sqlite3.DatabaseError, UnicodeDecodeError):
        return False
    return not is_cut


@contextlib.contextmanager
def _opened(path: Path, journals: list[Path]) -> Iterator[sqlite3.Connection]:
    """Open without changing the user's file. A dead writer's journal is applied to a copy."""
    with tempfile.TemporaryDirectory() as scratch:
        address = f"{path.absolute().as_uri()}?immutable=1"
        if journals:
            for source in (path, *journals):
                shutil.copyfile(source, Path(scratch, source.name))
            address = Path(scratch, path.name).as_uri()
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # lets a file that is cut short open
            yield database
