"""Random sequences of faults: no collision, no runaway, and no restart that was not asked for."""

import math
import os

from hypothesis import HealthCheck, Phase, example, given, seed, settings
from hypothesis import strategies as st

from support.floor import Floor, ring, with_usual_gains

NAMES = ["r1", "r2", "r3"]
SIZES = {"late": 2.0, "jump": 0.9}
POSE_FAULTS = ["mute", "cut", "late", "zeros", "jump", "frozen", "blocked"]
OTHERS = ["kill", "restart", "freeze", "mend", "leave", "return", "disable", "enable"]
LATCHED = {"pose_jump", "not_moving", "wrong_way", "no_operator", "frozen", "fleet_stop"}
OBSERVER = {"law": "observer", "proportional": 0.125, "momentum": 0, "damping": 1, "bandwidth": 4}
STEPS = st.tuples(st.sampled_from(POSE_FAULTS + OTHERS), st.sampled_from(NAMES), st.integers(1, 25))
USUAL = {
    "preset": "good",
    "hold": "centre",
    "on_fault": "continue",
    "loss": 0,
    "rate": 10,
    "crossing": False,
    "observes": False,
    "number": 0,
}
FROZEN_AND_KILLED = [("frozen", "r1", 8), ("kill", "r1", 1)]
FROZEN_AND_SHUFFLING = [("blocked", "r3", 10), ("frozen", "r2", 1), ("freeze", "r3", 13)]
LATE_FROM_A_RESTART = [
    ("late", "r3", 1),
    ("mute", "r1", 3),
    ("restart", "r3", 1),
    ("enable", "r1", 1),
]


class Witness:
    """Plays the steps, and keeps its own account of who may move and how far each has."""

    def __init__(self, floor):
        self.floor = floor
        self.barred = set(NAMES)  # until the operator enables them
        self.budget = {}  # metres that a faulty robot may still drive
        self.left_at = None

    def play(self, what, name, tenths):
        floor = self.floor
        if what in POSE_FAULTS and not floor.bases[name].faults:
            floor.fault(name, what, SIZES.get(what, 0.0))
            self.budget.setdefault(name, 0.25)
        elif what in ("kill", "restart"):
            floor[name].alive = False
            self.barred.add(name)
            self.budget.setdefault(name, 0.25)
            if what == "restart":
                floor.restart(name)
                floor[name].agent.hear_enable(True, floor.now, latched=True)
        elif what == "freeze" and floor[name].alive:
            floor[name].alive = False
            self.barred.add(name)
            self.budget.setdefault(name, 0.25)
            self.run(1.0)
            floor[name].alive = True
        elif what == "mend":
            floor.mend(name)
            self.budget.pop(name, None)
        elif what in ("leave", "return"):
            floor.attends = what == "return"
            self.left_at = None if floor.attends else self.left_at or floor.time
        elif what == "disable":
            floor.enable(False)
            self.barred |= set(NAMES)
        elif what == "enable":
            self.enable()
        self.run(tenths / 10)

    def enable(self):
        """An operator does not enable a robot whose pose is false, but mends that first."""
        floor = self.floor
        floor.enable(False)
        self.barred |= set(NAMES)
        for name, base in floor.bases.items():
            if any(kind in ("jump", "frozen") for kind, *_ in base.faults):
                floor.mend(name)
        self.run(0.6)
        floor.enable(True)
        self.barred = {name for name in NAMES if not floor[name].alive}
        faulty = [name for name in NAMES if floor.bases[name].faults or name in self.barred]
        self.budget = dict.fromkeys(faulty, 0.25)

    def run(self, seconds):
        floor = self.floor
        for _ in range(round(seconds * 1e9 / floor.period)):
            floor.tick()
            before, now = floor.paths[-2:]
            if self.left_at and floor.time > self.left_at + 0.51:
                self.barred |= set(NAMES)
            for i, name in enumerate(NAMES):
                each = floor[name]
                if name in self.budget:
                    self.budget[name] -= math.dist(before[i], now[i])
                    assert self.budget[name] > 0, f"{name} runs away"
                if each.alive and each.drives:
                    assert name not in self.barred, f"{name} moves unasked"
                elif each.alive and floor.reason(name) in LATCHED:
                    self.barred.add(name)


@seed(int(os.environ.get("FAULT_SEED", "0")))
@settings(
    max_examples=int(os.environ.get("FAULT_SEQUENCES", "25")),
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate, Phase.shrink],
    suppress_health_check=[HealthCheck.too_slow],
)
@given(
    preset=st.sampled_from(["good", "tb3", "slow", "amcl"]),
    hold=st.sampled_from(["centre", "look_ahead"]),
    on_fault=st.sampled_from(["continue", "continue", "stop"]),
    loss=st.sampled_from([0, 0.3]),
    rate=st.sampled_from([10, 10, 20]),
    crossing=st.booleans(),
    observes=st.booleans(),
    number=st.integers(0, 999),
    steps=st.lists(STEPS, min_size=2, max_size=7),
)
@example(**USUAL, steps=FROZEN_AND_KILLED)
@example(
    **USUAL | {"preset": "amcl", "hold": "look_ahead", "crossing": True, "number": 511},
    steps=FROZEN_AND_SHUFFLING,
)
@example(**USUAL, steps=LATE_FROM_A_RESTART)
@example(**USUAL, steps=[("late", "r1", 2), ("restart", "r1", 1), ("enable", "r1", 40)])
def test_no_sequence_of_faults_ends_in_a_collision_a_runaway_or_a_restart(
    preset, hold, on_fault, loss, rate, crossing, observes, number, steps
):
    """Three robots drive in a tight column; or the first and the last also change places."""
    data = ring(preset, 0, 3, seed=number, rate=rate, plant={"hold": hold}, graph="complete")
    data["agents"] = {
        name: {
            "initial": [0.65 * (1 - k), 0, 0],
            "offset": [0.65 * (k - 1 if crossing else 1 - k), 0],
        }
        for k, name in enumerate(NAMES)
    }
    data["reference"] = {"velocity": [0.15, 0], "pinned": [NAMES[number % 3]]}
    data |= {"network": {"loss": loss}, "safety": {"on_fault": on_fault, "operator_timeout": 0.5}}
    data = with_usual_gains(data) | ({"controller": OBSERVER} if observes else {})
    witness = Witness(Floor(data, standing=0.5))
    witness.enable()
    witness.run(0.8 + number % 15 / 10)
    assert any(each.drives for each in witness.floor.wired.values())
    for step in steps:
        witness.play(*step)
    witness.run(2.5)
    assert witness.floor.closest() >= 0.3
