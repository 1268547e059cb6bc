"""Large live fleets, with the injector on and the monitor recording."""

from __future__ import annotations

import json
import subprocess
import time
from pathlib import Path

from benchmarks.common import CLI, heading, ring, row
from support.fleets import saved

SECONDS = 30
BAR = 0.99


def holds(folder: Path, agents: int, rate: int) -> bool:
    """A tick counts if it is in the bag, recorded before the next one was due."""
    scenario = saved(folder, ring(agents, rate=rate, duration=SECONDS))
    start = time.monotonic()
    done = subprocess.run(
        [*CLI, "run", scenario, "--out", folder / f"{agents}_{rate}", "--json"], capture_output=True
    )
    streams = json.loads(done.stdout or "{}").get("streams", {}).values()
    due = agents * (SECONDS * rate + 1)
    recorded = sum(stream["messages"] for stream in streams) / due
    on_time = sum(stream["messages"] * stream["on_time"] for stream in streams) / due
    row(agents, rate, f"{recorded:.2%}", f"{on_time:.2%}", time.monotonic() - start - SECONDS)
    return done.returncode == 0 and on_time >= BAR


def main(folder: Path) -> None:
    heading("agents", "Hz", "in the bag", "and on time", "start and finish (s)")
    holds(folder, 100, 20)
    for agents in (100, 80, 64, 48, 32):
        if holds(folder, agents, 50):
            break
