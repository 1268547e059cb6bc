"""What `report.html` says of one run, and of several."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from matplotlib.figure import Figure

from sync_nodes.analysis import paths, text
from sync_nodes.analysis.control_plot import plot_control
from sync_nodes.analysis.page import Page
from sync_nodes.analysis.result import Result
from sync_nodes.settings.changes import flattened

_MOST_IN_A_LABEL, _LONGEST_VALUE = 2, 24
_MOST_DRAWN = 6  # runs whose inputs and paths a comparison shows
_ESTIMATES = (
    "The paper's law sees only differences, so its estimate lacks what all agents have in common. "
    "The observer law estimates all that its model does not explain."
)


def of_a_run(result: Result, folder: Path, has_paths: bool) -> Page:
    """Return the page of a run whose pictures are in a folder."""
    page, summary = Page(result.name), result.summary
    _add_verdict(page, summary)
    page.heading("Errors")
    page.table(*text.error_table(summary))
    page.picture((folder / "sync.png").read_bytes(), "Outputs and errors over time")
    _add_control(page, result, "Inputs and disturbances")
    if events := _events(summary):
        page.heading("Stops and tasks")
        page.table(["from (s)", "until (s)", "who", "what"], events)
    if has_paths:
        page.heading("Paths")
        page.picture((folder / "paths.png").read_bytes(), "The paths, seen from above")
    page.heading("Summary")
    page.preformatted(text.describe(summary))
    add_settings(page, result._settings)
    return page


def of_several(results: Sequence[Result], folder: Path) -> Page:
    """Return the page of runs whose comparison has been drawn into a folder."""
    page = Page(f"{len(results)} runs")
    for each in results:
        _add_verdict(page, each.summary, f"{each.name}: ")
    page.heading("Errors")
    page.table(*text.comparison_table([each.summary for each in results]))
    page.picture((folder / "sync.png").read_bytes(), "The runs' outputs and errors over time")
    if differences := _differences(results):
        page.heading("What differs")
        rows = ([key, *values] for key, values in differences.items())
        page.table(["setting", *(each.name for each in results)], rows)
    for each in results[:_MOST_DRAWN]:
        _add_control(page, each, f"Inputs and disturbances of {each.name}")
        if paths.is_planar(each):
            page.picture(_png(paths.plot_paths(each)), f"The paths of {each.name}")
    add_settings(page, results[0]._settings, f"Settings of {results[0].name}")
    return page


def labelled(results: Sequence[Result]) -> list[Result]:
    """Name runs by the settings in which they differ, if those are few and tell them apart."""
    differences = _differences(results)
    labels = [
        ", ".join(f"{key}={values[k]}" for key, values in differences.items())
        for k in range(len(results))
    ]
    longest = max((len(each) for values in differences.values() for each in values), default=0)
    is_short = len(differences) <= _MOST_IN_A_LABEL and longest <= _LONGEST_VALUE
    if not is_short or len(set(labels)) < len(labels):
        return list(results)
    pairs = zip(results, labels, strict=True)
    return [replace(each, name=name, summary=each.summary | {"name": name}) for each, name in pairs]


def add_settings(page: Page, settings: dict[str, Any], heading: str = "Settings") -> None:
    if settings:
        page.heading(heading)
        page.preformatted(
            yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, allow_unicode=True)
        )


def _add_verdict(page: Page, summary: dict[str, Any], who: str = "") -> None:
    error = summary.get("centre_error", summary["sync_error"])
    flaws = ["incomplete"] * bool(summary["partial"] or error["final"] is None)
    flaws += ["in doubt"] * bool(summary["doubts"])
    state = f"the run is {' and '.join(flaws)}" if flaws else "the run is complete, with no doubts"
    what = "The error of the robots' centres" if "centre_error" in summary else "Its sync error"
    end = (
        "is unknown at the end"
        if error["final"] is None
        else f"ends at {text.number(error['final'])}"
    )
    figure = f"{what}{text.unit_of(summary)} {end}"
    verdict = f"{who}{state}. {figure}, and its peak was {text.number(error['max'])}."
    page.verdict(verdict if who else verdict[0].upper() + verdict[1:], is_good=not flaws)
    missing = [f"{name} is missing at the end" for name in summary["missing"]]
    page.items(dict.fromkeys([*summary["doubts"], *missing, *summary["warnings"]]))


def _add_control(page: Page, result: Result, heading: str) -> None:
    control = result._series.get("control")
    if control is not None and not np.isnan(control).all():
        page.heading(heading)
        page.picture(_png(plot_control(result)), "Inputs, disturbances and their estimates")
        page.paragraph(_ESTIMATES)


def _events(summary: dict[str, Any]) -> list[list[str]]:
    stops = [(e["time"], e["until"], e["agent"], e["reason"]) for e in text.stops_in(summary)]
    tasks = [(e["time"], e["until"], "a task", e["outcome"]) for e in summary.get("tasks", [])]
    return [
        [text.number(start), "the end" if end is None else text.number(end), who, what]
        for start, end, who, what in sorted(stops + tasks, key=lambda row: row[0])
    ]


def _differences(results: Sequence[Result]) -> dict[str, list[str]]:
    settings = [flattened(each._settings) for each in results]
    keys = dict.fromkeys(key for each in settings for key in each) if all(settings) else {}
    values = {key: [str(each.get(key, "unset")) for each in settings] for key in keys}
    return {key: each for key, each in values.items() if len(set(each)) > 1}


def _png(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="png", dpi=110)
    return file.getvalue()
