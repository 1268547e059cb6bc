"""Ten simulated hours in which nothing is wrong: wind, noise, 30% loss and gaps, but no fault."""

from __future__ import annotations

import math
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np

import sync_nodes
from benchmarks.common import heading, row
from support.floor import ring
from support.radio import bursts
from sync_nodes.design.completion import complete
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.wire.formats import STOPS

PRESETS = ("good", "tb3", "slow", "amcl")
RUNS, SECONDS = 15, 600  # for each preset


def windy(preset: str, seed: int) -> dict[str, Any]:
    """Each robot's wind shifts about once a minute, and gusts; together up to 0.09 m/s."""
    rng = np.random.default_rng([PRESETS.index(preset), seed])

    def vectors(count: int, most: float) -> np.ndarray:
        angle, size = rng.uniform(0, math.tau, count), rng.uniform(0, most, count)
        return (size * [np.cos(angle), np.sin(angle)]).T

    data = ring(
        preset,
        wrong=(0, 0.7, 1.3)[seed % 3],
        count=3,
        spread=0.25,
        seed=seed,
        duration=SECONDS,
        plant={"hold": ("centre", "look_ahead")[seed % 2]},
        reference={"velocity": [(0.1, 0, 0.03, 0.1, 0)[seed % 5], 0], "pinned": ["r1"]},
        network={"loss": 0.3, "jitter": 0.05},
        safety={"on_fault": "stop"},
    )
    for agent in data["agents"].values():
        winds, times = vectors(11, 0.06), np.sort(rng.uniform(0, SECONDS, 10))
        agent["disturbance"] = {
            "constant": winds[0],
            "steps": [
                {"time": t, "size": s} for t, s in zip(times, np.diff(winds, axis=0), strict=True)
            ],
            "sinusoids": [{"omega": rng.uniform(0.3, 3), "amplitude": vectors(1, 0.03)[0]}],
        }
    return data


class Gappy:
    """An inbox behind a link that, besides its loss, is down for 0.3 s about every 5 s."""

    def __init__(self, inbox: Any, rate: float, seed: list[int]) -> None:
        self._inbox, self._delay = inbox, bursts(rate, seed)

    def put(self, state: Any, sent: int) -> None:
        if not self._delay(None, None):
            self._inbox.put(state, sent)


def stops(preset: str, seed: int) -> list[str]:
    """Return each robot's first stop, once the fleet has had a second to meet."""
    scenario = complete(sync_nodes.Scenario(windy(preset, seed)))
    fleet, rate = Fleet(scenario), scenario.settings.rate
    fleet.agents.links = [
        (sender, Gappy(inbox, rate, [PRESETS.index(preset), seed, k]))
        for k, (sender, inbox) in enumerate(fleet.agents.links)
    ]
    found: dict[int, str] = {}
    for block in fleet.run():
        codes = block.robots.stops.astype(int) * (block.time >= 1)[:, None]
        for tick, robot in np.argwhere(codes > STOPS.index("parked")).tolist():
            found.setdefault(
                robot, f"r{robot + 1} {STOPS[codes[tick, robot]]} at {block.time[tick]} s"
            )
    return list(found.values())


def main(folder: Path) -> None:
    heading("world", "hours", "stops")
    with Pool() as pool:
        for preset in PRESETS:
            runs = pool.starmap(stops, [(preset, seed) for seed in range(RUNS)])
            found = [f"seed {seed}: {stop}" for seed, each in enumerate(runs) for stop in each]
            row(preset, RUNS * SECONDS / 3600, "; ".join(found) or 0)
