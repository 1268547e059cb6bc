"""Today's `simulate` and `analyze`, beside the last release's."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

from benchmarks.bags import RATES
from benchmarks.common import CLI, both_versions, heading, options, ring, row
from support.bags import write_bag
from support.fleets import saved
from support.floor import ring as robot_ring
from support.floor import with_usual_gains
from support.release import released_scenario

ROUNDS = 3
ALL_HEARD = {"distance": 0.3, "hear": "complete"}
SIMULATE = """
import os, sys, time, sync_nodes
from sync_nodes.design.completion import complete
scenario = complete(sync_nodes.load(sys.argv[1]))
sync_nodes.simulate(scenario.replace({"duration": 1}))
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(flush=True)
input()
start, end, runs = time.process_time(), time.monotonic() + 4, 0
while time.monotonic() < end:
    sync_nodes.simulate(scenario)
    runs += 1
print((time.process_time() - start) / runs)
"""


def simulate(codes: list[Path], scenario: Path) -> list[float]:
    """Return each version's CPU seconds. They share one core at one time, as its speed varies."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [
        subprocess.Popen([sys.executable, "-c", SIMULATE, scenario], **pipes, **options(code))
        for code in codes
    ]
    for run in runs:
        assert run.stdout
        run.stdout.readline()
    for run in runs:
        assert run.stdin
        os.write(run.stdin.fileno(), b"\n")
    return [float(run.communicate()[0]) for run in runs]


def analyze(codes: list[Path], bag: Path) -> list[float]:
    """Return each version's CPU seconds for the whole command, on one core at one time."""
    command = [*CLI, "analyze", str(bag), "--topics", "/*/pose"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    runs = [subprocess.Popen(command, **quiet, **options(code)) for code in codes]
    for run in runs:
        os.sched_setaffinity(run.pid, [min(os.sched_getaffinity(0))])
    ends = [os.wait4(run.pid, 0) for run in runs]
    if any(status for _, status, _ in ends):
        raise RuntimeError("analyze has failed")
    return [usage.ru_utime + usage.ru_stime for *_, usage in ends]


def compared(name: str, rounds: list[list[float]]) -> None:
    then, now = map(statistics.median, zip(*rounds, strict=True))
    row(name, then, now, statistics.median(b / a for a, b in rounds))


def scenarios(folder: Path) -> dict[str, Path]:
    robots = with_usual_gains(robot_ring(count=16, spread=0.1, duration=20))
    cases = {
        "16 robots on a ring": robots | {"avoidance": ALL_HEARD | {"hear": "cycle"}},
        "16 robots that all hear each other": robots | {"avoidance": ALL_HEARD},
        "6 ideal robots": released_ideal_robots(),
        **{f"ring of {count}": ring(count, duration=60) for count in (4, 1000)},
    }
    found = {name: saved(folder, data, f"case{k}") for k, (name, data) in enumerate(cases.items())}
    names = "goodwin_zero_sum", "average_50hz", "lossy_ring"
    return found | {name: released_scenario("0.1.0", name) for name in names}


def released_ideal_robots() -> dict[str, Any]:
    data = yaml.safe_load(released_scenario("0.1.0", "formation_wind").read_text())
    return data | {"duration": 60}


def main(folder: Path) -> None:
    codes = both_versions(folder)
    heading("simulate", "release (s)", "now (s)", "ratio")
    for name, path in scenarios(folder).items():
        compared(name, [simulate(codes, path) for _ in range(ROUNDS)])

    heading("analyze", "release (s)", "now (s)", "ratio")
    bag = write_bag(folder / "bag", "PoseStamped", "MCAP", rates=RATES, times=(0, 1000))
    compared("a million poses", [analyze(codes, bag) for _ in range(ROUNDS)])
