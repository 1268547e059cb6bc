"""Four robots cross seeded rooms in Gazebo, judged by its contacts and true poses."""

import statistics
import time
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from benchmarks.common import heading, row
from support.rooms import cluttered, cross

SEEDS = range(3000, 3030)


def outcome(seed: int) -> dict[str, Any]:
    data, start = cluttered(seed), time.perf_counter()
    run = cross(data | {"world": data["world"] | {"simulator": "gazebo"}})[0]
    return run | {"factor": run["seconds"] / (time.perf_counter() - start)}


def main(folder: Path) -> None:
    with Pool() as pool:
        runs = pool.map(outcome, SEEDS, chunksize=1)
    heading("rooms", "with a contact", "arrive", "by, median (s)", "real-time factor, median")
    counts = (sum(bool(run[key]) for run in runs) for key in ("contacts", "arrived"))
    medians = (statistics.median(run[key] for run in runs) for key in ("seconds", "factor"))
    row(len(runs), *counts, *medians)
