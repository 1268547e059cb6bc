"""The CPU that a lidar adds to a robot's process. No monitor runs."""

from __future__ import annotations

import contextlib
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.common import CLI, heading, options, row
from benchmarks.nodes import ROBOTS, ROUNDS, agents, cores_used, started
from support.fleets import saved
from support.release import ROOT

NAMES = ["r1", "r2", "r3"]


def one_round(folder: Path, rate: float) -> list[float]:
    """Run a fleet without scans and one with them at the same time, in a domain each."""
    with contextlib.ExitStack() as stack:
        fleets = []
        for domain, obstacles in enumerate((None, {"radius": 0.1})):
            (own := folder / str(domain)).mkdir(parents=True)
            scenario = saved(own, ROBOTS | {"rate": rate, "obstacles": obstacles})
            write = [*CLI, "params", str(scenario), "--out", str(own / "params")]
            subprocess.run(write, check=True, capture_output=True, **options(ROOT))
            commands = [agents(own / "params", [name]) for name in NAMES]
            fleets.append(stack.enter_context(started(commands, **options(ROOT, domain))))
            bases = [["benchmarks.ideal_bases", *NAMES, *["--lidars"] * domain]]
            stack.enter_context(started(bases, **options(ROOT, domain)))
        without, seeing = (100 * share / len(NAMES) for share in cores_used(*fleets))
    return [without, seeing, seeing / without]


def main(folder: Path) -> None:
    heading("ticks a second", "no lidar (% of a core)", "1,080 rays at 40 Hz", "ratio")
    for rate in (20, 50):
        rounds = [one_round(folder / f"{rate} {k}", rate) for k in range(ROUNDS)]
        row(rate, *np.median(rounds, axis=0).tolist())
