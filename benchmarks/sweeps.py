"""A sweep on two cores and on one, and its memory as the number of runs grows."""

import os
from pathlib import Path

from benchmarks.common import CLI, heading, row, timed

CORES = sorted(os.sched_getaffinity(0))[:2]


def main(folder: Path) -> None:
    def run(cores: int, seeds: int, duration: int) -> tuple[float, float]:
        pinned = "taskset", "--cpu-list", ",".join(map(str, CORES[:cores]))
        options = "--set", f"duration={duration}", "--seeds", seeds
        out = folder / f"{cores}_{seeds}"
        return timed(*pinned, *CLI, "sweep", "pendulums", *options, "--out", out)

    heading("runs", "one core's time over two cores'")
    row(60, run(1, 60, 120)[0] / run(2, 60, 120)[0])
    heading("runs", "peak memory (MB)")
    for seeds in (20, 2000):
        row(seeds, run(2, seeds, 1)[1])
