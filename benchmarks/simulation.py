"""The offline simulator, beside SciPy's solve_ivp on the same fleets."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from scipy.integrate import solve_ivp

import sync_nodes
from benchmarks.common import CLI, heading, ring, row, timed
from support.continuous import goodwin_outputs
from support.fleets import saved
from sync_nodes.control import Array
from sync_nodes.scenario.catalogue import shipped

SECONDS = 60


def clocked(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def continuous_ring(agents: int) -> None:
    rng = np.random.default_rng(0)
    start, constant, amplitude, phase = rng.uniform(-0.2, 0.2, (4, agents))

    def laplacian(values: Array) -> Array:
        return 2 * values - np.roll(values, 1) - np.roll(values, -1)

    def derivative(t: float, state: Array) -> Array:
        y, zeta0, zeta1, zeta2 = state.reshape(4, -1)
        error = laplacian(y)
        u = constant + amplitude * np.sin(t + phase) - error - laplacian(zeta0 + zeta2)
        return np.concatenate([u, error, -zeta2, zeta1 + error])

    times = np.arange(50 * SECONDS + 1) / 50
    solve_ivp(
        derivative,
        (0, SECONDS),
        np.r_[start, np.zeros(3 * agents)],
        "DOP853",
        times,
        rtol=1e-8,
        atol=1e-10,
    )


def main(folder: Path) -> None:
    heading(
        "ring, 60 s at 50 Hz",
        "command (s)",
        "million agent-steps/s",
        "MB",
        "in-process (s)",
        "solve_ivp (s)",
    )
    for agents in (1000, 10_000):
        data = ring(agents, duration=SECONDS)
        seconds, megabytes = timed(*CLI, "simulate", saved(folder, data))
        inner = clocked(sync_nodes.simulate, sync_nodes.Scenario(data))
        row(
            agents,
            seconds,
            agents * 50 * SECONDS / seconds / 1e6,
            megabytes,
            inner,
            clocked(continuous_ring, agents),
        )

    heading("scenario", "command with --out (s)", "in-process (s)", "solve_ivp (s)")
    for name, path in shipped().items():
        if name.startswith("goodwin"):
            seconds, _ = timed(*CLI, "simulate", name, "--out", folder / name)
            solved = clocked(
                goodwin_outputs, yaml.safe_load(path.read_text()), np.arange(7501) / 50, 1e-8
            )
            row(name, seconds, clocked(sync_nodes.simulate, sync_nodes.load(name)), solved)

    heading("command", "s", "MB")
    row("--help", *timed(*CLI, "--help"))
    tuned = saved(folder, ring(10_000, controller={"gains": "auto", "reject": {"omega": [1]}}))
    row("check, 10,000 agents, gains: auto", *timed(*CLI, "check", tuned))
    for agents, seconds in ((10_000, 600), (4, 50_000)):
        long_run = saved(folder, ring(agents, duration=seconds))
        row(
            f"simulate, {agents} agents, {seconds} s",
            *timed(*CLI, "simulate", long_run, "--out", folder / f"long{agents}"),
        )
