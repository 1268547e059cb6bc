"""Scoring one of our runs by a second source of positions, such as motion capture."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from sync_nodes.analysis.result import Outline
from sync_nodes.bags.clocks import SKEW, clock_step
from sync_nodes.bags.series import Series
from sync_nodes.bags.streams import Stream, seconds
from sync_nodes.bags.track import Track
from sync_nodes.samples import Samples

_ELSEWHERE, _FOR_LONG = 0.5, 1.0  # m and s: more than noise or latency can explain


def with_truth(
    blocks: Iterator[Samples], truths: Mapping[str, Series], outputs: Stream, outline: Outline
) -> Iterator[Samples]:
    """Put the true centres in place of the reported ones. `outputs` are those of any one agent."""
    tracks = [_on_the_runs_time(each, outputs, outline.period) for each in truths.values()]
    ticks_apart, widest = np.zeros(len(tracks)), np.zeros(len(tracks))
    for block in blocks:
        if block.robots is None:
            yield block
            continue
        axes = block.outputs.shape[2]
        centres = np.stack([track.at(block.time)[:, :axes] for track in tracks], axis=1)
        apart = np.nan_to_num(np.linalg.norm(centres - block.robots.centres, axis=2))
        ticks_apart += (apart > _ELSEWHERE).sum(axis=0)
        widest = np.maximum(widest, apart.max(axis=0))
        robots = replace(block.robots, centres=centres)
        yield replace(block, outputs=block.outputs - block.robots.centres + centres, robots=robots)
    if ticks_apart[worst := ticks_apart.argmax()] * outline.period > _FOR_LONG:
        outline.facts["doubts"].append(
            f"the ground truth of {outline.agents[worst]} is up to {widest[worst]:.2f} m from its "
            "own pose, so one of them is wrong or in another frame"
        )


def _on_the_runs_time(truth: Series, outputs: Stream, period: float) -> Track:
    """Go by the stamps where both have the same clock; else by when each was recorded."""
    stamps, recorded, values = outputs.arrays()
    ages = (
        np.median(seconds(a - b, 0))
        for a, b in ((recorded, stamps), (truth.recorded, truth.stamps))
    )
    has_same_clock = np.ptp(list(ages)) < SKEW and not clock_step(truth, [])
    own, times = (stamps, truth.stamps) if has_same_clock else (recorded, truth.recorded)
    start = float(np.median(seconds(own, int(own[0])) - period * values[:, 0]))
    return Track(seconds(times, int(own[0])) - start, truth.values[:, :3])
