"""Finding a bag's files and reading each, whatever has happened to them."""

from __future__ import annotations

import contextlib
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sync_nodes import folders
from sync_nodes.bags import mcap_file, sqlite_file
from sync_nodes.bags.storage import ZSTD_MAGIC, Report, Select, decompressed, unpack_zstd
from sync_nodes.errors import BagError, SettingsError
from sync_nodes.settings.document import read_file

_STORAGE_FILE = re.compile(r".+\.(mcap|db3)(\.zstd)?", re.IGNORECASE)
_MAX_MESSAGE = 2**26


def read_bag(path: Path, select: Select, report: Report) -> list[str]:
    """Pass the selected messages on. Return what was wrong with the bag, if anything."""
    if not path.exists():
        raise BagError(f"{path} does not exist")
    path = path.parent if path.name == "metadata.yaml" else path
    if (path / folders.BAG).is_dir() and not _storage_files(path):  # the --out folder of a run
        path = path / folders.BAG
    files = _storage_files(path) if path.is_dir() else [path]
    if not files:
        raise BagError(
            f"{path} holds no .mcap or .db3 file; give the folder of a ROS 2 bag, or one file"
        )
    faults = _missing_splits(path, files) if path.is_dir() else []
    sizes = [max(file.stat().st_size, 1) for file in files]
    for number, file in enumerate(files):

        def of_all(fraction: float, number: int = number) -> None:
            report((sum(sizes[:number]) + fraction * sizes[number]) / sum(sizes))

        if not _read_file(file, _normalized(select), of_all, alone=len(files) == 1):
            faults.append(f"{file.name} is cut short or damaged; it was read as far as it goes")
    return faults


def _storage_files(folder: Path) -> list[Path]:
    """List splits in numerical order. A compressed copy beside its original is left out."""
    files = {
        file for file in folder.iterdir() if _STORAGE_FILE.fullmatch(file.name) and file.is_file()
    }
    return sorted(
        (
            file
            for file in files
            if file.with_suffix("") not in files and not file.name.startswith("._")
        ),
        key=lambda file: folders.natural_order(file.name),
    )


def _missing_splits(folder: Path, files: list[Path]) -> list[str]:
    """Use the metadata only to notice what is lost; no file is opened on its word."""
    try:
        metadata: Any = read_file(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        names = [Path(name).name.removesuffix(".zstd") for name in metadata["relative_file_paths"]]
    except (SettingsError, KeyError, TypeError):
        # A sqlite3 file shows no sign of a recorder that died, but the metadata is written last.
        unfinished = not (folder / "metadata.yaml").exists() and ".db3" in files[-1].suffixes
        return ["there is no metadata.yaml, so the recording may have been cut short"] * unfinished
    present = {file.name.removesuffix(".zstd") for file in files}
    if len(present) >= len(names):  # renamed, not lost
        return []
    return [f"the split {name} is missing" for name in names if name not in present]


def _read_file(path: Path, select: Select, report: Report, alone: bool) -> bool:
    with _plain(path) as (plain, is_whole):
        with plain.open("rb") as file:
            magic = file.read(len(sqlite_file.MAGIC))
        if magic.startswith(mcap_file.MAGIC):
            return mcap_file.read_mcap(plain, select, report) and is_whole
        if magic == sqlite_file.MAGIC:
            return sqlite_file.read_sqlite(plain, select, report) and is_whole
    if not alone:
        return False
    if magic.startswith(b"#ROSBAG"):
        raise BagError(f"{path} is a ROS 1 bag; convert it with `rosbags-convert`")
    raise BagError(f"{path} is {'not an MCAP or sqlite3 bag' if magic else 'empty'}")


@contextlib.contextmanager
def _plain(path: Path) -> Iterator[tuple[Path, bool]]:
    """Give a file that was compressed whole as a temporary plain one."""
    with path.open("rb") as file:
        if file.read(4) != ZSTD_MAGIC:
            yield path, True
            return
        file.seek(0)
        with tempfile.NamedTemporaryFile() as plain:
            is_whole = unpack_zstd(file, plain)
            plain.flush()
            yield Path(plain.name), is_whole


def _normalized(select: Select) -> Select:
    """Spell every type as `package/msg/Name`, and undo compression message by message."""

    def selected(topic: str, kind: str) -> Any:
        full_kind = kind.replace("/", "/msg/") if kind.count("/") == 1 else kind
        if (sink := select(topic, full_kind)) is None:
            return None

        def take(recorded: int, raw: bytes) -> None:
            if raw[:4] == ZSTD_MAGIC:  # no CDR message starts with that
                raw = decompressed("zstd", raw, _MAX_MESSAGE) or raw
            sink(recorded, raw)

        return take

    return selected
