"""Random sequences of faults in the air, on RotorPy."""

from __future__ import annotations

from multiprocessing import Pool
from pathlib import Path

from benchmarks.common import heading, row
from support.airfield import flaws_in_the_air, sequence

SEEDS = range(1000, 1100)


def outcome(seed: int) -> tuple[list[str], float, float]:
    return flaws_in_the_air(*sequence(seed, rotorpy=True))


def main(folder: Path) -> None:
    with Pool() as pool:
        flaws, closest, impacts = zip(*pool.map(outcome, SEEDS, chunksize=1), strict=True)
    failed = [f"{seed}: {each[0]}" for seed, each in zip(SEEDS, flaws, strict=True) if each]
    heading("sequences", "fail", "closest (m)", "hardest touchdown (m/s)", "failed")
    row(len(SEEDS), len(failed), min(closest), max(impacts), "; ".join(failed))
