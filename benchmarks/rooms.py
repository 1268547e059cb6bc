"""Four robots cross seeded rooms in IR-SIM, judged by its contacts and true poses."""

from __future__ import annotations

import statistics
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import sync_nodes
from benchmarks.common import heading, row
from support.rooms import TWO_DOORS, centres, cluttered, convoy, cross
from support.routes import off_route

SEEDS = range(2000, 2200)


def outcome(seed: int) -> dict[str, Any]:
    return cross(cluttered(seed))[0] | {"seed": seed}


def main(folder: Path) -> None:
    with Pool() as pool:
        runs = pool.map(outcome, SEEDS, chunksize=1)
    arrived = [run["seconds"] for run in runs if run["arrived"]]
    heading("rooms", "with a contact", "arrive", "by, median (s)")
    row(
        len(runs),
        sum(bool(run["contacts"]) for run in runs),
        len(arrived),
        statistics.median(arrived),
    )
    heading("seed", "contacts", "stands at the end", "reasons")
    for run in runs:
        if run["contacts"] or not run["arrived"]:
            row(run["seed"], len(run["contacts"]), run["stands"], ", ".join(run["reasons"]))
    result = sync_nodes.simulate(convoy())
    heading("convoy", "off its route (m)", "contacts")
    contacts = len(result.summary["robots"]["contacts"])
    row("two doors", float(off_route(centres(result), TWO_DOORS).max()), contacts)
