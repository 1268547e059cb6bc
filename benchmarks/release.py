"""Today's code beside the first release's, which comes from the git history."""

from __future__ import annotations

import contextlib
import os
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

from benchmarks.bags import RATES
from benchmarks.common import CLI, heading, ring, row
from benchmarks.nodes import ROBOTS, cores_used, started
from support.bags import write_bag
from support.fleets import saved
from support.release import ROOT, check_out, released_scenario

ROUNDS = 3
SIMULATE = """
import os, sys, time, sync_nodes
from sync_nodes.design.completion import complete
scenario = complete(sync_nodes.load(sys.argv[1], {"duration": 60}))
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


def options(code: Path, domain: int = 0) -> dict[str, Any]:
    """Run from one copy of the code; `python -m` looks in the working folder first."""
    domain += int(os.environ["ROS_DOMAIN_ID"])
    return {"cwd": code, "env": os.environ | {"ROS_DOMAIN_ID": str(domain)}}


def simulate(codes: list[Path], scenarios: list[Path]) -> list[float]:
    """Return each version's CPU seconds. They share one core at one time, as its speed varies."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [
        subprocess.Popen([sys.executable, "-c", SIMULATE, scenario], **pipes, **options(code))
        for code, scenario in zip(codes, scenarios, strict=True)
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


def agents(params: Path, names: list[str]) -> list[str]:
    command = ["sync_nodes.ros.executables", "agent", "--namespaces", *(f"/{n}" for n in names)]
    command += ["--ros-args", *(w for n in names for w in ("--params-file", f"{params}/{n}.yaml"))]
    return [*command, "-p", "wait_for_monitor:=false"]


def ticks(folder: Path, codes: list[Path], data: dict[str, Any], processes: int) -> list[float]:
    """Run each version's agents at the same time, in a domain each; return µs of CPU a tick."""
    names = [f"r{k + 1}" for k in range(data["agents"])]
    params = folder / "params"
    write = [*CLI, "params", str(saved(folder, data)), "--out", str(params)]
    subprocess.run(write, check=True, capture_output=True, **options(codes[0]))
    commands = [agents(params, names[k::processes]) for k in range(processes)]
    with contextlib.ExitStack() as stack:
        fleets = [
            stack.enter_context(started(commands, **options(code, domain)))
            for domain, code in enumerate(codes)
        ]
        for domain in range(len(codes)) if data["plant"] != "integrator" else ():
            stack.enter_context(
                started([["benchmarks.ideal_bases", *names]], **options(ROOT, domain))
            )
        return [1e6 * share / (data["rate"] * len(names)) for share in cores_used(*fleets)]


def main(folder: Path) -> None:
    if not (release := check_out("0.1.0", folder / "release")):
        sys.exit("this benchmark needs the project's git history")
    codes = [release, ROOT]
    scenarios = {
        name: released_scenario("0.1.0", name)
        for name in ("goodwin_zero_sum", "average_50hz", "lossy_ring", "formation_wind")
    }
    scenarios |= {f"ring of {n}": saved(folder, ring(n), f"ring{n}") for n in (4, 1000)}
    alone = yaml.safe_load(scenarios["formation_wind"].read_text())
    alone["reference"]["share"] = False
    heading("simulate, 60 s", "release (s)", "now (s)", "ratio")
    for name, path in scenarios.items():
        compared(name, [simulate(codes, [path, path]) for _ in range(ROUNDS)])
        if name == "formation_wind":  # as the release ran it
            paths = [path, saved(folder, alone, "alone")]
            rounds = [simulate(codes, paths) for _ in range(ROUNDS)]
            compared("the same, `reference.share: false`", rounds)

    heading("analyze", "release (s)", "now (s)", "ratio")
    bag = write_bag(folder / "bag", "PoseStamped", "MCAP", rates=RATES, times=(0, 1000))
    compared("a million poses", [analyze(codes, bag) for _ in range(ROUNDS)])

    heading("an agent's tick", "release (µs)", "now (µs)", "ratio")
    for name, data, processes in (
        ("16 integrators in one process", ring(16, rate=50), 1),
        ("8 robots in one process", ROBOTS | {"agents": 8, "rate": 50}, 1),
        ("3 robots, a process each", ROBOTS | {"agents": 3, "rate": 50}, 3),
    ):
        rounds = []
        for number in range(ROUNDS):
            (place := folder / f"{name} {number}").mkdir()
            rounds.append(ticks(place, codes, data, processes))
        compared(name, rounds)
