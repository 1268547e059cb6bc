"""Where results go. Nothing that an earlier run wrote is overwritten."""

from __future__ import annotations

import itertools
import os
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from sync_nodes.errors import SettingsError

REPORT, SAMPLES = "report.html", "samples.npz"
RESULTS = ("summary.json", "sync.png", "paths.png", "paths.gif", REPORT, SAMPLES)
BAG = "bag"


def claim(folder: Path, names: Iterable[str]) -> Path:
    """Make a folder ready for these files, or say why it cannot take them."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise SettingsError(
            f"{folder} already holds {taken[0]} from an earlier run; choose another folder, or "
            "move it"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(
            f"cannot use {folder} as the output folder: {error.strerror}"
        ) from error
    if not os.access(folder, os.W_OK):
        raise SettingsError(f"cannot write to the output folder {folder}")
    return folder


def dated_folder(name: str) -> Path:
    """Return an unused folder under runs/, named for the scenario and the time."""
    stem = f"{name}_{time.strftime('%Y%m%d_%H%M%S')}"
    candidates = (Path("runs", stem + (f"_{k}" if k else "")) for k in itertools.count())
    return next(folder for folder in candidates if not folder.exists())


def natural_order(name: str) -> str:
    """A sort key that puts r2 before r10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def open_new(path: Path) -> TextIO:
    """Open a text file to write, unless that would replace one with content."""
    if path.is_file() and path.stat().st_size:
        raise SettingsError(f"{path} already exists; choose another name, or move it")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("w", encoding="utf-8", newline="")
