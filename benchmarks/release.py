"""Today's code beside the first release's, which comes from the git history."""

from __future__ import annotations

import contextlib
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import yaml

from benchmarks.common import CLI, heading, ring, row
from benchmarks.nodes import started
from support.fleets import saved
from support.release import ROOT, STORED, check_out

ROUNDS, TICK_ROUNDS = 7, 3
WINDOW = 6.0
SIMULATE = """
import sys, time, sync_nodes
from sync_nodes.design.completion import complete
scenario = complete(sync_nodes.load(sys.argv[1], {"duration": 60}))
sync_nodes.simulate(scenario.replace({"duration": 1}))
start = time.process_time()
sync_nodes.simulate(scenario)
print(time.process_time() - start)
"""


def options(code: Path, domain: int = 0) -> dict[str, Any]:
    """Run from one copy of the code; `python -m` looks in the working folder first."""
    domain += int(os.environ["ROS_DOMAIN_ID"])
    return {"cwd": code, "env": os.environ | {"ROS_DOMAIN_ID": str(domain)}}


def simulate(code: Path, scenario: Path) -> float:
    command = [sys.executable, "-c", SIMULATE, str(scenario)]
    return float(subprocess.check_output(command, **options(code)))


def ticks(folder: Path, codes: list[Path], data: dict[str, Any]) -> list[float]:
    """Run each version's agents at the same time, in a domain each; return µs of CPU a tick."""
    names = [f"r{k + 1}" for k in range(data["agents"])]
    params = folder / "params"
    write = [*CLI, "params", str(saved(folder, data)), "--out", str(params)]
    subprocess.run(write, check=True, capture_output=True, **options(codes[0]))
    command = ["sync_nodes.ros.executables", "agent", "--namespaces", *(f"/{n}" for n in names)]
    command += ["--ros-args", *(w for n in names for w in ("--params-file", f"{params}/{n}.yaml"))]
    command += ["-p", "wait_for_monitor:=false"]
    with contextlib.ExitStack() as stack:
        hosts = [
            stack.enter_context(started([command], **options(code, domain)))[0]
            for domain, code in enumerate(codes)
        ]
        for domain in range(len(codes)) if data["plant"] != "integrator" else ():
            stack.enter_context(
                started([["benchmarks.ideal_bases", *names]], **options(ROOT, domain))
            )
        time.sleep(8)  # start-up and discovery
        before = [sum(host.cpu_times()[:2]) for host in hosts]
        time.sleep(WINDOW)
        if any(host.poll() is not None for host in hosts):
            raise RuntimeError("a node has died")
        used = [sum(host.cpu_times()[:2]) - then for host, then in zip(hosts, before, strict=True)]
    return [1e6 * seconds / (WINDOW * data["rate"] * len(names)) for seconds in used]


def main(folder: Path) -> None:
    if not (release := check_out(folder / "release")):
        sys.exit("this benchmark needs the project's git history")
    codes = [release, ROOT]
    scenarios = {
        name: STORED / "scenarios" / f"{name}.yaml"
        for name in ("goodwin_zero_sum", "average_50hz", "lossy_ring", "formation_wind")
    }
    scenarios |= {f"ring of {n}": saved(folder, ring(n), f"ring{n}") for n in (4, 1000)}
    alone = yaml.safe_load(scenarios["formation_wind"].read_text())
    alone["reference"]["share"] = False
    heading("simulate, 60 s", "release (s)", "now (s)", "ratio")
    for name, path in scenarios.items():
        rounds = [[simulate(code, path) for code in codes] for _ in range(ROUNDS)]
        then, now = map(min, zip(*rounds, strict=True))
        row(name, then, now, now / then)
        if name == "formation_wind":  # as the release ran it
            now = min(simulate(ROOT, saved(folder, alone, "alone")) for _ in range(ROUNDS))
            row("the same, `reference.share: false`", then, now, now / then)

    heading("an agent's tick", "release (µs)", "now (µs)", "ratio")
    robots = {"agents": 8, "rate": 50, "formation": "circle", "autostart": True}
    robots |= {
        "plant": {"type": "unicycle", "external": True, "pose_type": "pose", "pose_topic": "pose"}
    }
    robots |= {"controller": {"proportional": 0.2, "internal": 0.1}, "avoidance": {"distance": 0.3}}
    robots |= {"reference": {"velocity": [0.1, 0], "pinned": ["r1"]}}
    for name, data in (("16 integrators", ring(16, rate=50)), ("8 robots on real topics", robots)):
        rounds = []
        for number in range(TICK_ROUNDS):
            (place := folder / f"{name} {number}").mkdir()
            rounds.append(ticks(place, codes, data))
        then, now = map(statistics.median, zip(*rounds, strict=True))
        row(f"{name}, in one process", then, now, statistics.median(b / a for a, b in rounds))
