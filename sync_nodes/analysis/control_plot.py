"""Inputs against their limits, and each disturbance beside its estimate."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sync_nodes.analysis.plots import (
    MAX_NAMED,
    drawn_agents,
    drawn_rows,
    literal,
    mark_events,
    side_legend,
)
from sync_nodes.analysis.result import Result
from sync_nodes.control import Array
from sync_nodes.scenario.stored import columns_of, numbers_in
from sync_nodes.settings.changes import flattened

_MOST_CHANNELS = 6


def plot_control(result: Result) -> Figure:
    """Draw the first agents' inputs, and under them their disturbances, channel by channel."""
    settings, channels = flattened(result._settings), result.channels[:_MOST_CHANNELS]
    limits = numbers_in(settings.get("plant.max_input", settings.get("plant.max_speed")))
    columns = columns_of(settings, result.channels)
    # A limit holds for each joint. For any other plant it holds for the norm of all channels.
    is_norm = len(limits) > 0 and len(result.channels) > 1 and "joints" not in result.summary
    inputs = np.linalg.norm(result.inputs, axis=2, keepdims=True) if is_norm else result.inputs
    labels = ["size of the input"] if is_norm else [f"input, {name}" for name in channels]
    figure = Figure(figsize=(9, 1 + 1.9 * (len(labels) + len(channels))))
    axes = figure.subplots(len(labels) + len(channels), sharex=True)
    for k, (axis, label) in enumerate(zip(axes, labels, strict=False)):
        _draw(axis, result, inputs[..., k], label, is_named=True)
        _draw_limit(axis, limits, columns[k], is_norm, color="k", label="limit")
        for i, colour in zip(*drawn_agents(result), strict=True):
            own = numbers_in(settings.get(f"agents.{result.agents[i]}.max_speed"))
            _draw_limit(axis, own, columns[k], is_norm, color=colour)
        if is_norm:
            axis.set_ylim(bottom=0)
    for k, (axis, name) in enumerate(zip(axes[len(labels) :], channels, strict=True)):
        _draw(axis, result, result.disturbances[..., k], "", lw=3, alpha=0.3)
        _draw(axis, result, result.estimates[..., k], f"disturbance, {name}")
        axis.plot([], [], "k", lw=3, alpha=0.3, label="injected")
        axis.plot([], [], "k", lw=1, label="estimated")

    side_legend(axes[0])
    side_legend(axes[-1])
    axes[-1].set_xlabel("time (s)")
    mark_events(axes, result)
    figure.subplots_adjust(left=0.1, right=0.8, top=0.98, bottom=0.6 / figure.get_figheight())
    return figure


def _draw(
    axis: Any, result: Result, values: Array, label: str, is_named: bool = False, **style: float
) -> None:
    rows = drawn_rows(result)
    shown, colours = drawn_agents(result)
    few = slice(None, None, -(-len(shown) // MAX_NAMED))
    for i, colour in zip(shown[few], colours[few], strict=True):
        name = literal(result.agents[i]) if is_named else None
        axis.plot(result.time[rows], values[rows, i], color=colour, label=name, **{"lw": 1} | style)
    axis.set_ylabel(literal(label), fontsize="small")
    axis.margins(x=0)
    axis.grid(alpha=0.3)


def _draw_limit(
    axis: Any, limits: Array, channel: int, is_norm: bool, color: Any, label: str | None = None
) -> None:
    """`limits` has none, one for all channels, or one for each."""
    if len(limits):
        limit = limits[channel % len(limits)]
        axis.axhline(limit, color=color, ls=":", label=label)
        if not is_norm:
            axis.axhline(-limit, color=color, ls=":")
