"""What a person on the floor would note of a run: room, headings, commands and stops."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sync_nodes.analysis.metrics import known
from sync_nodes.analysis.stops import LastKnown, StopLog
from sync_nodes.control import Array
from sync_nodes.samples import RobotSamples, Samples
from sync_nodes.wire.formats import OUT_OF_FLIGHT, STOPS

_LAST = 10.0  # seconds
_ALL_PAIRS = 40  # robots; of more, the closest two are found at every tenth tick
_THE_SAME, _SMALLEST_BODY = 1e-6, 0.05  # m
_BLUR = 1.2  # times a path's second differences, which makes five standard deviations of noise
_OUT_OF_FLIGHT = list(map(STOPS.index, OUT_OF_FLIGHT))


@dataclass
class RobotHistory:
    """The series behind the figures, at the times of a `Result`."""

    centres: Array
    closest: Array
    headings: Array
    commands: Array | None  # (T, N, 2): speed and turn rate


def last_stretch(duration: float) -> float:
    """Return the seconds at the end of a run over which swing and commands are judged."""
    return min(_LAST, duration / 2)


def grounded(block: Samples) -> Array:
    """Mark the ticks before a fleet of drones has reached its height, and after it has left it."""
    if not block.robots or block.robots.stops is None:
        return np.zeros(len(block.time), bool)
    stops = block.robots.stops
    is_out = np.isin(stops, _OUT_OF_FLIGHT)
    return np.asarray(is_out.any(axis=1) & (is_out | np.isnan(stops)).all(axis=1))


def closest_pairs(centres: Array) -> tuple[Array, Array]:
    """Return each tick's least distance between two of (T, N, m) centres, and the two, (T, 2)."""
    ticks, count, _ = centres.shape
    if count <= _ALL_PAIRS:
        pairs = np.column_stack(np.triu_indices(count, 1))
        apart = centres[:, pairs[:, 0]] - centres[:, pairs[:, 1]]
        squared = np.nan_to_num(np.einsum("tpm,tpm->tp", apart, apart), nan=np.inf)
        return np.sqrt(squared.min(axis=1)), pairs[squared.argmin(axis=1)]
    from scipy.spatial import cKDTree

    least, pair = np.full(ticks, np.inf), np.zeros((ticks, 2), int)
    for tick in range(0, ticks, 10):
        if len(heard := np.flatnonzero(~np.isnan(centres[tick, :, 0]))) > 1:
            gaps, nearest = cKDTree(centres[tick, heard]).query(centres[tick, heard], 2)
            best = gaps[:, 1].argmin()
            least[tick : tick + 10], pair[tick : tick + 10] = gaps[best, 1], heard[nearest[best]]
    return least, pair


def _ticks_on_one_spot(centres: Array, least: Array) -> int:
    """Count the ticks at which two centres are closer than the poses' noise can tell apart."""
    if len(least) < 3 or least.min() >= _SMALLEST_BODY:
        return 0
    jitter = np.nan_to_num(np.linalg.norm(np.diff(centres, 2, axis=0), axis=2))
    blur = _THE_SAME + _BLUR * np.quantile(jitter, 0.75, axis=0).max()
    return int((least < min(blur, _SMALLEST_BODY)).sum())


def speed_and_turn(twists: Array) -> Array:
    """Reduce (…, 4) commands to their speed, which is negative when backing, and turn rate."""
    speed = np.sqrt(np.einsum("...i,...i", twists[..., :3], twists[..., :3]))
    return np.stack([np.copysign(speed, twists[..., 0]), twists[..., 3]], axis=-1)


class RobotFigures:
    """Gathers a run's blocks. `end` is the number of the first tick of its last stretch."""

    def __init__(self, agents: Sequence[str], end: int) -> None:
        self._agents, self._end = agents, end
        self._centres, self._headings, self._log = LastKnown(), LastKnown(), StopLog(agents)
        self._closest: dict[str, Any] | None = None
        self.first_gap, self.ticks_on_one_spot = np.inf, 0  # of the closest two
        self._widest = 0.0  # the most that the closest two have ever been apart
        self._swing = np.full((2, len(agents)), np.nan)  # the least and greatest heading
        self._commands = np.full((2, 2), np.nan)  # the largest of all, and of the last stretch
        self._kept: list[list[Array | None]] = []

    def add(self, tick: Array, time: Array, block: RobotSamples, keep: Array) -> None:
        """Take in consecutive ticks. The rows in `keep` are kept for the plots."""
        late, least = tick >= self._end, np.full(len(tick), np.inf)
        if len(self._agents) > 1:
            least, pairs = closest_pairs(self._centres(block.centres))
            if self._closest is None:
                self.first_gap = least[np.isfinite(least).argmax()]
            self.ticks_on_one_spot += _ticks_on_one_spot(block.centres, least)
            self._widest = max(self._widest, least[np.isfinite(least)].max(initial=0.0))
            if least[row := least.argmin()] < (self._closest or {}).get("distance", np.inf):
                names = [self._agents[i] for i in sorted(pairs[row])]
                self._closest = {
                    "distance": float(least[row]),
                    "agents": names,
                    "time": float(time[row]),
                }
        headings, commands = self._unwrapped(block.headings), None
        seen = np.vstack([self._swing, headings[late]])
        self._swing = np.array([np.fmin.reduce(seen), np.fmax.reduce(seen)])
        if block.commands is not None:
            commands = speed_and_turn(block.commands)
            for largest, part in zip(self._commands, (commands, commands[late]), strict=True):
                largest[:] = np.fmax.reduce(np.vstack([largest, np.abs(part).reshape(-1, 2)]))
        if block.stops is not None:
            self._log.add(time, block.stops)
        series = block.centres, least, headings, commands
        self._kept.append([None if each is None else each[keep] for each in series])

    def figures(self) -> dict[str, Any]:
        """Return the summary's `robots`."""
        (speed, turn), (final_speed, final_turn) = self._commands
        return {
            "closest": self._closest,
            "heading_swing": known(np.fmax.reduce(self._swing[1] - self._swing[0])),
            "speed": {"final": known(final_speed), "max": known(speed)},
            "turn_rate": {"final": known(final_turn), "max": known(turn)},
            "parked": self._log.parked(),
            "stops": self._log.stops,
        }

    @property
    def has_twins(self) -> bool:
        """Whether there have always been two robots with the very same position."""
        return self._widest < _THE_SAME

    def history(self) -> RobotHistory:
        """Return the series that were kept."""
        series: list[Any] = [
            None if parts[0] is None else np.concatenate(parts)
            for parts in zip(*self._kept, strict=True)
        ]
        return RobotHistory(*series)

    def _unwrapped(self, headings: Array) -> Array:
        before = self._headings.last
        filled = self._headings(headings)
        turns = np.diff(filled, axis=0, prepend=filled[:1] if before is None else before[None])
        whole = np.cumsum(np.nan_to_num(np.round(turns / (2 * np.pi))), axis=0)
        filled = filled - 2 * np.pi * whole
        self._headings.last = filled[-1]
        return np.where(np.isnan(headings), np.nan, filled)
