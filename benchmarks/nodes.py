"""The CPU and memory of agents' processes, beside the last release's. No monitor runs."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.common import CLI, OBSERVER, both_versions, heading, options, ring, row
from support.fleets import saved
from support.release import ROOT

SETTLING = 8.0  # seconds for start-up, discovery, and the links to reach their full weight
WINDOW = 10.0
ROUNDS = 3
ROBOTS = {
    "agents": 3,
    "rate": 50,
    "formation": "circle",
    "autostart": True,
    "plant": {"type": "unicycle", "external": True, "pose_type": "pose", "pose_topic": "pose"},
    "controller": {"proportional": 0.2, "internal": 0.1},
    "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
    "avoidance": {"distance": 0.3, "hear": "complete"},
}
CASES = {
    "3 robots, a process each": (ROBOTS, 3),
    "the same, observer law": (ROBOTS | OBSERVER, 3),
    **{f"{n} robots in one process": (ROBOTS | {"agents": n, "rate": 20}, 1) for n in (8, 16)},
    "16 integrators in one process": (ring(16, rate=50), 1),
}


@contextlib.contextmanager
def started(commands: list[list[str]], **options: Any) -> Iterator[list[psutil.Popen]]:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    processes = [psutil.Popen([sys.executable, "-m", *command], **quiet) for command in commands]
    try:
        yield processes
    finally:
        for process in processes:
            process.terminate()
        for process in psutil.wait_procs(processes, 30)[1]:
            process.kill()


def cores_used(*fleets: list[psutil.Popen]) -> list[float]:
    """Return the CPU seconds a second that each set of processes takes, all threads counted."""

    def used() -> list[float]:
        return [sum(sum(process.cpu_times()[:2]) for process in fleet) for fleet in fleets]

    time.sleep(SETTLING)
    before = used()
    time.sleep(WINDOW)
    if any(process.poll() is not None for fleet in fleets for process in fleet):
        raise RuntimeError("a node has died")
    return [(now - then) / WINDOW for then, now in zip(before, used(), strict=True)]


def agents(params: Path, names: list[str]) -> list[str]:
    command = ["sync_nodes.ros.executables", "agent", "--namespaces", *(f"/{n}" for n in names)]
    command += ["--ros-args", *(w for n in names for w in ("--params-file", f"{params}/{n}.yaml"))]
    return [*command, "-p", "wait_for_monitor:=false"]


def one_round(folder: Path, codes: list[Path], data: dict[str, Any], processes: int) -> list[float]:
    """Run both versions at the same time, in a domain each."""
    folder.mkdir()
    names, params = [f"r{k + 1}" for k in range(data["agents"])], folder / "params"
    write = [*CLI, "params", str(saved(folder, data)), "--out", str(params)]
    subprocess.run(write, check=True, capture_output=True, **options(codes[0]))
    commands = [agents(params, names[k::processes]) for k in range(processes)]
    with contextlib.ExitStack() as stack:
        fleets = [
            stack.enter_context(started(commands, **options(code, domain)))
            for domain, code in enumerate(codes)
        ]
        for domain in range(len(codes)) if data["plant"] != "integrator" else ():
            bases = [["benchmarks.ideal_bases", *names]]
            stack.enter_context(started(bases, **options(ROOT, domain)))
        then, now = (1e6 * share / (data["rate"] * len(names)) for share in cores_used(*fleets))
        memory = [max(host.memory_info().rss for host in fleet) / 2**20 for fleet in fleets]
    return [then, now, now / then, *memory]


def main(folder: Path) -> None:
    codes = both_versions(folder)
    heading("an agent's tick", "release (µs)", "now (µs)", "ratio", "release (MB)", "now (MB)")
    for name, (data, processes) in CASES.items():
        rounds = [one_round(folder / f"{name} {k}", codes, data, processes) for k in range(ROUNDS)]
        row(name, *np.median(rounds, axis=0).tolist())
