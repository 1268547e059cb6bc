"""Joints on MuJoCo beside tuned PI loops, and whether two arms keep a rate of 200 Hz."""

import json
import subprocess
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader

from benchmarks.common import CLI, heading, row
from support.fleets import saved
from support.joint_trials import MACHINES, ours, pi

LAWS = {
    "the paper's law, told the frequency": {},
    "the observer law, told the frequency": {"controller__law": "observer"},
    "the observer law, told none, after 60 s": {
        "seconds": 60,
        "controller": {"law": "observer", "reject": {"learn": 1}},
    },
}
LOOPS = {"PI, 50 Hz, same delay": (50, 0.02, 10.0), "PI, 1 kHz, no delay": (1000, 0.0, 100.0)}
RATE = 200
ARMS = {
    "agents": 2,
    "rate": RATE,
    "duration": 40,
    "plant": {"type": "joints", "joints": list("abcdef"), "command": "position"},
    "reference": {"waypoints": [[1, -1, 0.5, 2, -2, 1], [0] * 6] * 4},
    "safety": {"max_sync_error": 0.05},
}


def tuned(machine: str, rate: int, delay: float, kp: float) -> tuple[float, float, float]:
    """Search on ever finer grids around the best gains so far. Return the error, and the gains."""
    best = (np.inf, kp, kp**2 / 2)
    with Pool() as pool:
        for factor in (3, 2, 2, 1.4, 1.4, 1.15, 1.15):
            steps = (1 / factor, 1, factor)
            gains = [(best[1] * p, best[2] * i) for p in steps for i in steps]
            errors = pool.starmap(pi, [(machine, *each, rate, delay) for each in gains], 1)
            best = min((error, *each) for error, each in zip(errors, gains, strict=True))
    return best


def punctuality(folder: Path) -> None:
    """A tick is on time if the recorder has its message before the next one is due."""
    run = [*CLI, "run", str(saved(folder, ARMS)), "--out", str(folder / "arms")]
    subprocess.run(run, check=True, capture_output=True)
    summary = json.loads((folder / "arms" / "summary.json").read_text())
    heading("two arms of six joints", "ticks", "recorded within a period (%)", "stops")
    with AnyReader([folder / "arms" / "bag"]) as bag:
        for topic in ("/r1/output", "/r2/output"):
            ages = []
            for link, recorded, raw in bag.messages(bag.topics[topic].connections):
                stamp = bag.deserialize(raw, link.msgtype).header.stamp
                ages.append(recorded - stamp.sec * 10**9 - stamp.nanosec)
            on_time = np.sum(np.array(ages) < 1e9 / RATE) / (RATE * ARMS["duration"] + 1)
            row(topic, len(ages), f"{100 * on_time:.2f}", len(summary["joints"]["stops"]))


def main(folder: Path) -> None:
    heading("widest difference", "lift (mm)", "motors (mrad)")
    for name, changes in LAWS.items():
        row(name, *(1e3 * ours(machine, **changes) for machine in MACHINES))
    for name, loop in LOOPS.items():
        found = [tuned(machine, *loop) for machine in MACHINES]
        row(name, *(f"{1e3 * error:.3g} at {kp:.3g}, {ki:.4g}" for error, kp, ki in found))
    punctuality(folder)
