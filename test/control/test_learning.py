"""Agents that find their disturbances' frequencies for themselves."""

import numpy as np
import pytest

from support.fleets import final, simulated
from support.floor import Floor, ring
from support.gusts import gusts, unknown_frequencies
from support.rig import Rig
from sync_nodes import check
from sync_nodes.analysis.text import describe
from sync_nodes.control import sinusoids


def true_frequencies(data):
    signals = {name: agent["disturbance"] for name, agent in data["agents"].items()}
    return {name: sorted(s["omega"] for s in each["sinusoids"]) for name, each in signals.items()}


@pytest.mark.parametrize("plant", ["integrator", "double_integrator"])
def test_each_agent_finds_and_reports_its_two_frequencies(plant):
    data = unknown_frequencies(seed=len(plant), duration=45) | {"plant": plant}
    result = simulated(data)
    assert final(result) < 1e-4
    for name, omega in true_frequencies(data).items():
        assert result.summary["learnt"][name] == pytest.approx(omega, rel=1e-4)
    assert f"r1 has learnt {true_frequencies(data)['r1'][0]:.4g}, " in describe(result.summary)


@pytest.mark.parametrize("trouble", [{"noise": 1e-3}, {"drift": 0.1}])
def test_with_noise_or_drift_it_is_ten_times_better_than_constants_alone(trouble):
    learning, without = (final(simulated(unknown_frequencies(0, k, **trouble))) for k in (2, 0))
    assert without > 10 * learning


@pytest.mark.parametrize(
    ("disturbance", "noise"),
    [
        ({"constant": 0.2}, 0),
        ({"constant": 0.2, "noise": 0.1}, 1e-3),
        ({"steps": [{"time": 13, "size": 0.3}, {"time": 21, "size": -0.5}]}, 1e-4),
        ({"random": 0.2}, 0),
    ],
)
def test_where_there_is_nothing_to_learn_it_changes_nothing(disturbance, noise):
    data = unknown_frequencies(0, noise=noise, duration=50) | {
        "agents": 3,
        "disturbance": disturbance,
    }
    learning, without = (
        simulated(data | {"controller": {"law": "observer", "reject": {"omega": [2], "learn": k}}})
        for k in (2, 0)
    )
    assert not any(learning.summary["learnt"].values())
    assert learning.outputs == pytest.approx(without.outputs, abs=1e-9)


def test_no_tick_does_more_than_one_step_of_a_fit_and_the_diagnostics_name_the_result(monkeypatch):
    data = unknown_frequencies(1)
    rig = Rig(data | {"agents": {"r1": {}}})
    steps, waves = [], sinusoids.waves
    monkeypatch.setattr(sinusoids, "waves", lambda *a: steps.append(rig.ticks) or waves(*a))
    agent = rig["r1"].agent
    agent._disturbances.at = lambda tick: [np.sin(1.5 * rig.ticks / 50)]
    rig.tick(800)
    assert 0 < np.bincount(steps).max() <= 2 and len(set(steps)) > 8
    assert agent.statuses(rig.now)[0].values["learnt"] == "1.5"


def test_robots_in_gusts_of_unknown_frequency_hold_their_centres():
    data = gusts(1, duration=45)
    result = simulated(data)
    assert final(result, "centre_error") < 0.01 and not result.summary["robots"]["stops"]
    for name, omega in true_frequencies(data).items():
        assert result.summary["learnt"][name] == pytest.approx(omega, rel=0.03)


@pytest.mark.parametrize(("learn", "words"), [(1, "learn to 2"), (2, "measured, not proved")])
def test_check_says_whether_enough_is_learnt(learn, words):
    assert words in str(check(unknown_frequencies(0, learn), margin=False))


def test_a_gust_that_the_injector_adds_to_a_real_robots_commands_is_learnt_too():
    gains = {"proportional": 0.15, "momentum": 0, "damping": 1, "bandwidth": 3}
    controller = {"law": "observer", "reject": {"learn": 1}} | gains
    floor = Floor(ring(count=2, yaw=0.0, controller=controller), standing=0.5)
    agent = floor["r2"].agent
    agent._disturbances.at = lambda tick: [0.03 * np.sin(0.9 * floor.time + k) for k in (0, 1)]
    floor.enable(True)
    floor.run(25)
    assert agent.pipeline.law.learnt() == [pytest.approx(0.9, rel=0.03)]
