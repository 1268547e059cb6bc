"""Realistic robots, offline, by their true centres."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

import numpy as np

import sync_nodes
from benchmarks.common import heading, row
from support.fleets import final, seen, simulated, swing
from support.floor import Floor, ring
from support.random_robots import random_robots
from sync_nodes.design.completion import complete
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

    heading("formation_wind", "centres (mm)")
    scenario = complete(sync_nodes.load("formation_wind"))
    row("as shipped", 1e3 * final(simulated(scenario), "centre_error"))
    errors = {}
    for gain in (0.25, 0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.8):
        result = simulated(scenario.replace({"controller": {"proportional": gain, "internal": 0}}))
        errors[gain] = 1e3 * final(result, "centre_error")
    row(
        f"proportional alone, at its best gain of {min(errors, key=errors.get)}",
        min(errors.values()),
    )

    heading("verdict on 200 seeded scenarios", "calm", "swing by 10° or more")
    counts: Counter[tuple[str, bool]] = Counter()
    for data in map(random_robots, range(200)):
        counts[sync_nodes.check(data, margin=False).verdict, swing(simulated(data), 30) >= 10] += 1
    for verdict in ("guaranteed", "not guaranteed", "cannot work"):
        row(verdict, counts[verdict, False], counts[verdict, True])
