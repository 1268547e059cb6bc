"""Robots seen from above: their paths, and an animation."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from sync_nodes.analysis.metrics import mean_of_present
from sync_nodes.analysis.plots import MAX_NAMED, NO_FAULT, drawn_agents, literal, side_legend
from sync_nodes.analysis.result import Result
from sync_nodes.control import Array

_FRAMES = 90
_POINTS = 2000
_SURROUNDINGS = 3.0  # m
_OBSTACLE = "0.55"  # a grey


def is_planar(result: Result) -> bool:
    """Say whether the first two outputs are a position."""
    return result.channels[:2] == ["x", "y"]


def plot_paths(result: Result) -> Figure:
    """Draw each centre's path from its start (a ring) to its end (a dot), with the final slots.

    A fleet that travels far is drawn twice: on the floor, and as seen by someone who walks with it.
    """
    rows = _rows(result)
    centres = _centres(result)[rows]
    anchor = mean_of_present(centres - result._offsets[rows, :, :2])
    if result._target is not None:
        anchor = np.where(np.isnan(result._target[rows, :2]), anchor, result._target[rows, :2])
    slots, path = _slots(result, -1), anchor[~np.isnan(anchor[:, 0])]
    travel = np.ptp(path, axis=0).max() if len(path) else 0.0
    last = result._offsets[-1, :, :2]
    is_rigid = np.array_equal(result._offsets[0, :, :2], last)
    has_scenery = any(result._scenery)
    if has_scenery or not (is_rigid and travel > 2 * np.ptp(last, axis=0).max() + 1):
        figure, axis = _top_down(result)
        _draw_paths(axis, result, centres, rows, slots)
        _draw_scenery(axis, result)
    else:
        figure = Figure(figsize=(12, 5.5))
        floor, axis = figure.subplots(1, 2)
        figure.subplots_adjust(left=0.07, right=0.86, wspace=0.2)
        _draw_paths(floor, result, centres, rows, slots)
        _draw_paths(axis, result, centres - anchor[:, None], rows, last)
        _label(floor, f"{result.name}: on the floor (axes not to scale)", aspect="auto")
        _label(axis, "moving with the formation")
    side_legend(axis)
    return figure


def plot_side_by_side(results: Sequence[Result]) -> Figure:
    """Draw each run's paths, with its formation now and then, over the errors of their centres."""
    figure = Figure(figsize=(11, 7))
    grid = figure.add_gridspec(2, len(results), height_ratios=(2, 1))
    errors = figure.add_subplot(grid[1, :])
    for column, result in enumerate(results):
        axis, rows = figure.add_subplot(grid[0, column]), _rows(result)
        centres = _centres(result)[rows]
        _draw_paths(axis, result, centres, rows, _slots(result, -1))
        _draw_scenery(axis, result)
        for moment in centres[np.linspace(0, len(rows) - 1, 6).astype(int)[1:]]:
            axis.scatter(moment[:, 0], moment[:, 1], c=drawn_agents(result)[1], s=45, zorder=3)
        _label(axis, result.name)
        history = result._errors["centre_error"]
        errors.plot(history.time, 1e3 * history.values, lw=1.2, label=literal(result.name))
    errors.set(xlabel="time (s)", ylabel="true centres, out of\nformation (mm)", ylim=(0, 80))
    errors.margins(x=0)
    errors.grid(alpha=0.3)
    errors.legend(loc="upper right", ncol=len(results))
    figure.subplots_adjust(left=0.08, right=0.98, top=0.95, bottom=0.08, hspace=0.22, wspace=0.15)
    return figure


def _rows(result: Result) -> Array:
    return np.unique(np.linspace(0, len(result.time) - 1, _POINTS).astype(int))


def _draw_paths(axis: Any, result: Result, centres: Array, rows: Array, slots: Array) -> None:
    shown, colours = drawn_agents(result)
    for i, colour in zip(shown, colours, strict=True):
        known = centres[~np.isnan(centres[:, i, 0]), i]
        label = literal(result.agents[i]) if len(shown) <= MAX_NAMED else None
        axis.plot(*centres[:, i].T, color=colour, lw=1, label=label)
        axis.plot(*known[:1].T, "o", color=colour, mfc="none")
        axis.plot(*known[-1:].T, "o", color=colour)
    axis.plot([], [], "ko", mfc="none", label="start")
    axis.plot(*slots[shown].T, "k+", label="final slots")
    stops = result.summary.get("robots", {}).get("stops", ())
    faults = [stop for stop in stops if stop["reason"] not in NO_FAULT]
    if faults:
        times = [stop["time"] for stop in faults]
        at = np.searchsorted(result.time[rows], times).clip(1, len(rows)) - 1
        robots = [result.agents.index(stop["agent"]) for stop in faults]
        axis.plot(*centres[at, robots].T, "rx", ms=9, label="stopped")


def _draw_fence(axis: Any, result: Result) -> None:
    if corners := result._scenery.fence_outline():
        axis.fill(np.real(corners), np.imag(corners), fill=False, ec="0.3", ls="--", label="fence")


def _draw_scenery(axis: Any, result: Result) -> None:
    """Obstacles that come, go or walk are pale, and drawn where they first were."""
    _draw_fence(axis, result)
    if walls := [each.outline_at(0.0) for each in result._scenery.walls]:
        corners_xy = [np.column_stack([np.real(wall), np.imag(wall)]) for wall in walls]
        axis.add_collection(PolyCollection(corners_xy, color=_OBSTACLE, lw=0.5), autolim=False)
        # The view takes in the walls nearby, not a whole building.
        points, centres = np.vstack(corners_xy), _centres(result)
        low, high = np.nanmin(centres, axis=(0, 1)), np.nanmax(centres, axis=(0, 1))
        axis.update_datalim(points.clip(low - _SURROUNDINGS, high + _SURROUNDINGS))
        axis.autoscale_view()
    for each in result._scenery.obstacles:
        corners = each.outline_at(each.time)
        is_fixed = not (each.time or each.until or each.velocity)
        axis.fill(np.real(corners), np.imag(corners), color=_OBSTACLE, alpha=1 if is_fixed else 0.3)
        if each.velocity:
            axis.arrow(*(each.box or each.circle)[:2], *each.velocity, width=0.015, color=_OBSTACLE)


def _centres(result: Result) -> Array:
    return (result._robots.centres if result._robots else result.outputs)[..., :2]


def animate(result: Result, file: Path) -> None:
    """Write a GIF whose view follows the fleet. Frames lie closer early, when most happens."""
    from matplotlib.animation import PillowWriter

    figure, axis = _top_down(result)
    shown, colours = drawn_agents(result)
    positions = _centres(result)[:, shown]
    middle = np.nan_to_num(mean_of_present(positions))
    half_width = 1.2 * np.nanmax(np.abs(positions - middle[:, None])) + 0.1
    trails = [axis.plot([], [], color=colour, lw=0.8, alpha=0.6)[0] for colour in colours]
    (slots,) = axis.plot([], [], "k+")
    robots = axis.scatter(*np.zeros((2, len(shown))), c=colours, s=60, zorder=3)
    obstacles = PolyCollection([], color=_OBSTACLE)
    axis.add_collection(obstacles)
    _draw_fence(axis, result)
    # In a room the view is wider, and time runs evenly.
    in_a_room = bool(result._scenery.obstacles or result._scenery.walls)
    half_width += 0.8 * in_a_room
    moments = np.linspace(0, 1, _FRAMES) ** (1 if in_a_room else 2)
    axis.set_adjustable("box")
    writer = PillowWriter(fps=12)
    with writer.saving(figure, str(file), dpi=70):
        for row in (moments * (len(result.time) - 1)).astype(int):
            for i, trail in enumerate(trails):
                trail.set_data(*positions[: row + 1 : 1 + row // _POINTS, i].T)
            slots.set_data(*_slots(result, row)[shown].T)
            robots.set_offsets(positions[row])
            outlines = result._scenery.outlines_at(result.time.item(row))
            obstacles.set_verts([np.column_stack([np.real(c), np.imag(c)]) for c in outlines])
            x, y = middle[row]
            axis.set(xlim=(x - half_width, x + half_width), ylim=(y - half_width, y + half_width))
            axis.set_title(f"{result.time[row]:.1f} s", loc="right")
            writer.grab_frame()


def _top_down(result: Result) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8, 6))
    axis = figure.add_axes((0.1, 0.1, 0.72, 0.83))
    _label(axis, result.name)
    return figure, axis


def _label(axis: Any, title: str, aspect: str = "equal") -> None:
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect=aspect, adjustable="datalim")
    axis.set_title(literal(title), loc="left")
    axis.grid(alpha=0.3)


def _slots(result: Result, row: int) -> Any:
    anchor = mean_of_present(result.outputs[[row]] - result._offsets[row])[0]
    if result._target is not None and not np.isnan(result._target[row]).any():
        anchor = result._target[row]
    return (anchor + result._offsets[row])[:, :2]
