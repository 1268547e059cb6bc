"""Random sequences of faults: no collision, no runaway, and no restart that was not asked for."""

import os

from hypothesis import HealthCheck, Phase, example, given, seed, settings
from hypothesis import strategies as st

from support.floor import Floor, ring, with_usual_gains
from support.sequences import (
    LINK_FAULTS,
    OBSERVER,
    OTHERS,
    POSE_FAULTS,
    Witness,
    crowd,
    play_in_a_crowd,
)

NAMES = ["r1", "r2", "r3"]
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
FROZEN_JUST_AFTER_A_STOP = [("restart", "r1", 5), ("mute", "r1", 11), ("frozen", "r2", 29)]
LATE_FROM_A_RESTART = [
    ("late", "r3", 1),
    ("mute", "r1", 3),
    ("restart", "r3", 1),
    ("enable", "r1", 1),
]


def sequences(share):
    """Play a share of all the sequences. `make sequences` sets another seed, and more of them."""
    chosen = settings(
        max_examples=round(share * int(os.environ.get("FAULT_SEQUENCES", "30"))),
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate, Phase.shrink],
        suppress_health_check=[HealthCheck.too_slow],
    )
    return lambda test: seed(int(os.environ.get("FAULT_SEED", "0")))(chosen(test))


@sequences(0.2)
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
@example(**USUAL | {"preset": "slow", "number": 549}, steps=FROZEN_JUST_AFTER_A_STOP)
@example(**USUAL, steps=LATE_FROM_A_RESTART)
@example(
    **USUAL | {"number": 0},
    steps=[("frozen", "r1", 9), ("mend", "r1", 1), ("jump", "r1", 1)],
)
@example(
    **USUAL | {"preset": "slow", "crossing": True, "number": 5},
    steps=[("frozen", "r2", 1), ("mute", "r2", 11), ("restart", "r2", 1), ("frozen", "r3", 3)],
)
@example(**USUAL, steps=[("late", "r1", 2), ("restart", "r1", 1), ("enable", "r1", 40)])
@example(**USUAL | {"on_fault": "stop"}, steps=[("jump", "r1", 1), ("enable", "r1", 1)])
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


def steps_of(kinds):
    robots = st.sampled_from([0, 0, 0, *range(8)])  # the first is one of those that change places
    return st.lists(
        st.tuples(st.sampled_from(kinds), robots, st.integers(1, 35)), min_size=1, max_size=5
    )


RADIO = [*LINK_FAULTS, "heal", "heal", "heal"]
CROWD = {"kind": "holonomic", "count": 4, "speed": 1.0, "swaps": 1, "preset": "good", "rate": 10}
CROWD |= {"loss": 0, "observes": False, "number": 0}


@sequences(0.8)
@given(
    kind=st.sampled_from(["unicycle", "holonomic", "drone"]),
    count=st.sampled_from([2, 3, 3, 4, 4, 5, 5, 6, 7, 8]),
    speed=st.sampled_from([0.2, 0.5, 1.0, 2.0]),
    swaps=st.sampled_from([0, 1, 1, 1, 4]),
    preset=st.sampled_from(["good", "tb3", "slow", "amcl"]),
    rate=st.sampled_from([10, 10, 20]),
    loss=st.sampled_from([0, 0, 0.3]),
    observes=st.booleans(),
    number=st.integers(0, 9999),
    steps=steps_of([*RADIO, "kill"]) | steps_of(RADIO + POSE_FAULTS + OTHERS),
)
@example(**CROWD, steps=[("pair", 0, 30)])
@example(**CROWD | {"kind": "unicycle", "count": 3, "number": 3}, steps=[("zeros", 0, 1)])
@example(**CROWD | {"kind": "drone", "speed": 2.0}, steps=[("partition", 0, 30), ("heal", 0, 5)])
def test_whatever_the_radio_does_robots_keep_apart_and_inside_the_fence(
    kind, count, speed, swaps, preset, rate, loss, observes, number, steps
):
    changes = {"network": {"loss": loss}} | ({"controller": OBSERVER} if observes else {})
    data = crowd(kind, count, speed, swaps, preset, rate, number, **changes)
    closest, beyond_the_fence = play_in_a_crowd(data, steps, number)
    assert closest >= 0.3 and beyond_the_fence <= 0
