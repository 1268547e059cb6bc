"""Random sequences of commands and faults for drones, judged by the invariants of flight."""

from __future__ import annotations

from functools import partial
from multiprocessing import Pool
from pathlib import Path

from benchmarks.common import heading, row
from support.flight_sequences import fly_sequence

SEEDS = {"a point mass": range(10_000, 14_700), "RotorPy": range(20_000, 20_300)}


def main(folder: Path) -> None:
    heading("physics", "sequences", "take-offs", "fail", "closest (m)", "hardest touchdown (m/s)")
    failures = []
    for physics, seeds in SEEDS.items():
        with Pool() as pool:
            outcomes = pool.map(partial(fly_sequence, rotorpy=physics == "RotorPy"), seeds, 1)
        flaws, closest, impacts, flights = zip(*outcomes, strict=True)
        failed = [f"{seed}: {each[0]}" for seed, each in zip(seeds, flaws, strict=True) if each]
        row(physics, len(seeds), sum(flights), len(failed), min(closest), max(impacts))
        failures += failed
    if failures:
        raise SystemExit("\n".join(failures))
