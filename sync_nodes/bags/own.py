"""Lining up our own agents' outputs. They share a grid, so nothing is interpolated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sync_nodes.analysis.metrics import mean_of_present
from sync_nodes.analysis.result import Outline
from sync_nodes.bags.injected import Injected
from sync_nodes.bags.streams import Stream, timing
from sync_nodes.bags.window import Window, blocks_of
from sync_nodes.control import Array
from sync_nodes.errors import BagError
from sync_nodes.samples import RobotSamples, Samples, last_step
from sync_nodes.wire.formats import (
    DOWN,
    ESTIMATE,
    INPUT,
    LATE_INPUT,
    POSITION,
    SEEN,
    STOP,
    period_of,
)
from sync_nodes.wire.run import Positions, Run
from sync_nodes.wire.state import Presence

_REPEATED = 2.5  # seconds of steps that may be told twice, while agents agree on the start
_UNDISTURBED = 1.5  # seconds; a recorder that starts late misses the blocks that were sent ahead


def align_own(
    streams: Mapping[str, Stream | None],
    injected: Mapping[str, Injected],
    run: Run,
    window: Window,
    overtime: float,
) -> tuple[Outline, Iterator[Samples]]:
    """Place each message by its `step`, which holds even where an agent's clock was wrong.

    `overtime` is the seconds for which the run went on after the last of them.
    """
    present = {name: stream for name, stream in streams.items() if stream}
    model = next(iter(present.values()))
    assert model.index is not None
    channels, rate = model.index.channels, model.first[model.index.at["rate"]]
    learns = bool(model.index.learnt)
    if not 0 < rate < 1e6:
        raise BagError(f"{model.topic} claims a rate of {rate:g} Hz")
    offsets = np.zeros((len(streams), len(channels)))
    rows: dict[int, tuple[Stream, Array, Array]] = {}
    facts: dict[str, Any] = {"streams": {}}
    shifts = False  # whether the formation turns or changes its shape
    for i, (name, stream) in enumerate(streams.items()):
        if not stream:
            continue
        if stream.index is None or stream.index.channels != channels:
            raise BagError(
                f"{stream.topic} and {model.topic} have different channels; select one fleet"
            )
        stamps, recorded, values = stream.arrays()
        steps, order = np.unique(values[:, 0].clip(0, 2**53).astype(np.int64), return_index=True)
        rows[i], offsets[i] = (stream, steps, order), values[-1, stream.columns("offset.")]
        shifts |= bool(np.ptp(values[:, stream.columns("offset.")], axis=0).any())
        facts["streams"][name] = timing(steps[values[order, 1] != DOWN] / rate, 1 / rate)
        if not run.lockstep:
            facts["streams"][name]["on_time"] = float((recorded - stamps < period_of(rate)).mean())

    first = min(int(steps[0]) for _, steps, _ in rows.values())
    last = max(int(steps[-1]) for _, steps, _ in rows.values())
    if not run.lockstep and run.agents:  # if all fell silent, the run still went on without them
        last = max(last, min(last + int(overtime * rate), last_step(run.duration, rate)))
    facts["doubts"] = _repeats([stream for stream, *_ in rows.values()], rate)
    facts["doubts"] += _resets(rows.values(), rate)
    if "centre.x" in model.names:
        facts["positions"] = run.positions or Positions.REPORTED.value
    has_joints = POSITION + channels[0] in model.names
    if has_joints and run.positions:
        facts["positions"] = run.positions
    facts["partial"] = bool(run.duration) and last < last_step(run.duration, rate)
    span = window.ticks(first, last, rate, sum(map(len, present.values())))

    namespaces = {i: stream.topic.rpartition("/")[0] for i, (stream, *_) in rows.items()}
    sources = {i: injected[name] for i, name in namespaces.items() if name in injected}

    def gathered(steps: Array, names: Sequence[str], *, down_too: bool = False) -> Array | None:
        """Return the named entries, (T, N, len(names)); None if no agent sends them."""
        table = None
        for i, (stream, known, order) in rows.items():
            if all(name in stream.names for name in names):
                if table is None:
                    table = np.full((len(steps), len(offsets), len(names)), np.nan)
                part = slice(*np.searchsorted(known, [steps[0], steps[-1] + 1]))
                values = stream.arrays()[2][order[part]]
                used = (values[:, 1] != DOWN) | down_too
                columns = [stream.names.index(name) for name in names]
                table[known[part][used] - steps[0], i] = values[used][:, columns]
        return table

    def robots(steps: Array, outputs: Array) -> RobotSamples | None:
        if (centres := gathered(steps, each("centre."), down_too=True)) is None:
            return None
        if (told := gathered(steps, SEEN, down_too=True)) is not None:
            unplaced = told[..., 6] < Presence.STANDS
            centres[unplaced], told[unplaced, 0] = np.nan, np.nan
            return RobotSamples(centres, told[..., 0], told[..., 1:5], told[..., 5])
        ahead = outputs - centres  # the first release sent no more
        return RobotSamples(centres, np.arctan2(ahead[..., 1], ahead[..., 0]))

    def control(steps: Array) -> Array:
        table = np.full((len(steps), 3, *offsets.shape), np.nan)
        late = LATE_INPUT + channels[0] in model.names
        for row, prefix in ((0, LATE_INPUT if late else INPUT), (2, ESTIMATE)):
            if (told := gathered(steps + late, each(prefix), down_too=True)) is not None:
                table[:, row] = told
        for i, source in sources.items():
            table[:, 1, i] = source.at(steps, len(channels))
        return table

    def learnt(step: int) -> list[list[float]] | None:
        found: list[list[float]] = [[] for _ in offsets]
        for i, (stream, known, order) in rows.items():
            last = stream.arrays()[2][order[max(int(np.searchsorted(known, step, "right")) - 1, 0)]]
            named = zip(stream.names, last.tolist(), strict=True)
            found[i] = [value for name, value in named if name.startswith("learnt.") and value]
        return found if learns else None

    def each(prefix: str) -> list[str]:
        return [prefix + channel for channel in channels]

    def blocks() -> Iterator[Samples]:
        undisturbed = 0
        for steps in blocks_of(span, offsets.size):
            outputs = gathered(steps, each("output."))
            if has_joints and run.positions == Positions.SIMULATED.value:
                outputs = gathered(steps, each(POSITION), down_too=True)
            assert outputs is not None
            references = gathered(steps, each("reference."))
            reference = None if references is None else mean_of_present(references)
            inputs = gathered(steps, each("input."))
            slots = gathered(steps, each("offset."), down_too=True) if shifts else None
            slots = None if slots is None else np.where(np.isnan(slots), offsets, slots)
            seen = robots(steps, outputs)
            codes = gathered(steps, [STOP], down_too=True) if has_joints else None
            stops = None if codes is None else codes[..., 0]
            time, found, table = steps / rate, learnt(steps[-1]), control(steps)
            is_lacking = np.isnan(table[:, 1, list(sources), 0]).any(axis=1)
            undisturbed += (is_lacking & (steps <= last_step(run.duration, rate))).sum()
            yield Samples(time, outputs, reference, inputs, seen, found, slots, stops, table)
        if (seconds := undisturbed / rate) > _UNDISTURBED:
            facts["doubts"].append(
                f"the injector sent no disturbance for {seconds:.0f} s of the run"
            )

    rejected = [model.first[k] for k in model.index.omega]
    outline = Outline("", list(streams), channels, offsets, len(span), 1 / rate, rejected, facts)
    outline.stopped = run.stopped
    if has_joints:
        outline.units = run.units if len(run.units) == len(channels) else ["rad"] * len(channels)
    return outline, blocks()


def _resets(rows: Iterable[tuple[Stream, Array, Array]], rate: float) -> list[str]:
    """Return a doubt if the time of all agents has gone back, while their steps went on."""
    backs = [steps[1:][np.diff(stream.arrays()[0][order]) < 0] for stream, steps, order in rows]
    if not all(map(len, backs)):
        return []
    return [f"time goes back at {backs[0][0] / rate:.1f} s, as when a simulator's world is reset"]


def _repeats(streams: Sequence[Stream], rate: float) -> list[str]:
    """Return a doubt if steps are told twice, and differently."""

    def repeats(stream: Stream) -> int:
        stamps, _, values = stream.arrays()
        told = np.column_stack([stamps - stamps[0], values[:, 0], values[:, 2]])
        return len(np.unique(told, axis=0)) - len(np.unique(values[:, 0]))

    twice = [stream.topic for stream in streams if repeats(stream) > _REPEATED * rate]
    if len(twice) == len(streams):
        return ["the run starts again in this bag, and only its first try is measured"]
    return [f"{topic} tells its steps twice, as if two sources publish it" for topic in twice]
