"""Timing whole commands, and printing tables."""

from __future__ import annotations

import contextlib
import math
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sync_nodes
from support.release import ROOT, check_out
from sync_nodes.design.completion import complete
from sync_nodes.errors import DivergedError

RELEASE = "0.3.0"
CLI = (sys.executable, "-m", "sync_nodes")
OBSERVER = {"controller": {"law": "observer", "reject": {"omega": [1.0]}}}


def ring(agents: int, **changes: Any) -> dict[str, Any]:
    """Integrators in a ring, under random constants and sinusoids."""
    controller = {"reject": {"omega": [1.0]}}
    data = {"agents": agents, "plant": "integrator", "controller": controller}
    return data | {"disturbance": {"random": 0.2}} | changes


def settling(run: sync_nodes.Result, level: float) -> float:
    """Return when the sync error falls below a level for good; infinity if it does not."""
    is_settled = run.summary["sync_error"]["final"] < level
    return float(run.time[run.sync_error >= level][-1]) if is_settled else math.inf


def best_gains(data: dict[str, Any], score: Callable[[sync_nodes.Result], Any]) -> Any:
    """Return the least score with the paper's gains, of `gains: auto` and of six around them."""
    chosen = complete(sync_nodes.Scenario(data).replace({"controller.gains": "auto"}))
    law, scores = chosen.settings.controller, []
    for p, n in ((1, 1), (0.6, 1), (1.5, 1), (1, 0.6), (1, 1.5), (1.5, 1.5), (2.2, 2.2)):
        gains = {"controller.proportional": p * law.p, "controller.internal": n * law.n}
        with contextlib.suppress(DivergedError):
            scores.append(score(sync_nodes.simulate(chosen.replace(gains))))
    return min(scores)


def both_versions(folder: Path) -> list[Path]:
    """Return the code of the last release, which comes from the git history, and today's."""
    if not (release := check_out(RELEASE, folder / "release")):
        sys.exit("this benchmark needs the project's git history")
    return [release, ROOT]


def options(code: Path, domain: int = 0) -> dict[str, Any]:
    """Run from one copy of the code; `python -m` looks in the working folder first."""
    domain += int(os.environ["ROS_DOMAIN_ID"])
    return {"cwd": code, "env": os.environ | {"ROS_DOMAIN_ID": str(domain)}}


def timed(*command: object) -> tuple[float, float]:
    """Run a command; return its seconds and its peak memory in MB."""
    # A small go-between starts it, since a child's peak counts that of the process it forked from.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(-1).ru_maxrss / 1024)"
    )
    done = subprocess.run(
        [sys.executable, "-c", measure, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(_shown, cells))} |", flush=True)


def _shown(cell: object) -> str:
    return f"{cell:{'.3g' if cell < 1000 else '.0f'}}" if isinstance(cell, float) else str(cell)
