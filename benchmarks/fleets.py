"""Large live fleets, with the injector on and the monitor recording."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

import sync_nodes
from benchmarks.common import CLI, OBSERVER, heading, ring, row, settling
from support.fleets import saved

SECONDS = 30
BAR = 0.99


def live(out: Path, data: dict[str, Any]) -> tuple[float, float]:
    """Return the shares of ticks that are in the bag, and arrived before the next was due."""
    scenario = saved(out.parent, data)
    done = subprocess.run([*CLI, "run", scenario, "--out", out, "--json"], capture_output=True)
    if done.returncode:
        print(f"the run has failed: {done.stderr.decode().strip().splitlines()[-1]}")
        return 0.0, 0.0
    streams = json.loads(done.stdout)["streams"].values()
    due = data["agents"] * (data["duration"] * data["rate"] + 1)
    recorded = sum(stream["messages"] for stream in streams) / due
    return recorded, sum(stream["messages"] * stream["on_time"] for stream in streams) / due


def robots(count: int, **changes: Any) -> dict[str, Any]:
    """TurtleBots that drive in a grid with avoidance. Each agent also simulates its own base."""
    return {
        "agents": count,
        "formation": "grid",
        "plant": {"type": "unicycle", "hold": "centre", "lag": 0.15, "command_delay": 0.04},
        "world": "tb3",
        "controller": {"gains": "auto"},
        "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
        "avoidance": {"distance": 0.3},
    } | changes


def holds(folder: Path, agents: int, rate: int, fleet: Callable[..., Any] = ring) -> bool:
    psutil.cpu_times_percent()
    out = folder / f"{fleet.__name__}_{agents}_{rate}"
    recorded, on_time = live(out, fleet(agents, rate=rate, duration=SECONDS))
    stolen = psutil.cpu_times_percent().steal  # from a virtual machine, by its host
    row(agents, rate, f"{recorded:.2%}", f"{on_time:.2%}", f"{stolen:.0f}%")
    return on_time >= BAR


def main(folder: Path) -> None:
    heading("robots", "Hz", "in the bag", "and on time", "CPU stolen")
    for rate, counts in ((20, (32, 24, 16, 8)), (50, (12, 8, 4))):
        any(holds(folder, count, rate, robots) for count in counts)

    heading("integrators", "Hz", "in the bag", "and on time", "CPU stolen")
    holds(folder, 100, 20)
    for agents in (100, 80, 64, 48, 32):
        if holds(folder, agents, 50):
            break

    heading("observer law, ring of 100", "on time", "to 1e-3, live (s)", "offline (s)")
    for rate in (20, 50):
        data, out = ring(100, rate=rate, duration=45) | OBSERVER, folder / f"observer_{rate}"
        _, on_time = live(out, data)
        runs = sync_nodes.analyze(out), sync_nodes.simulate(data)
        row(f"{rate} Hz", f"{on_time:.2%}", *(settling(run, 1e-3) for run in runs))
