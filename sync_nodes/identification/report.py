"""Showing what `identify` has found: as settings to paste, and as a plot."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import yaml
from matplotlib.figure import Figure

from sync_nodes.analysis.plots import literal
from sync_nodes.analysis.text import table
from sync_nodes.control.rounding import rounded
from sync_nodes.identification.robot import Identified
from sync_nodes.settings.common import FORMAT_VERSION

_OF_THE_BASE = ("lag", "command_delay", "max_acceleration", "max_turn_acceleration")
_OF_THE_POSES = ("pose_rate", "pose_delay", "pose_noise", "yaw_noise")
_ALIKE = 0.2  # a robot whose lag plus delay differs from the fleet's by more gets its own
_MOST_PLOTTED = 8


def to_dict(robots: Mapping[str, Identified]) -> dict[str, Any]:
    """Return what `identify --json` prints."""
    agents = {name: each.figures | {"notes": each.notes} for name, each in robots.items()}
    return {"format_version": FORMAT_VERSION, "agents": agents}


def describe(robots: Mapping[str, Identified], settings: Mapping[str, Any]) -> str:
    """Return YAML to merge into a scenario, with all else in comments."""
    known = next(iter(robots.values())).figures
    keys = [key for key in (*_OF_THE_BASE, "gain", *_OF_THE_POSES) if key in known]
    rows = [
        [name, *("-" if (v := each.figures[key]) is None else f"{v:g}" for key in keys)]
        for name, each in robots.items()
    ]
    lines = table(["", *keys], rows)
    for name, each in robots.items():
        if unknown := [key for key in _OF_THE_BASE if each.figures.get(key, 0) is None]:
            lines.append(f"{name}: this drive does not tell {', '.join(unknown)}")
    lines += [f"{name}: {note}" for name, each in robots.items() for note in each.notes]
    wanted = {key: value for key, value in settings.items() if value}
    text = (
        yaml.safe_dump(wanted, sort_keys=False, default_flow_style=None, width=200)
        if wanted
        else ""
    )
    return "".join(f"# {line}\n" for line in "\n".join(lines).splitlines()) + text.rstrip()


def robot_settings(robots: Mapping[str, Identified]) -> dict[str, Any]:
    """Return the keys of a scenario that describe some robots."""
    usual = _medians(list(robots.values()), (*_OF_THE_BASE, *_OF_THE_POSES))
    plant: dict[str, Any] = {key: usual[key] for key in _OF_THE_BASE if key in usual}
    settings: dict[str, Any] = {"plant": plant, "world": usual}
    if any("command_frame" in each.figures for each in robots.values()):
        plant["command_frame"] = "world"
    for name, each in robots.items():
        own = _medians([each], _OF_THE_BASE)
        if "lag" in own and abs(_response(own) - _response(usual)) > _ALIKE * _response(usual):
            settings.setdefault("agents", {})[name] = own | {"world": dict(own)}
    return settings


def plot(robots: Mapping[str, Identified]) -> Figure:
    """Draw each robot's commands, its measured speeds, and those of its model."""
    shown = [(name, each) for name, each in robots.items() if each.fits][:_MOST_PLOTTED]
    columns = max((len(each.fits) for _, each in shown), default=1)
    figure = Figure(figsize=(7 * columns, 2.6 * max(len(shown), 1) + 0.4))
    axes = figure.subplots(max(len(shown), 1), columns, squeeze=False)
    for row, (name, each) in zip(axes, shown, strict=False):
        for axis, (label, (motion, fitted)) in zip(row, each.fits.items(), strict=False):
            busiest = motion.commands.var(axis=0).argmax()
            for distances, style, meaning in (
                (motion.distances(motion.commands), "k:", "commanded"),
                (motion.travelled, ".", "measured"),
                (motion.distances(fitted.model.velocities(motion.commands)), "-", "model"),
            ):
                times, speeds = motion.speeds(distances, 0.1)
                axis.plot(times, speeds[:, busiest], style, ms=3, lw=1, label=meaning)
            axis.set(xlabel="time (s)", ylabel=label)
            axis.set_title(literal(f"{name}: {max(fitted.explained, 0):.1%} explained"), loc="left")
    if shown:
        axes[0, 0].legend(loc="upper right")
    figure.tight_layout()
    return figure


def _medians(robots: Sequence[Identified], keys: Sequence[str]) -> dict[str, float]:
    known = {key: [v for each in robots if (v := each.figures[key]) is not None] for key in keys}
    return {key: rounded(statistics.median(values), 3) for key, values in known.items() if values}


def _response(figures: Mapping[str, float]) -> float:
    return figures["lag"] + figures["command_delay"]
