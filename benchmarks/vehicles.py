"""Seeded fleets of any size of vehicle on default settings, beside the verdict of `check`."""

from __future__ import annotations

from collections import Counter
from multiprocessing import Pool
from pathlib import Path

import sync_nodes
from benchmarks.common import heading, row
from support.vehicles import any_vehicle, flaws

SEEDS = range(1000, 1200)
CHECKED = 5  # of the fleets that end well, every fifth; of the others, all


def outcome(seed: int) -> tuple[list[str], str | None]:
    """`check` rehearses with the scenario's seed. The run that is judged has another."""
    data = any_vehicle(seed)
    try:
        found = flaws(data | {"seed": seed + 10**6})
        return found, sync_nodes.check(data).verdict if found or seed % CHECKED == 0 else None
    except sync_nodes.SyncNodesError as error:
        return [str(error)], "refused"


def main(folder: Path) -> None:
    with Pool() as pool:
        runs = pool.map(outcome, SEEDS, chunksize=1)
    heading("fleets", "end in formation")
    row(len(runs), sum(not found for found, _ in runs))
    heading("verdict", "ends in formation", "fails")
    counts = Counter((verdict, bool(found)) for found, verdict in runs if verdict)
    for verdict in sorted({verdict for verdict, _ in counts}):
        row(verdict, counts[verdict, False], counts[verdict, True])
    heading("seed", "verdict", "what went wrong")
    for seed, (found, verdict) in zip(SEEDS, runs, strict=True):
        if found:
            row(seed, verdict, "; ".join(found))
