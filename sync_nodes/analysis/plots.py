"""Outputs and errors over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sync_nodes.analysis.metrics import ErrorHistory
from sync_nodes.analysis.result import Result
from sync_nodes.analysis.robots import RobotHistory
from sync_nodes.analysis.text import label_of, stops_in, unit_of
from sync_nodes.control import Array
from sync_nodes.wire.formats import OUT_OF_FLIGHT

NO_FAULT = "disabled", *OUT_OF_FLIGHT  # among the stops
MAX_NAMED = 10  # agents in a legend
MAX_DRAWN = 200
_MAX_CHANNELS, _MAX_JOINTS = 4, 8
_POINTS = 3000
_FLOOR = 1e-16


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics, or as a hidden legend entry."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def drawn_agents(result: Result) -> tuple[Array, Array]:
    """Return which agents to draw, and their colours."""
    count = len(result.agents)
    if count <= MAX_NAMED:
        return np.arange(count), colormaps["tab10"](np.arange(count))
    shown = np.unique(np.linspace(0, count - 1, MAX_DRAWN).astype(int))
    return shown, colormaps["viridis"](0.9 * shown / count)


def drawn_rows(result: Result) -> slice:
    """Return which times to draw."""
    return slice(None, None, -(-len(result.time) // _POINTS))


def plot_run(result: Result) -> Figure:
    """Draw each channel's outputs, and under them the errors on a log axis."""
    if result._robots:
        return _titled(_plot_robots(result, result._robots), result)
    channels = min(
        len(result.channels), _MAX_JOINTS if "joints" in result.summary else _MAX_CHANNELS
    )
    figure = Figure(figsize=(9, 3 + 2.2 * channels))
    axes = figure.subplots(channels + 1, sharex=True)
    for channel in range(channels):
        draw_outputs(axes[channel], result, channel, legend=channel == 0)
    for name, history in result._errors.items():
        _draw_error(axes[-1], history, label_of(name))
    _finish_errors(axes[-1], "error" + unit_of(result.summary))
    mark_events(axes, result)
    return _titled(figure, result)


def _plot_robots(result: Result, robots: RobotHistory) -> Figure:
    """Draw the errors, and under them what a person sees. Stops are shaded."""
    series = {"closest centres (m)": robots.closest[:, None]} if result.agents[1:] else {}
    is_flying = robots.centres.shape[2] > 2
    if is_flying:
        series["height (m)"] = robots.centres[..., 2]
    else:
        # Whole turns at the start would spread the curves apart.
        turns = np.nan_to_num(np.round(robots.headings[-1] / (2 * np.pi)))
        series["heading, unwrapped (°)"] = np.degrees(robots.headings) - 360 * turns
    if robots.commands is not None:
        series["speed command (m/s)"] = robots.commands[..., 0]
        if is_flying:  # it has no front, and is never turned
            series["speed command (m/s)"] = np.abs(robots.commands[..., 0])
        else:
            series["turn command (rad/s)"] = robots.commands[..., 1]
    figure = Figure(figsize=(9, 3 + 1.7 * len(series)))
    axes = figure.subplots(1 + len(series), sharex=True, squeeze=False)[:, 0]
    # In greys, since the colours below stand for robots.
    axes[0].set_prop_cycle(color=["0", "0.65", "0.4"], linestyle=["-", "-", "--"])
    for name in sorted(result._errors, key=lambda name: name != "centre_error"):
        _draw_error(axes[0], result._errors[name], label_of(name))
    _finish_errors(axes[0], "error (m)")
    axes[0].set_xlabel("")
    shown, colours = drawn_agents(result)
    rows = drawn_rows(result)
    is_named = False
    for axis, (label, values) in zip(axes[1:], series.items(), strict=True):
        if values.shape[1] < len(result.agents):
            axis.plot(result.time[rows], values[rows], "k", lw=1.2)
            axis.set_ylim(bottom=0)
        else:
            for i, colour in zip(shown, colours, strict=True):
                axis.plot(
                    result.time[rows],
                    values[rows, i],
                    color=colour,
                    lw=1,
                    label=literal(result.agents[i]),
                )
        axis.set_ylabel(label, fontsize="small")
        axis.margins(x=0)
        axis.grid(alpha=0.3)
        if len(shown) <= MAX_NAMED and axis.get_legend_handles_labels()[0] and not is_named:
            side_legend(axis)
            is_named = True
    axes[-1].set_xlabel("time (s)")
    mark_events(axes, result)
    return figure


def mark_events(axes: Any, result: Result) -> None:
    """Shade the stops, and draw each task as a bar along the top."""
    where = axes[0].get_xaxis_transform()
    for task in result.summary.get("tasks", []):
        axes[0].plot([task["time"], task["until"]], [0.97] * 2, "b|-", transform=where)
        axes[0].text(task["time"], 0.87, task["outcome"], transform=where, fontsize="small")
    named: set[tuple[str, int]] = set()
    for stop in stops_in(result.summary):
        start, end = stop["time"], result.time[-1] if stop["until"] is None else stop["until"]
        disabled = stop["reason"] in NO_FAULT
        words = (
            stop["reason"].replace("_", " ") if disabled else f"{stop['agent']}: {stop['reason']}"
        )
        if (words, round(start)) in named or len(named) >= MAX_NAMED:
            continue
        named.add((words, round(start)))
        for axis in axes:
            axis.axvspan(start, end, color="grey" if disabled else "red", alpha=0.12, lw=0)
        axes[0].text(
            start, 0.04 + 0.1 * (len(named) % 4), literal(words), transform=where, fontsize="small"
        )


def _titled(figure: Figure, result: Result) -> Figure:
    notes = ["partial"] * result.summary["partial"]
    if missing := result.summary["missing"]:
        notes.append(f"missing: {', '.join(missing[:5])}{', …' if missing[5:] else ''}")
    figure.axes[0].set_title(
        literal(result.name + (f" ({'; '.join(notes)})" if notes else "")), loc="left"
    )
    figure.subplots_adjust(left=0.1, right=0.8, top=0.94, bottom=0.1, hspace=0.1)
    return figure


def plot_comparison(results: Sequence[Result]) -> Figure:
    """Draw the runs' first outputs side by side, over one axis with all their sync errors."""
    beside = results if len(results) <= 3 else []
    figure = Figure(figsize=(11, 6.5 if beside else 4.5))
    grid = figure.add_gridspec(2 if beside else 1, max(len(beside), 1))
    for column, result in enumerate(beside):
        axis = figure.add_subplot(grid[0, column])
        draw_outputs(axis, result, 0, legend=column == len(beside) - 1)
        axis.set_title(literal(result.name), loc="left")
    axis = figure.add_subplot(grid[-1, :])
    robots = all("centre_error" in result._errors for result in results)
    for result in results:
        _draw_error(axis, result._errors["centre_error" if robots else "sync_error"], result.name)
    _finish_errors(axis, "centres (m)" if robots else "sync error")
    figure.subplots_adjust(left=0.08, right=0.8, top=0.94, bottom=0.11, hspace=0.2, wspace=0.25)
    return figure


def draw_outputs(axis: Any, result: Result, channel: int, *, legend: bool) -> None:
    """Draw one channel, with offsets removed so that agreement looks like one line."""
    shown, colours = drawn_agents(result)
    rows = drawn_rows(result)
    time = result.time[rows]
    aligned = result.outputs[rows, :, channel] - result._offsets[rows, :, channel]
    if len(shown) <= MAX_NAMED:
        for i, colour in zip(shown, colours, strict=True):
            axis.plot(time, aligned[:, i], color=colour, lw=1.2, label=literal(result.agents[i]))
    else:
        lines = [np.column_stack([time, aligned[:, i]]) for i in shown]
        label = (
            f"{len(result.agents)} agents"
            if len(shown) == len(result.agents)
            else f"{len(shown)} of {len(result.agents)} agents"
        )
        axis.add_collection(LineCollection(lines, colors=colours, lw=0.6, alpha=0.6, label=label))
        if worst := result.summary["worst_agent"]:
            axis.plot(
                time,
                aligned[:, result.agents.index(worst)],
                "r",
                lw=1.2,
                label=literal(f"worst: {worst}"),
            )
    if result._target is not None:
        label = "true average" if "average_error" in result.summary else "reference"
        axis.plot(time, result._target[rows, channel], "k--", lw=1, label=label)
    name = result.channels[channel]
    axis.set_ylabel(
        literal(name) + " − offset" * bool(result._offsets.any()) + unit_of(result.summary, name)
    )
    axis.margins(x=0)
    axis.grid(alpha=0.3)
    if legend:
        side_legend(axis)


def side_legend(axis: Any) -> None:
    """Put the legend to the right of an axis, where it hides nothing."""
    axis.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")


def _draw_error(axis: Any, history: ErrorHistory, label: str) -> None:
    starts = np.arange(0, len(history.time), -(-len(history.time) // _POINTS))
    peaks = np.fmax.reduceat(history.values, starts)
    axis.plot(history.time[starts], np.maximum(peaks, _FLOOR), lw=1.2, label=literal(label))


def _finish_errors(axis: Any, label: str) -> None:
    axis.set(yscale="log", xlabel="time (s)", ylabel=label)
    # Plain labels: the default ones start the mathematics typesetter, which is slow to load.
    axis.yaxis.set_major_formatter("{x:.0e}")
    axis.yaxis.set_minor_formatter("")
    low, high = axis.get_ylim()
    axis.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    axis.margins(x=0)
    axis.grid(alpha=0.3)
    side_legend(axis)
