"""What a simulation or an analysis gives back, and how it is gathered."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sync_nodes.analysis.metrics import ErrorHistory, distances, largest, mean_of_present
from sync_nodes.analysis.spectrum import remaining_frequencies
from sync_nodes.control import Array
from sync_nodes.samples import Samples
from sync_nodes.settings.common import FORMAT_VERSION

_KEPT_VALUES = 2**23  # outputs kept for plots and notebooks
_SPECTRUM_SIGNALS, _SPECTRUM_TICKS = 24, 2**17


@dataclass
class Outline:
    """What is known of a run before its samples are read."""

    name: str
    agents: list[str]
    channels: list[str]
    offsets: Array
    ticks: int
    period: float
    rejected: Sequence[float] = ()
    facts: dict[str, Any] = field(default_factory=dict)  # goes into the summary as it is
    presence: float = 0.5  # an agent that is not heard in this many last seconds is missing
    needs_everyone: bool = False  # the error is unknown, not that of the rest, while any is absent


@dataclass
class Result:
    """A fleet's run.

    Attributes:
        summary: what `summary.json` holds.
        time: (T,) seconds. Every tick, unless that would pass 8 million values; then every few.
        outputs: (T, agents, channels), NaN where an agent is down.
        sync_error: (T,) at the same times.
    """

    name: str
    agents: list[str]
    channels: list[str]
    summary: dict[str, Any] = field(repr=False)
    time: Array = field(repr=False)
    outputs: Array = field(repr=False)
    sync_error: Array = field(repr=False)
    # For the plots:
    _offsets: Array = field(repr=False)
    _target: Array | None = field(repr=False)
    _errors: dict[str, ErrorHistory] = field(repr=False)


def gather(outline: Outline, blocks: Iterable[Samples]) -> Result:
    """Reduce a run to its result, in memory that does not grow with its length."""
    agents = len(outline.agents)
    stride = -(-outline.ticks * outline.offsets.size // _KEPT_VALUES)
    errors: dict[str, ErrorHistory] = {}
    kept: dict[str, list[Array]] = {"time": [], "outputs": [], "sync_error": [], "target": []}
    final_from, last_from = (
        int(0.9 * (outline.ticks - 1)),
        outline.ticks - 1 - int(outline.presence / outline.period),
    )
    spectrum_from = max(outline.ticks // 2, outline.ticks - _SPECTRUM_TICKS)
    count = max(1, _SPECTRUM_SIGNALS // len(outline.channels))
    probes = np.unique(np.linspace(0, agents - 1, count).astype(int))
    finals, seen_at_end, tail = np.full(agents, np.nan), np.zeros(agents, bool), []
    done = 0

    for block in blocks:
        tick = np.arange(done, done + len(block.time))
        done += len(tick)
        aligned = block.outputs - outline.offsets
        seen_at_end |= ~np.isnan(aligned[tick >= last_from, :, 0]).all(axis=0)
        if outline.needs_everyone:
            aligned[np.isnan(aligned).any(axis=(1, 2))] = np.nan
        mean = mean_of_present(aligned)
        apart = distances(aligned, mean)
        measures = {"sync_error": largest(apart)}
        target = block.reference if block.inputs is None else mean_of_present(block.inputs)
        if target is not None:
            measures["reference_error" if block.inputs is None else "average_error"] = largest(
                distances(aligned, target)
            )
        if block.centres is not None:
            measures["centre_error"] = largest(distances(block.centres - outline.offsets))
        for name, values in measures.items():
            if name not in errors:
                errors[name] = ErrorHistory(outline.ticks)
            errors[name].add(block.time, values)

        finals = largest(np.vstack([finals, apart[tick >= final_from]]), axis=0)
        if done > spectrum_from:
            tail.append((aligned[:, probes] - mean[:, None])[tick >= spectrum_from])
        columns = block.time, block.outputs, measures["sync_error"], target
        for rows, column in zip(kept.values(), columns, strict=True):
            if column is not None and len(part := column[tick % stride == 0]):
                rows.append(part)

    time, outputs, sync_error, target = (
        np.concatenate(rows) if rows else None for rows in kept.values()
    )
    assert time is not None and outputs is not None and sync_error is not None
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": outline.name,
        "partial": False,
        "duration": (outline.ticks - 1) * outline.period,
        "agents": outline.agents,
        "channels": outline.channels,
        "missing": [outline.agents[i] for i in np.flatnonzero(~seen_at_end)],
        **{name: history.figures() for name, history in errors.items()},
        "worst_agent": None
        if np.isnan(finals).all()
        else outline.agents[int(np.nanargmax(finals))],
        "rejected": list(outline.rejected),
        "warnings": [],
        **outline.facts,
    }
    remaining = np.concatenate(tail).reshape(-1, len(probes) * len(outline.channels))
    floor = max(1e-9, 1e-6 * (summary["sync_error"]["max"] or 0))
    summary["unrejected"] = remaining_frequencies(
        remaining, outline.period, outline.rejected, floor
    )
    return Result(
        outline.name,
        outline.agents,
        outline.channels,
        summary,
        time,
        outputs,
        sync_error,
        outline.offsets,
        target,
        errors,
    )
