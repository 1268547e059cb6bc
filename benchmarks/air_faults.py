"""Random sequences of faults in the air, on RotorPy and on our own simple physics."""

from __future__ import annotations

from multiprocessing import Pool
from pathlib import Path

from benchmarks.common import heading, row
from support.airfield import flaws_in_the_air, sequence

SEEDS = {"RotorPy": range(1000, 1100), "ours": range(2000, 2400)}


def outcome(seed: int, physics: str) -> tuple[list[str], float, float]:
    return flaws_in_the_air(*sequence(seed, physics == "RotorPy"))


def main(folder: Path) -> None:
    heading("physics", "sequences", "fail", "closest (m)", "hardest touchdown (m/s)", "failed")
    with Pool() as pool:
        for physics, seeds in SEEDS.items():
            runs = pool.starmap(outcome, [(seed, physics) for seed in seeds], chunksize=1)
            flaws, closest, impacts = zip(*runs, strict=True)
            failed = [f"{seed}: {each[0]}" for seed, each in zip(seeds, flaws, strict=True) if each]
            row(physics, len(runs), len(failed), min(closest), max(impacts), "; ".join(failed))
