"""What a sweep leaves in its folder: its rows, their medians, a figure and a report."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes.analysis.files import as_text
from sync_nodes.analysis.page import Page
from sync_nodes.analysis.text import number
from sync_nodes.folders import REPORT
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.sweeps.run import Row

FILES = RUNS, TABLE, FIGURE, _ = "runs.csv", "table.csv", "sweep.svg", REPORT
_QUANTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75, "min": 0.0, "max": 1.0}
_MOST_LISTED = 20


def summarize(rows: Sequence[Row], keys: Sequence[str], figure: str) -> list[Row]:
    """Return a row for each point of the grid, with the spread of a figure over the seeds."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(_label(row, keys), []).append(row)
    table = []
    for runs in groups.values():
        values = [run[figure] for run in runs if run.get(figure) is not None]
        counts = {
            "runs": len(runs),
            "counted": len(values),
            "failed": sum(bool(run["error"]) for run in runs),
            "in_doubt": sum(bool(run["doubts"]) for run in runs),
        }
        spread = {
            k: float(np.quantile(values, q)) if values else None for k, q in _QUANTILES.items()
        }
        table.append({key: runs[0][key] for key in keys} | counts | spread)
    return table


def cells(table: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """Return a table's header and rows, as a person reads them."""
    rows = [[number(v) if k in _QUANTILES else _shown(v) for k, v in row.items()] for row in table]
    return list(table[0]), rows


def save(
    scenario: Scenario, rows: Sequence[Row], keys: Sequence[str], figure: str, folder: Path
) -> None:
    from sync_nodes.analysis.report import add_settings

    table = summarize(rows, keys, figure)
    _write_csv(rows, folder / RUNS)
    _write_csv(table, folder / TABLE)
    _draw(table, keys, figure, folder / FIGURE)
    flawed = [row for row in rows if row["error"] or row["doubts"]]
    failed = sum(bool(row["error"]) for row in rows)
    page = Page(f"A sweep of {scenario.name}")
    verdict = f"Of {len(rows)} runs, {failed} failed and {len(flawed) - failed} are in doubt."
    page.verdict(verdict, is_good=not flawed)
    page.items(
        f"{_label(row, [*keys, 'seed'])}: {row['error'] or row['doubts']}"
        for row in flawed[:_MOST_LISTED]
    )
    page.heading(figure)
    page.picture((folder / FIGURE).read_bytes(), f"{figure} against the settings", "svg+xml")
    page.paragraph(
        "Points are medians and bars are quartiles, of the counted runs: those with this figure."
    )
    page.table(*cells(table))
    add_settings(page, scenario.to_dict())
    page.save(folder)


def _draw(table: Sequence[Row], keys: Sequence[str], figure: str, path: Path) -> None:
    """The key with the most values goes along x, and there is a line for each of the others'."""
    from matplotlib.figure import Figure

    from sync_nodes.analysis.plots import literal, side_legend

    def rank(key: str) -> tuple[bool, int]:
        values = [row[key] for row in table]
        return all(type(v) in (int, float) for v in values), len(set(map(_shown, values)))

    along = max(keys, key=rank, default="runs")
    is_numeric, lines = rank(along)[0], dict[str, list[Row]]()
    for row in sorted(table, key=lambda row: row[along]) if is_numeric else table:
        lines.setdefault(_label(row, [key for key in keys if key != along]), []).append(row)
    axis = (canvas := Figure(figsize=(7, 4.5))).subplots()
    names = list(dict.fromkeys(_shown(row[along]) for row in table))
    if not is_numeric:
        axis.set_xticks(range(len(names)), [literal(name) for name in names])
    for label, line in lines.items():
        x = [row[along] if is_numeric else names.index(_shown(row[along])) for row in line]
        median, low, high = (np.array([r[k] for r in line], float) for k in ("median", "q1", "q3"))
        (curve,) = axis.plot(x, median, marker="o", label=literal(label))
        for place, *ends in zip(x, low, high, strict=True):
            axis.plot([place, place], ends, marker="_", color=curve.get_color())
    medians = [row["median"] for row in table if row["median"] is not None]
    if medians and 0 < 20 * min(medians) < max(medians):
        axis.set_yscale("log")
    axis.set(xlabel=literal(along), ylabel=literal(figure))
    axis.grid(alpha=0.3)
    if keys[1:]:
        side_legend(axis)
    canvas.savefig(path, bbox_inches="tight", metadata={"Date": None})


def _write_csv(rows: Sequence[Row], path: Path) -> None:
    def cell(value: Any) -> Any:
        return value if value is None or isinstance(value, int | float) else as_text(_shown(value))

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell, rows[0]))
        writer.writerows(map(cell, row.values()) for row in rows)


def _label(row: Row, keys: Iterable[str]) -> str:
    return ", ".join(f"{key}={_shown(row[key])}" for key in keys)


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
