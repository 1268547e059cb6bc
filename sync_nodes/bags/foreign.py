"""Lining up other people's streams, which come at their own rates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sync_nodes.analysis.result import Outline
from sync_nodes.bags import clocks
from sync_nodes.bags.doubts import doubts_about, is_odometry
from sync_nodes.bags.series import Series, yaws_of
from sync_nodes.bags.streams import GAP
from sync_nodes.bags.track import Track
from sync_nodes.bags.window import Window, blocks_of
from sync_nodes.control import Array
from sync_nodes.control.pose import in_shared_frame
from sync_nodes.control.rounding import rounded
from sync_nodes.errors import BagError
from sync_nodes.samples import RobotSamples, Samples
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.wire.run import Positions


def align_foreign(
    series: Mapping[str, Series],
    scenario: Scenario | None,
    window: Window,
    by_header: bool,
    overtime: float,
) -> tuple[Outline, Iterator[Samples]]:
    """Interpolate every stream at the fastest one's rate.

    `overtime` is the seconds for which the run went on after the last of them.
    """
    axis = clocks.time_axis(series, by_header)
    if short := [series[name].label for name, each in axis.times.items() if not np.ptp(each)]:
        raise BagError(f"{', '.join(short)} has too few usable messages; select other topics")
    channels = _channels(series, scenario)
    tracks = {
        name: Track(axis.times[name], _values(each, name, channels, scenario))
        for name, each in series.items()
    }
    _require_overlap(tracks)
    warnings: list[str] = []
    doubts = doubts_about(series, scenario, len(channels))
    if by_header and (undated := [each for each in series.values() if not each.stamps.any()]):
        warnings.insert(
            0, f"{len(undated)} topic(s) have no stamps, so the times of recording are used"
        )
    skew = 0.0
    if by_header and (found := clocks.disagreement(series)):
        skew = found.seconds
        doubts.append(f"{found.words}; `--time recorded` goes by the recorder's clock")

    period = rounded(min(track.period for track in tracks.values()), 6)
    end = max(track.time[-1] for track in tracks.values()) - skew + overtime
    span = window.ticks(0, int(end / period + 1e-6), 1 / period, sum(map(len, series.values())))
    facts: dict[str, Any] = {"warnings": warnings, "doubts": doubts}
    facts["streams"] = {name: track.timing for name, track in tracks.items()}
    if axis.stretches[1:]:
        facts["stretches"] = [{"start": start, "end": end} for start, end in axis.stretches]
        shown = [
            (a, b) for a, b in axis.stretches if a <= span[-1] * period and b >= span[0] * period
        ]
        named = ", ".join(f"{a:.4g} to {b:.4g} s" for a, b in axis.stretches[:8])
        words = f"time starts again, so the bag is shown as the stretches {named}"
        (doubts if shown[1:] else warnings).append(f"{words}; choose one with --start and --end")
    offsets = np.zeros((len(tracks), len(channels)))
    if scenario:
        offsets = scenario.offsets[[scenario.index[name] for name in tracks]]
        if any(event.formation for event in scenario.settings.events):
            doubts.append("the scenario changes its shape, and poses alone do not tell when")
    turns = bool(scenario and scenario.settings.reference and scenario.settings.reference.turn)
    are_poses = len(channels) > 1 and all(each.is_pose for each in series.values())

    def blocks() -> Iterator[Samples]:
        for ticks in blocks_of(span, offsets.size):
            time = ticks * period
            values = np.stack([track.at(time) for track in tracks.values()], axis=1)
            outputs = values[..., : len(channels)]
            robots = RobotSamples(outputs, values[..., -1]) if are_poses else None
            slots = _turned_to_fit(offsets, outputs) if turns else None
            yield Samples(time, outputs, _reference(scenario, time), robots=robots, offsets=slots)

    rejected = scenario.model.omega.tolist() if scenario else []
    outline = Outline("", list(tracks), channels, offsets, len(span), period, rejected, facts)
    slowest = max(track.usual for track in tracks.values())
    outline.presence, outline.highest = max(outline.presence, GAP * slowest), np.pi / slowest
    outline.needs_everyone = True
    if scenario and scenario.settings.has_joints:
        outline.units = scenario.settings.joints().units
    if are_poses:
        is_truth = all(each.is_truth for each in series.values())
        on_wheels = any(each.is_dead_reckoned for each in series.values())
        on_wheels |= is_odometry(series, scenario)
        seen = Positions.ODOMETRY if on_wheels else Positions.REPORTED
        facts["positions"] = (Positions.GROUND_TRUTH if is_truth else seen).value
    return outline, blocks()


def _require_overlap(tracks: Mapping[str, Track]) -> None:
    starts, ends = zip(*((track.time[0], track.time[-1]) for track in tracks.values()), strict=True)
    apart, longest = max(starts) - min(ends), max(np.subtract(ends, starts))
    if apart > (longest if len(tracks) > 2 else 0):
        early, late = list(tracks)[int(np.argmin(ends))], list(tracks)[int(np.argmax(starts))]
        raise BagError(
            f"{early} ends {apart:.6g} s before {late} begins; were their clocks synchronized? "
            "`--time recorded` goes by the recorder's clock"
        )


def _channels(series: Mapping[str, Series], scenario: Scenario | None) -> list[str]:
    first, *others = series.values()
    if all(each.is_pose for each in series.values()):
        flying = any(each.values[:, 2].any() for each in series.values())
        count = min(len(scenario.channels), 3) if scenario else 2 + flying
        channels = ["x", "y", "z"][:count]
    else:
        channels = list(first.names) or ["y"]
        for other in others:
            if other.is_pose or first.is_pose or len(other.names or "y") != len(channels):
                raise BagError(
                    f"{first.label} and {other.label} hold different quantities; select topics of "
                    "one kind"
                )
    if scenario and len(scenario.channels) != len(channels):
        raise BagError(
            f"the topics have {len(channels)} channel(s), but the scenario has "
            f"{len(scenario.channels)}"
        )
    return channels


def _values(series: Series, name: str, channels: list[str], scenario: Scenario | None) -> Array:
    values = series.values
    if not series.is_pose:
        return values
    positions, heading = values[:, :3], yaws_of(values)
    if scenario and not series.is_truth and (origin := scenario.settings.agents[name].odom_origin):
        positions = in_shared_frame(positions, origin)
        heading += origin[2]
    return np.column_stack([positions[:, : len(channels)], heading])


def _turned_to_fit(offsets: Array, outputs: Array) -> Array:
    """Return the slots, (T, N, m), of a formation that turns, at the angle that fits best."""
    shape, seen = (each[..., 0] + 1j * each[..., 1] for each in (offsets, outputs))
    angle = np.nan_to_num(np.angle(seen @ (shape - shape.mean()).conj()))
    turned, slots = np.exp(1j * angle)[:, None] * shape, np.tile(offsets, (len(outputs), 1, 1))
    slots[..., 0], slots[..., 1] = turned.real, turned.imag
    return slots


def _reference(scenario: Scenario | None, time: Array) -> Array | None:
    reference = scenario.settings.reference if scenario else None
    if scenario is None or reference is None or reference.topic or reference.waypoints:
        return None
    if scenario.settings.has_joints:  # theirs starts wherever they are
        return None
    zero = [0.0] * len(scenario.channels)
    return np.outer(time, reference.velocity or zero) + (reference.position or zero)
