"""Robots seen from above: their paths, and an animation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sync_nodes.analysis.metrics import mean_of_present
from sync_nodes.analysis.plots import MAX_NAMED, drawn_agents, literal, side_legend
from sync_nodes.analysis.result import Result

_FRAMES = 90
_POINTS = 2000


def is_planar(result: Result) -> bool:
    """Say whether the first two outputs are a position."""
    return result.channels[:2] == ["x", "y"]


def plot_paths(result: Result) -> Figure:
    """Draw each path from its start (a ring) to its end (a dot), with the final slots."""
    figure, axis = _top_down(result)
    shown, colours = drawn_agents(result)
    rows = np.unique(np.linspace(0, len(result.time) - 1, _POINTS).astype(int))
    for i, colour in zip(shown, colours, strict=True):
        path = result.outputs[rows, i, :2]
        known = path[~np.isnan(path[:, 0])]
        label = literal(result.agents[i]) if len(shown) <= MAX_NAMED else None
        axis.plot(*path.T, color=colour, lw=1, label=label)
        axis.plot(*known[:1].T, "o", color=colour, mfc="none")
        axis.plot(*known[-1:].T, "o", color=colour)
    axis.plot(*_slots(result, -1)[shown].T, "k+", label="final slots")
    side_legend(axis)
    return figure


def animate(result: Result, file: Path) -> None:
    """Write a GIF whose view follows the fleet. Frames lie closer early, when most happens."""
    from matplotlib.animation import PillowWriter

    figure, axis = _top_down(result)
    shown, colours = drawn_agents(result)
    positions = result.outputs[:, shown, :2]
    middle = np.nan_to_num(mean_of_present(positions))
    reach = 1.2 * np.nanmax(np.abs(positions - middle[:, None])) + 0.1
    trails = [axis.plot([], [], color=colour, lw=0.8, alpha=0.6)[0] for colour in colours]
    (slots,) = axis.plot([], [], "k+")
    robots = axis.scatter(*np.zeros((2, len(shown))), c=colours, s=60, zorder=3)
    axis.set_adjustable("box")
    writer = PillowWriter(fps=12)
    with writer.saving(figure, str(file), dpi=70):
        for row in (np.linspace(0, 1, _FRAMES) ** 2 * (len(result.time) - 1)).astype(int):
            for i, trail in enumerate(trails):
                trail.set_data(*positions[: row + 1 : 1 + row // _POINTS, i].T)
            slots.set_data(*_slots(result, row)[shown].T)
            robots.set_offsets(positions[row])
            x, y = middle[row]
            axis.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
            axis.set_title(f"{result.time[row]:.1f} s", loc="right")
            writer.grab_frame()


def _top_down(result: Result) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8, 6))
    axis = figure.add_axes((0.1, 0.1, 0.72, 0.83))
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", adjustable="datalim")
    axis.set_title(literal(result.name), loc="left")
    axis.grid(alpha=0.3)
    return figure, axis


def _slots(result: Result, row: int) -> Any:
    anchor = mean_of_present(result.outputs[[row]] - result._offsets)[0]
    if result._target is not None and not np.isnan(result._target[row]).any():
        anchor = result._target[row]
    return (anchor + result._offsets)[:, :2]
