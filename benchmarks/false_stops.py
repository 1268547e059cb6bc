"""Ten simulated hours in which nothing is wrong: wind, noise and 30% loss, but no fault."""

from __future__ import annotations

import math
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import heading, row
from support.fleets import simulated
from support.floor import ring

PRESETS = ("good", "tb3", "slow", "amcl")
RUNS, SECONDS = 15, 600  # for each preset


def windy(preset: str, seed: int) -> dict[str, Any]:
    """Each robot's wind shifts about once a minute, and gusts; together up to 0.09 m/s."""
    rng = np.random.default_rng([PRESETS.index(preset), seed])

    def vectors(count: int, most: float) -> np.ndarray:
        angle, size = rng.uniform(0, math.tau, count), rng.uniform(0, most, count)
        return (size * [np.cos(angle), np.sin(angle)]).T

    data = ring(
        preset,
        wrong=(0, 0.7, 1.3)[seed % 3],
        count=3,
        spread=0.25,
        seed=seed,
        duration=SECONDS,
        plant={"hold": ("centre", "look_ahead")[seed % 2]},
        reference={"velocity": [(0.1, 0, 0.03, 0.1, 0)[seed % 5], 0], "pinned": ["r1"]},
        network={"loss": 0.3, "jitter": 0.05},
        safety={"on_fault": "stop"},
    )
    for agent in data["agents"].values():
        winds, times = vectors(11, 0.06), np.sort(rng.uniform(0, SECONDS, 10))
        agent["disturbance"] = {
            "constant": winds[0],
            "steps": [
                {"time": t, "size": s} for t, s in zip(times, np.diff(winds, axis=0), strict=True)
            ],
            "sinusoids": [{"omega": rng.uniform(0.3, 3), "amplitude": vectors(1, 0.03)[0]}],
        }
    return data


def stops(preset: str, seed: int) -> list[dict[str, Any]]:
    return simulated(windy(preset, seed)).summary["robots"]["stops"]


def main(folder: Path) -> None:
    heading("world", "hours", "stops")
    with Pool() as pool:
        for preset in PRESETS:
            runs = pool.starmap(stops, [(preset, seed) for seed in range(RUNS)])
            found = [f"seed {seed}: {stop}" for seed, each in enumerate(runs) for stop in each]
            row(preset, RUNS * SECONDS / 3600, "; ".join(found) or 0)
