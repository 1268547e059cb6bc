"""The observer law, beside the paper's law at its best gains."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import sync_nodes
from benchmarks.common import OBSERVER, best_gains, heading, ring, row, settling
from support.fleets import final, simulated
from support.gusts import gusts, unknown_frequencies
from support.random_fleets import ending, random_fleet
from sync_nodes.design.report import VERDICTS

LOSSY = {"loss": 0.3, "delay": 0.02, "jitter": 0.08}
TREE = [[f"r{k // 2}", f"r{k}"] for k in range(2, 9)]


def papers_best(data: dict[str, Any], level: float) -> str:
    try:
        seconds, error = best_gains(
            data | {"duration": 600}, lambda run: (settling(run, level), final(run))
        )
    except sync_nodes.SyncNodesError:
        return "refused"
    return f"{seconds:.3g}" if seconds < np.inf else f"{error:.1g} off at 600"


def settling_times() -> None:
    heading("fleet", "to", "observer (s)", "paper's law (s)")
    for name, level, data in (
        ("ring of 100", 1e-3, ring(100)),
        ("the same, 30% loss, 20 to 100 ms", 1e-3, ring(100, network=LOSSY)),
        ("ring of 20", 1e-3, ring(20)),
        ("path of 12", 1e-3, ring(12, graph="path")),
        ("8 double integrators", 1e-6, ring(8, plant="double_integrator")),
        ("one-way ring of 8", 1e-9, ring(8, graph={"type": "cycle", "directed": True})),
        ("one-way tree of 8", 1e-9, ring(8, graph={"edges": TREE, "directed": True})),
    ):
        ours = settling(simulated(data | OBSERVER | {"duration": 120}), level)
        row(name, level, ours, papers_best(data, level))


def learning() -> None:
    heading(
        "worst of 5 seeds", "learning", "constants alone", "least ratio", "paper's law, constants"
    )
    for name, keys in (
        ("exact", {}),
        ("1 mm of noise", {"noise": 1e-3}),
        ("10% drift", {"drift": 0.1, "duration": 120}),
    ):
        errors = np.array(
            [
                [final(simulated(unknown_frequencies(s, k, **keys))) for k in (2, 0)]
                for s in range(5)
            ]
        )
        paper = best_gains(unknown_frequencies(0, **keys) | {"controller": {}}, final)
        row(name, *errors.max(axis=0).tolist(), float((errors[:, 1] / errors[:, 0]).min()), paper)
    times = [settling(simulated(unknown_frequencies(seed)), 1e-4) for seed in range(5)]
    row("exact: seconds to 1e-4", max(times), "", "", "")


def robots_in_gusts() -> None:
    def centres(run: sync_nodes.Result) -> float:
        return 1e3 * run._errors["centre_error"].values[run.time >= 45].max()

    heading(
        "robots in gusts, from 45 s on, worst of 6 seeds (mm)",
        "learning",
        "constants alone",
        "paper's law, seed 0",
    )
    for speed in (0.1, 0.05, 0.0):
        errors = [max(centres(simulated(gusts(s, speed, k))) for s in range(6)) for k in (1, 0)]
        row(f"{speed} m/s", *errors, best_gains(gusts(0, speed) | {"controller": {}}, centres))


def verdicts() -> None:
    heading("verdict on 200 seeded scenarios", "in step", "slow", "apart")
    fleets = [random_fleet(seed, "observer") for seed in range(200)]
    counts = Counter(
        (sync_nodes.check(data, margin=False).verdict, ending(data)) for data in fleets
    )
    for verdict in VERDICTS:
        row(verdict, *(counts[verdict, end] for end in ("in step", "slow", "apart")))


def main(folder: Path) -> None:
    settling_times()
    learning()
    robots_in_gusts()
    verdicts()
