"""Writing results: the output folder and the CSV file."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes.analysis.result import Outline, Result
from sync_nodes.folders import SAMPLES, open_new
from sync_nodes.samples import CONTROL, Samples


def to_json(summary: Any) -> str:
    """Return strict JSON: a NaN would be a bug, and raises."""
    return json.dumps(summary, indent=2, allow_nan=False)


def save(result: Result, folder: Path, *, gif: bool = False) -> None:
    """Write the summary, the report and sync.png; for robots paths.png and, if asked, paths.gif."""
    from sync_nodes.analysis import paths, plots, report

    if gif and len(result.channels) < 2:
        result.summary["warnings"].append("no GIF was drawn: paths need two channels")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "summary.json").write_text(to_json(result.summary) + "\n")
    plots.plot_run(result).savefig(folder / "sync.png", dpi=110)
    if has_paths := paths.is_planar(result):
        paths.plot_paths(result).savefig(folder / "paths.png", dpi=110)
    report.of_a_run(result, folder, has_paths).save(folder)
    if gif and len(result.channels) > 1:
        paths.animate(result, folder / "paths.gif")


def save_comparison(results: Sequence[Result], folder: Path) -> None:
    """Write the summaries, the report and sync.png of several runs."""
    from sync_nodes.analysis import plots, report

    (folder / "summary.json").write_text(to_json([each.summary for each in results]) + "\n")
    results = report.labelled(results)
    plots.plot_comparison(results).savefig(folder / "sync.png", dpi=110)
    report.of_several(results, folder).save(folder)


def save_samples(result: Result, folder: Path) -> None:
    """Store a simulation's series, which take the place of a bag."""
    about = np.array(json.dumps([result.summary, result._settings]))
    arrays: dict[str, Any] = result._series | {"about": about, "slots": result._offsets[0]}
    np.savez(folder / SAMPLES, **arrays)


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a user's text for a formula."""
    return f"'{cell}" if cell.startswith(tuple("=+-@\t\r")) else cell


def through_csv(
    outline: Outline, blocks: Iterable[Samples], path: Path, with_inputs: bool
) -> Iterator[Samples]:
    """Pass samples on, writing one row a tick as they go by."""
    with open_new(path) as file:
        names = [f"{agent}.{channel}" for agent in outline.agents for channel in outline.channels]
        names += [f"{name}.{series}" for series in CONTROL * with_inputs for name in names]
        csv.writer(file, lineterminator="\n").writerow(["time", *map(as_text, names)])
        for block in blocks:
            parts = [block.time, block.outputs]
            if with_inputs:
                unknown = np.full(len(CONTROL) * block.outputs.size, np.nan)
                parts.append(unknown if block.control is None else block.control)
            rows = np.hstack([each.reshape(len(block.time), -1) for each in parts])
            file.writelines(
                ",".join(map(repr, row)).replace("nan", "") + "\n" for row in rows.tolist()
            )
            yield block
