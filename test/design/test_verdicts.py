"""A verdict is true of this very run, and advice works when it is followed."""

from collections import Counter

import numpy as np
import pytest

from support.fleets import final, integrators, simulated
from support.random_fleets import ending, random_fleet
from sync_nodes import Scenario, SyncNodesError, check

SPRINGS = {"type": "linear", "A": [[0, 1], [-9, 0]], "B": [0, 1], "C": [0, 1]}


@pytest.mark.parametrize(
    ("law", "count"),
    [(None, 32), *(pytest.param(law, 200, marks=pytest.mark.sweep) for law in (None, "observer"))],
)
def test_check_agrees_with_the_run_for_every_law_plant_graph_and_reference(law, count):
    seen, wrong = Counter(), []
    for seed in range(count):
        data = random_fleet(seed, law)
        pair = check(data, margin=False).verdict, ending(data)
        seen[pair] += 1
        if (pair[0] == "guaranteed") > (pair[1] == "in step") or pair == ("cannot work", "in step"):
            wrong.append((seed, *pair))
    print(seen)
    assert wrong == []
    assert min(seen["guaranteed", "in step"], seen["cannot work", "apart"]) >= count / 8


@pytest.mark.parametrize(
    ("changes", "verdict", "ways"),
    [
        ({"controller": {"law": "edge", "proportional": 90}}, "cannot work", 4),
        ({"plant": "double_integrator"}, "cannot work", 1),
        ({"controller": {"law": "observer", "proportional": 40}}, "cannot work", 2),
        (
            {"agents": 14, "graph": "path", "controller": {"gains": "auto"}, "duration": 15},
            "not guaranteed",
            2,
        ),
        ({"controller": {"proportional": 1, "internal": 0.1}, "duration": 20}, "not guaranteed", 3),
    ],
)
def test_every_change_that_check_advises_works(changes, verdict, ways):
    scenario = Scenario(integrators(rate=20) | changes)
    report = check(scenario)
    advised = [each for finding in report.findings for each in finding.changes]
    assert report.verdict == verdict and ending(scenario) != "in step" and len(advised) >= ways
    for change in advised:
        # Advice for an unstable loop promises a stable one, which may be slow.
        assert ending(scenario.replace(change)) in ("in step", "slow" * (verdict == "cannot work"))


def test_a_step_near_the_end_leaves_no_time_to_settle():
    agents = {"a": {"disturbance": {"steps": [{"time": 59, "size": 1}]}}, "b": {}}
    data = integrators(agents=agents, duration=60)
    assert check(data, margin=False).verdict == "not guaranteed" and ending(data) != "in step"


def test_a_long_distance_at_a_limited_speed_takes_time_too():
    plant, agents = {"type": "integrator", "max_input": 1}, {"a": {"initial": 200}, "b": {}}
    data = integrators(plant=plant, agents=agents, duration=60)
    assert check(data, margin=False).verdict == "not guaranteed" and ending(data) != "in step"


def test_a_mode_that_no_output_shows_stands_in_the_way_of_neither_gains_nor_verdict():
    controller = {"gains": "auto", "reject": {"omega": [1.0]}}
    data = integrators(plant=SPRINGS, controller=controller, duration=100, rate=20)
    assert check(data).verdict == "guaranteed" and final(simulated(data)) < 1e-4
    apart = data | {"agents": {"a": {"offset": 1}, "b": {}}}
    assert check(apart, margin=False).verdict == "not guaranteed" and ending(apart) == "apart"


@pytest.mark.parametrize(
    "changes",
    [
        {"plant": {"type": "unicycle", "external": True, "pose_topic": "/odom"}},
        {"plant": {"type": "external", "command_topic": "/input"}},
        {"agents": {"a": {"command_topic": "/b/cmd_vel"}, "b": {}}},
    ],
)
def test_plants_on_one_topic_are_refused(changes):
    with pytest.raises(SyncNodesError, match="a and b would both use /"):
        Scenario({"agents": ["a", "b"], "plant": {"type": "unicycle", "external": True}} | changes)


PAPER = {"proportional": 2, "reject": {"omega": [3.0]}}
OBSERVER = PAPER | {"law": "observer", "momentum": 3, "damping": 0.5, "bandwidth": 15}


@pytest.mark.parametrize(
    ("controller", "share"),
    [(PAPER | {"internal": 1}, False), (PAPER | {"internal": 0.4}, True), (OBSERVER, False)],
)
def test_the_network_does_not_delay_a_pinned_agents_reference(controller, share):
    """If it did, each of these would diverge."""
    reference = {"pinned": "r1", "position": 1, "weight": 6, "share": share}
    data = integrators(agents=2, rate=20, duration=120, controller=controller, reference=reference)
    data["network"] = {"delay": 0.2}
    error = simulated(data)._errors["reference_error"].values
    late = np.flatnonzero(error > 1e-10)[-1]
    first, second = (error[k - 100 : k].max() for k in (late // 2, late))
    rate = np.log(first / second) / ((late - late // 2) / 20)
    assert check(data, margin=False).figures["decay_rate"] == pytest.approx(rate, rel=0.1)
