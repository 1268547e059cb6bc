"""Writing results: the output folder and the CSV file."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes.analysis.result import Outline, Result
from sync_nodes.folders import open_new
from sync_nodes.samples import Samples


def to_json(summary: Any) -> str:
    """Return strict JSON: a NaN would be a bug, and raises."""
    return json.dumps(summary, indent=2, allow_nan=False)


def save(result: Result, folder: Path, *, gif: bool = False) -> None:
    """Write summary.json and sync.png; for robots also paths.png and, if asked, paths.gif."""
    from sync_nodes.analysis import paths, plots

    if gif and len(result.channels) < 2:
        result.summary["warnings"].append("no GIF was drawn: paths need two channels")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "summary.json").write_text(to_json(result.summary) + "\n")
    plots.plot_run(result).savefig(folder / "sync.png", dpi=110)
    if paths.is_planar(result):
        paths.plot_paths(result).savefig(folder / "paths.png", dpi=110)
    if gif and len(result.channels) > 1:
        paths.animate(result, folder / "paths.gif")


def through_csv(outline: Outline, blocks: Iterable[Samples], path: Path) -> Iterator[Samples]:
    """Pass samples on, writing one row a tick as they go by."""
    with open_new(path) as file:
        names = [f"{agent}.{channel}" for agent in outline.agents for channel in outline.channels]
        # Names from a foreign bag must not be taken for formulas by a spreadsheet.
        header = [f"'{name}" if name[0] in "=+-@\t\r" else name for name in names]
        csv.writer(file, lineterminator="\n").writerow(["time", *header])
        for block in blocks:
            rows = np.column_stack([block.time, block.outputs.reshape(len(block.time), -1)])
            file.writelines(
                ",".join(map(repr, row)).replace("nan", "") + "\n" for row in rows.tolist()
            )
            yield block
