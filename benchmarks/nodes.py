"""An agent's CPU a tick, beside a bare node's that moves the same bytes. No monitor runs."""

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

import sync_nodes
from benchmarks.common import heading, ring, row
from support.rig import Rig
from sync_nodes.deploy.plan import Options, plan_run

SETTLING = 10.0  # seconds for start-up, discovery, and the links to reach their full weight
WINDOW = 8.0
RATE = 50
WAYS = ("executor", "loop")
ROBOTS = {
    "formation": "circle",
    "autostart": True,
    "plant": {"type": "unicycle", "external": True, "pose_type": "pose", "pose_topic": "pose"},
    "controller": {"proportional": 0.2, "internal": 0.1},
    "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
    "avoidance": {"distance": 0.3},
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


def one_round(out: Path, kind: str, agents: int, processes: int) -> list[float]:
    """Measure the agents, and then the bare nodes, beside the same bases or injector."""
    data = ROBOTS | {"agents": agents} if kind == "robot" else ring(agents)
    plan = plan_run(sync_nodes.Scenario(data), Options(out=out, processes=processes))

    def commands(executable: str) -> list[list[str]]:
        alone = ["-p", "wait_for_monitor:=false"]
        chosen = (each for each in plan.processes if each.executable == executable)
        return [
            ["sync_nodes.ros.executables", executable, *each.arguments, *alone] for each in chosen
        ]

    rig = Rig(data)
    rig.tick()
    (out / "output").write_bytes(message := rig["r2"].outputs[0])
    share, names = agents // processes, [f"r{k + 1}" for k in range(agents)]
    bare = [
        ["benchmarks.bare_node", *map(str, (out / "output", agents, k, k + share, RATE, kind))]
        for k in range(0, agents, share)
    ]
    costs = []
    for nodes in (commands("agent"), *([[*each, way] for each in bare] for way in WAYS)):
        with (
            started(commands("injector") or [["benchmarks.ideal_bases", *names]]),
            started(nodes) as hosts,
        ):
            tick = 1e6 * cores_used(hosts)[0] / (RATE * agents)
            costs.append((tick, max(host.memory_info().rss for host in hosts) / 2**20))
    (ours, megabytes), (usual, _), (least, _) = costs
    return [ours, usual, ours / usual, least, ours / least, megabytes, len(message)]


def main(folder: Path) -> None:
    bare = "bare (µs)", "ratio", "bare, waking once (µs)", "ratio"
    heading("agents", "processes", "agent (µs)", *bare, "MB a process", "message (B)")
    for kind, agents, processes in (("robot", 4, 4), ("integrator", 4, 4), ("integrator", 32, 1)):
        figures = [
            one_round(folder / f"{kind}_{agents}_{k}", kind, agents, processes) for k in range(3)
        ]
        row(f"{agents} {kind}s", processes, *np.median(figures, axis=0).tolist())
