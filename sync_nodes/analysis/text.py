"""Summaries as a person reads them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from sync_nodes.analysis.robots import last_stretch
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.formats import OUT_OF_FLIGHT
from sync_nodes.wire.run import Positions

_ERRORS = {
    "centre_error": "centres",
    "sync_error": "sync error",
    "reference_error": "from the reference",
    "average_error": "from the true average",
}
_FIGURES = {
    "final": "final",
    "max": "max",
    "rms": "rms",
    "settling_time": "settles (s)",
    "decay_rate": "decay (1/s)",
}
_POSITIONS = {
    Positions.SIMULATED.value: "positions are the simulation's true ones",
    Positions.GROUND_TRUTH.value: "positions are from the ground truth",
    Positions.REPORTED.value: "positions are as reported, so errors of localization are unseen",
    Positions.ODOMETRY.value: (
        "positions are from WHEEL ODOMETRY, which sees no slip or drift; the robots may truly be "
        "far from these figures. Only a recorded ground_truth can show that"
    ),
}
_MOST_STREAMS = 12


def label_of(error: str) -> str:
    """Return the words for one of a summary's errors."""
    return _ERRORS[error]


def describe(summary: dict[str, Any]) -> str:
    """Put one run into a few lines."""
    partial = ", PARTIAL" if summary["partial"] else ""
    span = f"{summary['duration']:.6g} s"
    if start := summary.get("start"):
        span += f" from {start:.6g} s on"
    lines = [f"{summary['name']}: {len(summary['agents'])} agents, {span}{partial}"]
    robots = summary.get("robots")
    lines += table(*error_table(summary))
    lines += _robot_lines(robots, summary["duration"]) if robots else []
    lines += _joint_lines(summary["joints"]) if "joints" in summary else []
    for task in summary.get("tasks", [])[:_MOST_STREAMS]:
        who = "".join(f"; {name}: {why}" for name, why in list(task["agents"].items())[:3])
        outcome = task["outcome"].replace("_", " ")
        lines.append(f"task from {task['time']:.0f} s to {task['until']:.0f} s: {outcome}{who}")
    if source := _POSITIONS.get(summary.get("positions", "")):
        lines.append(source)
    if model := summary.get("robot_model"):
        lines.append(f"robot model: {model}")
    if summary["missing"]:
        lines.append(f"MISSING at the end: {', '.join(summary['missing'])}")
    if summary["worst_agent"]:
        lines.append(f"worst agent: {summary['worst_agent']}")
    for name, omega in list(summary.get("learnt", {}).items())[:_MOST_STREAMS]:
        learnt = f"{', '.join(map(number, omega))} rad/s" if omega else "no frequency"
        lines.append(f"{name} has learnt {learnt}")
    if streams := summary.get("streams"):
        worst = sorted(streams, key=lambda name: -streams[name]["gaps"])[:_MOST_STREAMS]
        keys = ("messages", "rate", "gaps", "longest_gap")
        rows = [[name, *(number(streams[name][key]) for key in keys)] for name in worst]
        lines += table(["whole stream", "messages", "rate (Hz)", "gaps", "longest (s)"], rows)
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


def error_table(summary: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of one run's errors."""
    unit = unit_of(summary)
    rows = [[label + unit, *_figures(summary[k])] for k, label in _ERRORS.items() if k in summary]
    return ["", *_FIGURES.values()], rows


def stops_in(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the stops of a summary's robots or joints."""
    stops: list[dict[str, Any]] = (summary.get("robots") or summary.get("joints") or {}).get(
        "stops", []
    )
    return stops


def unit_of(summary: dict[str, Any], channel: str | None = None) -> str:
    """Return the unit of a channel, or the one that all have, in brackets; empty if unknown."""
    joints = summary.get("joints", {}).get("widest_difference", {})
    units = {each["unit"] for name, each in joints.items() if channel in (name, None)}
    return f" ({min(units)})" if len(units) == 1 else " (m)" * ("robots" in summary)


def _stop_lines(stops: list[dict[str, Any]]) -> list[str]:
    """Machines that stop together, as when they are disabled, get one line."""
    together: dict[str, list[str]] = {}
    for stop in stops:
        until = "the end" if stop["until"] is None else f"{stop['until']:.0f} s"
        when, reason = f"from {stop['time']:.0f} s to {until}", stop["reason"]
        is_usual = reason in OUT_OF_FLIGHT
        what = f"{reason.replace('_', ' ')} {when}" if is_usual else f"stopped {when} ({reason})"
        together.setdefault(what, []).append(stop["agent"])
    return [f"{when}: {some_of(who)}" for when, who in together.items()][:_MOST_STREAMS]


def _joint_lines(joints: dict[str, Any]) -> list[str]:
    rows = [
        [f"{name} ({each['unit']})", number(each["final"]), number(each["max"])]
        for name, each in joints["widest_difference"].items()
    ]
    return table(["widest difference", "final", "max"], rows) + _stop_lines(joints["stops"])


def _robot_lines(robots: dict[str, Any], duration: float) -> list[str]:
    lines, late = [], f"in the last {last_stretch(duration):.2g} s"
    if closest := robots["closest"]:
        pair, time = " and ".join(closest["agents"]), closest["time"]
        lines.append(f"closest centres: {closest['distance']:.3f} m, {pair} at {time:.1f} s")
    if (contacts := robots.get("contacts")) is not None:
        told = [f"{c['agent']} with {c['with']} at {c['time']:.1f} s" for c in contacts]
        lines.append(f"CONTACT: {some_of(told)}" if told else "no robot has touched anything")
    if robots["heading_swing"] is not None:
        lines.append(f"headings swing by {math.degrees(robots['heading_swing']):.1f}° {late}")
    speed, turn = robots["speed"], robots["turn_rate"]
    if speed["final"] is not None:
        lines.append(
            f"commands: up to {speed['max']:.2f} m/s and {turn['max']:.2f} rad/s; {late}, up to "
            f"{speed['final']:.2f} m/s and {turn['final']:.2f} rad/s"
        )
    if robots["parked"]:
        lines.append(f"parked: {some_of(robots['parked'])}")
    lines += _stop_lines(robots["stops"])
    if swing := robots["oscillation"]:
        lines.append(
            f"the loop oscillates by itself at {swing['omega']} rad/s, and `reject` would make it "
            "worse;\n  give plant.lag and plant.command_delay, and use gains: auto or lower gains"
        )
    return lines


def compare(summaries: Sequence[dict[str, Any]]) -> str:
    """Put several runs' sync errors into one table."""
    return "\n".join(table(*comparison_table(summaries)))


def comparison_table(summaries: Sequence[dict[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Return its header and rows."""
    rows = []
    error = "centre_error" if all("centre_error" in each for each in summaries) else "sync_error"
    for each in summaries:
        notes = (
            ["partial"] * each["partial"]
            + ["in doubt"] * bool(each.get("doubts"))
            + [f"{name} missing" for name in each["missing"]]
        )
        rows.append(
            [
                each["name"],
                *_figures(each[error]),
                each["worst_agent"] or "-",
                ", ".join(notes),
            ]
        )
    return [
        "run" if error == "sync_error" else "centres (m)",
        *_FIGURES.values(),
        "worst",
        "",
    ], rows


def _figures(error: dict[str, float | None]) -> list[str]:
    return [number(error[key]) for key in _FIGURES]


def number(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.4g}"


def table(header: list[str], rows: list[list[str]]) -> list[str]:
    """Return lines in which the cells stand in columns."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
