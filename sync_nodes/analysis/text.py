"""Summaries as a person reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

_ERRORS = {
    "sync_error": "sync error",
    "reference_error": "from the reference",
    "average_error": "from the true average",
    "centre_error": "sync error of centres",
}
_FIGURES = {
    "final": "final",
    "max": "max",
    "rms": "rms",
    "settling_time": "settles (s)",
    "decay_rate": "decay (1/s)",
}
_MOST_STREAMS = 12


def label_of(error: str) -> str:
    """Return the words for one of a summary's errors."""
    return _ERRORS[error]


def describe(summary: dict[str, Any]) -> str:
    """Put one run into a few lines."""
    partial = ", PARTIAL" if summary["partial"] else ""
    lines = [
        f"{summary['name']}: {len(summary['agents'])} agents, {summary['duration']:.6g} s{partial}"
    ]
    rows = [[label, *_figures(summary[key])] for key, label in _ERRORS.items() if key in summary]
    lines += _table(["", *_FIGURES.values()], rows)
    if summary["missing"]:
        lines.append(f"MISSING at the end: {', '.join(summary['missing'])}")
    if summary["worst_agent"]:
        lines.append(f"worst agent: {summary['worst_agent']}")
    if streams := summary.get("streams"):
        worst = sorted(streams, key=lambda name: -streams[name]["gaps"])[:_MOST_STREAMS]
        keys = ("messages", "rate", "gaps", "longest_gap")
        rows = [[name, *(_number(streams[name][key]) for key in keys)] for name in worst]
        lines += _table(["stream", "messages", "rate (Hz)", "gaps", "longest (s)"], rows)
        if len(streams) > len(worst):
            lines.append(
                f"({len(streams) - len(worst)} more streams, with no more gaps than these)"
            )
    if found := [peak["omega"] for peak in summary["unrejected"]]:
        lines.append(
            f"the error keeps oscillating at {', '.join(map(str, found))} rad/s; in controller, try"
        )
        lines.append(f"  reject: {{constant: true, omega: {sorted(summary['rejected'] + found)}}}")
    return "\n".join(lines + [f"warning: {text}" for text in summary["warnings"]])


def compare(summaries: Sequence[dict[str, Any]]) -> str:
    """Put several runs' sync errors into one table."""
    rows = []
    for each in summaries:
        notes = ["partial"] * each["partial"] + [f"{name} missing" for name in each["missing"]]
        rows.append(
            [
                each["name"],
                *_figures(each["sync_error"]),
                each["worst_agent"] or "-",
                ", ".join(notes),
            ]
        )
    return "\n".join(_table(["run", *_FIGURES.values(), "worst", ""], rows))


def _figures(error: dict[str, float | None]) -> list[str]:
    return [_number(error[key]) for key in _FIGURES]


def _number(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.4g}"


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
