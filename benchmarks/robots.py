"""Realistic robots, offline, by their true centres."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

import sync_nodes
from benchmarks.common import heading, row
from support.fleets import seen, simulated, swing
from support.floor import Floor, ring
from support.random_robots import random_robots
from support.routes import EIGHT, ELL, out_of_shape, reshaped, routed
from sync_nodes.cli.demo import TOUR_BASELINE
from sync_nodes.design.report import VERDICTS
from sync_nodes.scenario.formations import slots

SLOTS = slots("circle", 5, 1.0)
WRONG = (0.7, 1.3)
JOYSTICK = {"topic": "cmd_vel", "message_type": "twist", "pinned": ["r1"]}


def formations(preset: str) -> list[float]:
    """Return the worst figures over six scattered starts, from 30 s on."""
    figures = []
    for seed in range(6):
        data = ring(preset, WRONG[seed % 2], spread=0.3, seed=seed)
        moving, parked = simulated(data), simulated(data | {"reference": {"pinned": "r1"}})
        places = SLOTS + moving._target[moving.time >= 30, None]
        last_command = parked.time[parked._robots.commands.any(axis=(1, 2))][-1]
        figures.append(
            [
                1e3 * np.linalg.norm(seen(moving, 30)[0] - places, axis=2).max(),
                swing(moving, 30),
                1e3 * np.linalg.norm(seen(parked, 30)[0] - SLOTS, axis=2).max(),
                last_command,
            ]
        )
    return np.max(figures, axis=0).tolist()


def after_the_joystick(preset: str, wrong: float) -> float:
    floor = Floor(ring(preset, wrong, reference=JOYSTICK))
    floor.enable(True)
    floor.stick = (0.0, 0.15)
    floor.run(15)
    floor.stick, start = (0.0, 0.0), len(floor.paths) - 1
    floor.run(15)
    return np.linalg.norm(np.diff(floor.centres[start:], axis=0), axis=2).sum(axis=0).max()


def lead_over_a_blocked_robot(preset: str) -> float:
    faults = [{"type": "blocked", "robot": "r3", "time": 15}]
    result = simulated(ring(preset, WRONG[0], faults=faults))
    return np.linalg.norm(result._target + SLOTS[2] - seen(result)[0][:, 2], axis=1).max()


def on_tour(changes: dict[str, object]) -> list[float]:
    result = simulated(sync_nodes.load("formation_tour", changes))
    error, time = 1e3 * result._errors["centre_error"].values, result.time
    late = error[time >= 30]
    return [float(np.sqrt(np.mean(late**2))), late.max(), error[(time >= 30) & (time < 40)].max()]


def main(folder: Path) -> None:
    heading(
        "world",
        "moving (mm)",
        "swing (°)",
        "parked (mm)",
        "parked by (s)",
        "after the joystick (m)",
        "lead when blocked (m)",
    )
    for preset in ("tb3", "slow", "amcl"):
        joystick = max(after_the_joystick(preset, wrong) for wrong in WRONG)
        row(preset, *formations(preset), joystick, lead_over_a_blocked_robot(preset))

    heading("formation_tour, from 30 s on (mm)", "rms", "worst", "worst on the first leg")
    row("as shipped", *on_tour({}))
    row("the demo's baseline", *on_tour(TOUR_BASELINE))
    grid = {
        (p, n): on_tour({"controller": {"proportional": p, "internal": n}, "reference.weight": 4})
        for p in (0.3, 0.4, 0.5, 0.6, 0.7)
        for n in (0, 0.05, 0.1, 0.15, 0.2)
    }
    row(f"PI at the best of {len(grid)} gains, {min(grid, key=grid.get)}", *min(grid.values()))

    heading("routes, worst of 4 starts (mm)", "distances between robots", "at the end")
    for name, waypoints, duration in (("L", ELL, 75), ("figure of eight", EIGHT, 220)):
        runs = [simulated(routed(waypoints, duration, WRONG[k % 2], seed=k)) for k in range(4)]
        shape = max(out_of_shape(run._robots.centres, SLOTS).max() for run in runs)
        ends = [run._robots.centres[-1] - run._offsets[-1] - waypoints[-1] for run in runs]
        row(name, 1e3 * shape, 1e3 * np.linalg.norm(ends, axis=2).max())
    heading("circle, line, wedge", "closest centres (m)")
    for loss in (0, 0.3):
        row(
            f"{loss:.0%} loss",
            simulated(reshaped(network={"loss": loss})).summary["robots"]["closest"]["distance"],
        )

    heading("verdict on 200 seeded scenarios", "calm", "swing by 10° or more")
    counts: Counter[tuple[str, bool]] = Counter()
    for data in map(random_robots, range(200)):
        counts[sync_nodes.check(data, margin=False).verdict, swing(simulated(data), 30) >= 10] += 1
    for verdict in VERDICTS:
        row(verdict, counts[verdict, False], counts[verdict, True])
