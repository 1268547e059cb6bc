"""Walkers among parked and driving robots, and rooms with fences, by true positions."""

from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any

from benchmarks.common import heading, row
from support.rooms import cross, fenced
from support.walkers import in_irsim, paired, with_legs

WALKERS = {"IR-SIM": (in_irsim, range(1000, 1150)), "two legs": (with_legs, range(2000, 2150))}
ROOMS = range(1000, 1100)


def outcome(seed: int) -> dict[str, Any]:
    return cross(fenced(seed))[0]


def main(folder: Path) -> None:
    with Pool() as pool:
        heading("lidar", "walkers", "contacts if ignored", "of those, avoided", "new contacts")
        for name, (model, seeds) in WALKERS.items():
            runs = pool.map(partial(paired, model=model), seeds, 1)
            avoided, new = (runs.count(each) for each in ((True, False), (False, True)))
            row(name, len(runs), sum(ignored for ignored, _ in runs), avoided, new)
        rooms = pool.map(outcome, ROOMS, 1)
    heading("rooms with a fence", "with a contact", "arrive")
    row(len(rooms), *(sum(bool(run[key]) for run in rooms) for key in ("contacts", "arrived")))
