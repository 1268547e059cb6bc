"""The formation error of three Crazyflies in RotorPy, in gusts whose frequency no one is told."""

from __future__ import annotations

from multiprocessing import Pool
from pathlib import Path

import numpy as np

from benchmarks.common import heading, row
from support.wind_trials import its_own, ours

SEEDS, GUSTS = range(10, 15), (0.4, 1.0, 2.0)
HOLD_GAINS = [(kp, kd) for kp in (45, 60, 75) for kd in (14, 17, 21, 25)]
PI_GAINS = [(p, n) for p in (0.2, 0.3, 0.4) for n in (0.3, 0.38, 0.46)]


def learning(seed: int, omega: float) -> float:
    return ours(seed, omega)[0]


def pi(seed: int, omega: float, proportional: float, internal: float) -> float:
    """The paper's law with a constant alone."""
    return ours(seed, omega, {"proportional": proportional, "internal": internal}, 40)[0]


def main(folder: Path) -> None:
    with Pool() as pool:

        def best(trial: object, gains: list[tuple[float, float]]) -> tuple[float, float]:
            errors = pool.starmap(trial, [(0, 1.0, *each) for each in gains], chunksize=1)
            return gains[int(np.nanargmin(errors))]

        hold, paper = best(its_own, HOLD_GAINS), best(pi, PI_GAINS)
        heading("rms, mm", *(f"{omega} rad/s" for omega in GUSTS), "all")
        errors = {}
        for name, trial, gains in (
            ("observer, learn: 1", learning, ()),
            ("RotorPy's hold", its_own, ()),
            (f"its hold at kp, kd = {hold}", its_own, hold),
            (f"our PI at p, n = {paper}", pi, paper),
        ):
            cases = [(seed, omega, *gains) for omega in GUSTS for seed in SEEDS]
            errors[name] = 1e3 * np.reshape(pool.starmap(trial, cases, 1), (len(GUSTS), -1))
            row(name, *errors[name].mean(axis=1).tolist(), float(errors[name].mean()))
    ratios = errors["observer, learn: 1"] / errors["RotorPy's hold"]
    row("worst ratio of the first two", *ratios.max(axis=1).tolist(), float(ratios.max()))
