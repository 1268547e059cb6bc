"""Drones hover in gusts and robots cross rooms in Gazebo, judged by its true poses and contacts."""

import statistics
import time
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

import sync_nodes
from benchmarks.common import heading, row
from benchmarks.flight import GUSTS
from support.airfield import drones, wind
from support.rooms import cluttered, cross
from support.wind_trials import JUDGED, LEARNING

SEEDS = range(3000, 3030)
PI_GAINS = [(p, n) for p in (0.7, 0.85, 1.0) for n in (0.35, 0.43, 0.5)]


def outcome(seed: int) -> dict[str, Any]:
    data, start = cluttered(seed), time.perf_counter()
    run = cross(data | {"world": data["world"] | {"simulator": "gazebo"}})[0]
    return run | {"factor": run["seconds"] / (time.perf_counter() - start)}


def hover(seed: int, omega: float, controller: dict[str, Any], seconds: float) -> float:
    """Return the rms distance from the slots at the end, in mm. All drones meet the same gust."""
    data = drones(air=wind(1, omega), rate=50, duration=seconds, seed=seed, controller=controller)
    result = sync_nodes.simulate(data | {"world": data["world"] | {"simulator": "gazebo"}})
    slots = result._offsets[-1] + data["reference"]["position"]
    missed = result._robots.centres[-50 * JUDGED :] - slots
    return 1e3 * float(np.sqrt((missed**2).sum(axis=2).mean()))


def gusts() -> None:
    heading("rms from the slots, mm", *(f"{omega} rad/s" for omega in GUSTS), "all")
    with Pool() as pool:
        gains = [{"proportional": p, "internal": n} for p, n in PI_GAINS]
        best = gains[np.argmin(pool.starmap(hover, [(0, 1.0, each, 40) for each in gains], 1))]
        for name, law, seconds in (("observer", LEARNING, 80), (f"PI at {best}", best, 40)):
            cases = [(seed, omega, law, seconds) for omega in GUSTS for seed in (10, 11)]
            errors = np.reshape(pool.starmap(hover, cases, 1), (len(GUSTS), -1))
            row(name, *errors.mean(axis=1).tolist(), float(errors.mean()))


def main(folder: Path) -> None:
    gusts()
    with Pool() as pool:
        runs = pool.map(outcome, SEEDS, chunksize=1)
    heading("rooms", "with a contact", "arrive", "by, median (s)", "real-time factor, median")
    counts = (sum(bool(run[key]) for run in runs) for key in ("contacts", "arrived"))
    medians = (statistics.median(run[key] for run in runs) for key in ("seconds", "factor"))
    row(len(runs), *counts, *medians)
