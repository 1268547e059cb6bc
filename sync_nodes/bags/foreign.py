"""Lining up other people's streams, which come at their own rates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sync_nodes.analysis.result import Outline
from sync_nodes.bags.streams import GAP, POSES, Stream, is_gap, seconds, timing
from sync_nodes.bags.window import Window, blocks_of
from sync_nodes.control import Array
from sync_nodes.control.pose import facing, in_shared_frame
from sync_nodes.errors import BagError
from sync_nodes.samples import RobotSamples, Samples
from sync_nodes.scenario.scenario import Scenario


class _Track:
    """One stream's values at rising times."""

    def __init__(self, time: Array, values: Array) -> None:
        self.time, self.values = time, values
        if (np.diff(time) <= 0).any():
            self.time, order = np.unique(time, return_index=True)
            self.values = values[order]
        # Where messages come in bursts, the median is the interval within one.
        median, long = np.quantile(np.diff(self.time), [0.5, 0.9])
        self.usual = float(max(median, long / 2))

    def at(self, time: Array) -> Array:
        """Interpolate linearly; NaN in a gap and beyond the ends."""
        after = np.searchsorted(self.time, time).clip(1, len(self.time) - 1)
        interval = self.time[after] - self.time[after - 1]
        fraction = (time - self.time[after - 1]) / interval
        values = self.values[after - 1] + fraction[:, None] * (
            self.values[after] - self.values[after - 1]
        )
        on_a_sample = np.minimum(np.abs(fraction), np.abs(1 - fraction)) * interval < 1e-7
        values[~on_a_sample & ((fraction < 0) | (fraction > 1) | is_gap(interval, self.usual))] = (
            np.nan
        )
        return values


def align_foreign(
    streams: Mapping[str, Stream], scenario: Scenario | None, window: Window
) -> tuple[Outline, Iterator[Samples]]:
    """Interpolate every stream at the fastest one's rate, on the header stamps."""
    warnings: list[str] = []
    stamps = {name: _stamps(stream) for name, stream in streams.items()}
    if short := [streams[name].topic for name, each in stamps.items() if each.min() == each.max()]:
        raise BagError(f"{', '.join(short)} has too few usable messages; select other topics")
    if undated := [stream.topic for stream in streams.values() if not stream.arrays()[0].any()]:
        warnings.append(
            f"{len(undated)} topic(s) have no stamps, so the times of recording are used"
        )
    channels = _channels(streams, scenario)
    origin = min(int(each.min()) for each in stamps.values())
    tracks = {
        name: _Track(seconds(stamps[name], origin), _values(stream, name, channels, scenario))
        for name, stream in streams.items()
    }
    starts, ends = zip(*((track.time[0], track.time[-1]) for track in tracks.values()), strict=True)
    if max(starts) > min(ends):
        early, late = list(tracks)[int(np.argmin(ends))], list(tracks)[int(np.argmax(starts))]
        if (
            max(starts) - min(ends) > max(e - s for s, e in zip(starts, ends, strict=True))
            or len(tracks) == 2
        ):
            raise BagError(
                f"{early} ends {max(starts) - min(ends):.6g} s before {late} begins; were their "
                "clocks synchronized?"
            )
    frames = {frame for stream in streams.values() for frame in stream.frames}
    placed = scenario and any(agent.odom_origin for agent in scenario.settings.agents.values())
    if not placed and (len(frames) > 1 or any(b"odom" in frame for frame in frames)):
        shown = ", ".join(sorted(repr(frame.decode(errors="replace")) for frame in frames)[:6])
        warnings.append(
            f"poses are in {shown}, which may not be one frame; a scenario's odom_origin places "
            "them"
        )

    period = float(f"{min(track.usual for track in tracks.values()):.6g}")
    span = window.ticks(
        0, int(max(ends) / period + 1e-6), 1 / period, sum(map(len, streams.values()))
    )
    offsets = np.zeros((len(tracks), len(channels)))
    if scenario:
        offsets = scenario.offsets[[scenario.index[name] for name in tracks]]

    are_poses = len(channels) > 1 and all(stream.kind in POSES for stream in streams.values())

    def blocks() -> Iterator[Samples]:
        for ticks in blocks_of(span, offsets.size):
            time = ticks * period
            values = np.stack([track.at(time) for track in tracks.values()], axis=1)
            outputs = values[..., : len(channels)]
            robots = RobotSamples(outputs, values[..., -1]) if are_poses else None
            yield Samples(time, outputs, _reference(scenario, time), robots=robots)

    facts: dict[str, Any] = {"warnings": warnings}
    facts["streams"] = {name: timing(track.time, track.usual) for name, track in tracks.items()}
    rejected = scenario.model.omega.tolist() if scenario else []
    outline = Outline("", list(tracks), channels, offsets, len(span), period, rejected, facts)
    outline.presence = max(outline.presence, GAP * max(track.usual for track in tracks.values()))
    outline.needs_everyone = True
    return outline, blocks()


def _stamps(stream: Stream) -> Array:
    stamps, recorded, _ = stream.arrays()
    if not stamps.any():
        return recorded
    # A stray zero among real dates is a message that was never stamped.
    stray = (stamps == 0) & (np.median(stamps) > 10**17)
    return np.where(stray, recorded, stamps) if stray.any() else stamps


def _channels(streams: Mapping[str, Stream], scenario: Scenario | None) -> list[str]:
    first, *others = streams.values()
    if all(stream.kind in POSES for stream in streams.values()):
        flying = any(stream.arrays()[2][:, 2].any() for stream in streams.values())
        count = min(len(scenario.channels), 3) if scenario else 2 + flying
        channels = ["x", "y", "z"][:count]
    else:
        channels = first.names or ["y"]
        for other in others:
            if (
                other.kind in POSES
                or first.kind in POSES
                or len(other.names or "y") != len(channels)
            ):
                raise BagError(
                    f"{first.topic} and {other.topic} hold different quantities; select topics of "
                    "one kind"
                )
    if scenario and len(scenario.channels) != len(channels):
        raise BagError(
            f"the topics have {len(channels)} channel(s), but the scenario has "
            f"{len(scenario.channels)}"
        )
    return channels


def _values(stream: Stream, name: str, channels: list[str], scenario: Scenario | None) -> Array:
    values = stream.arrays()[2]
    if stream.kind not in POSES:
        same_joints = sorted(stream.names) == sorted(channels)
        return values[:, [stream.names.index(c) for c in channels]] if same_joints else values
    positions, (x, y, z, w) = values[:, :3], values[:, 3:].T
    heading = np.unwrap(np.arctan2(*facing(x, y, z, w)))
    if scenario and (origin := scenario.settings.agents[name].odom_origin):
        positions = in_shared_frame(positions, origin)
        heading += origin[2]
    return np.column_stack([positions[:, : len(channels)], heading])


def _reference(scenario: Scenario | None, time: Array) -> Array | None:
    reference = scenario.settings.reference if scenario else None
    if scenario is None or reference is None or reference.topic:
        return None
    zero = [0.0] * len(scenario.channels)
    return np.outer(time, reference.velocity or zero) + (reference.position or zero)
