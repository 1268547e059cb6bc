"""Dynamic average consensus."""

import numpy as np
import pytest
import yaml

import sync_nodes
from support.fleets import mostly_swept, two_frequencies
from sync_nodes.scenario.catalogue import find_scenario


def tracking_error(data):
    """The largest distance from the inputs' average over the last tenth, computed here."""
    result = sync_nodes.simulate(sync_nodes.Scenario(data))
    inputs = [
        np.full_like(result.time, agent["input"]["constant"])
        + sum(
            s["amplitude"] * np.sin(s["omega"] * result.time + s["phase"])
            for s in agent["input"]["sinusoids"]
        )
        for agent in data["agents"].values()
    ]
    error = np.abs(result.outputs[..., 0] - np.mean(inputs, axis=0)[:, None])[
        -len(result.time) // 10 :
    ].max()
    assert result.summary["average_error"]["final"] == pytest.approx(error, rel=0.05, abs=1e-12)
    return error


@pytest.mark.parametrize("name", ["average_paper", "average_50hz"])
def test_the_estimates_track_the_true_average(name):
    assert tracking_error(yaml.safe_load(find_scenario(name).read_text())) < 1e-6


def test_a_filter_is_designed_for_two_frequencies():
    assert tracking_error(two_frequencies()) < 1e-6


@pytest.mark.parametrize(
    "reject", mostly_swept({}, {"constant": False, "omega": [1.5]}, {"omega": [1, 2, 4]})
)
def test_a_filter_is_designed_for_any_set_of_frequencies(reject):
    constant, omega = reject.get("constant", True), reject.get("omega", [])
    agents = {
        f"r{k}": {
            "input": {
                "constant": k * constant,
                "sinusoids": [{"omega": w, "amplitude": 1, "phase": k * w} for w in omega],
            }
        }
        for k in range(3)
    }
    data = {
        "agents": agents,
        "duration": 400,
        "plant": "average",
        "controller": {"gains": "auto", "reject": reject},
    }
    assert sync_nodes.check(sync_nodes.Scenario(data)).verdict == "guaranteed"
    assert tracking_error(data) < 1e-6


def test_the_papers_bound_on_epsilon_is_found():
    report = sync_nodes.check(sync_nodes.load("average_50hz", {"plant.epsilon": 1.3}))
    assert report.figures["largest_epsilon"] == pytest.approx(1.25, rel=1e-6)
    assert report.verdict != "guaranteed"


def test_the_papers_filter_at_50_hz_is_refused_with_advice_that_works(cli, tmp_path):
    code, out, _ = cli("check", "average_paper", "--set", "rate=50")
    assert code == 1
    assert "rate: 500, or with epsilon: 0.1" in out
    mended = sync_nodes.simulate(
        sync_nodes.load("average_paper", {"rate": 50, "plant.epsilon": 0.1})
    )
    assert mended.summary["average_error"]["final"] < 1e-6
