"""An agent's CPU a tick, beside a bare rclpy node's. The agents are disturbed; no monitor runs."""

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

WINDOW = 8.0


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


def cost(processes: list[psutil.Popen], agents: int, rate: int) -> tuple[float, float]:
    """Return microseconds of CPU a tick and agent, all threads counted, and the largest MB."""
    time.sleep(5 + 0.1 * agents)  # start-up and discovery

    def used() -> float:
        return sum(sum(process.cpu_times()[:2]) for process in processes)

    before = used()
    time.sleep(WINDOW)
    if any(process.poll() is not None for process in processes):
        raise RuntimeError("a node has died")
    return 1e6 * (used() - before) / (WINDOW * rate * agents), max(
        p.memory_info().rss for p in processes
    ) / 2**20


def one_round(out: Path, agents: int, processes: int, rate: int) -> list[float]:
    """Measure the agents, then both kinds of bare node."""
    scenario = sync_nodes.Scenario(ring(agents, rate=rate))
    commands = [
        [
            "sync_nodes.ros.executables",
            each.executable,
            *each.arguments,
            "-p",
            "wait_for_monitor:=false",
        ]
        for each in plan_run(scenario, Options(out=out, processes=processes)).processes
        if each.executable != "monitor"
    ]
    with started(commands) as (_, *hosts):
        ours, megabytes = cost(hosts, agents, rate)
    bare, share = [], agents // processes
    for form in ("objects", "bytes"):
        commands = [
            ["benchmarks.bare_node", *map(str, (agents, k, k + share, rate, form))]
            for k in range(0, agents, share)
        ]
        with started(commands) as hosts:
            bare.append(cost(hosts, agents, rate)[0])
    rig = Rig(ring(agents, rate=rate))
    rig.tick()
    message = rig["r1"].outputs[0]
    return [ours, bare[0], ours / bare[0], bare[1], megabytes, len(message)]


def main(folder: Path) -> None:
    heading(
        "agents",
        "processes",
        "Hz",
        "agent (µs)",
        "bare (µs)",
        "ratio",
        "bare, bytes only (µs)",
        "MB a process",
        "message (B)",
    )
    for agents, processes, rate, rounds in (
        (4, 4, 50, 5),
        (4, 1, 20, 1),
        (32, 1, 20, 1),
        (100, 1, 20, 3),
    ):
        figures = [
            one_round(folder / f"{agents}_{processes}_{k}", agents, processes, rate)
            for k in range(rounds)
        ]
        row(agents, processes, rate, *np.median(figures, axis=0).tolist())
