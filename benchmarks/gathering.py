"""6 to 25 robots gather from scattered starts, at twice `avoidance.distance`."""

from __future__ import annotations

import statistics
from multiprocessing import Pool
from pathlib import Path

from benchmarks.common import heading, row
from support.vehicles import gather, scattered
from sync_nodes.analysis.robots import closest_pairs

SEEDS = range(100, 200)


def outcome(seed: int, assign: str) -> tuple[float | None, float]:
    seconds, paths = gather(scattered(seed, assign))
    return seconds, float(closest_pairs(paths)[0].min())


def main(folder: Path) -> None:
    heading("assign", "starts", "form", "median (s)", "longest (s)", "closest (m)", "failed seeds")
    with Pool() as pool:
        for assign in ("nearest", "name"):
            runs = pool.starmap(outcome, [(seed, assign) for seed in SEEDS], chunksize=1)
            times = [seconds for seconds, _ in runs if seconds is not None]
            failed = [str(seed) for seed, run in zip(SEEDS, runs, strict=True) if run[0] is None]
            figures = statistics.median(times), max(times), min(gap for _, gap in runs)
            row(assign, len(runs), len(times), *figures, " ".join(failed))
