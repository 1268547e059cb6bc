"""Unequal plants, their rehearsal, and the series that show a disturbance being cancelled."""

import csv

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sync_nodes
from support.fleets import integrators
from sync_nodes import Scenario, SyncNodesError

RATES = [[0.4, 0.5, 0.5], [0.6, 0.3, 0.9]]
GUST = {"constant": 0.3, "sinusoids": [{"omega": 1, "amplitude": 0.2}]}
PUSHED = {
    "rate": 20,
    "duration": 60,
    "plant": "integrator",
    "agents": {"r1": {"disturbance": GUST}, "r2": {}, "r3": {}},
    "controller": {"gains": "auto", "reject": {"omega": [1]}},
}
OBSERVER = {"controller": {"law": "observer", "reject": {"omega": [1]}}}


def test_uncoupled_unequal_oscillators_each_follow_their_own_equations():
    start = [0.2, 0.4, 0.9]
    agents = {f"r{k}": {"initial": start, "plant": {"b": b}} for k, b in enumerate(RATES)}
    data = {"duration": 20, "plant": "goodwin", "agents": agents}
    result = sync_nodes.simulate(data | {"controller": {"proportional": 0, "internal": 0}})
    for k, (b1, b2, b3) in enumerate(RATES):

        def rates(_, x, b1=b1, b2=b2, b3=b3):
            return -b1 * x[0] + 1 / (1 + x[2] ** 20), b2 * (x[0] - x[1]), b3 * (x[1] - x[2])

        exact = solve_ivp(rates, (0, 20), start, t_eval=result.time, rtol=1e-10, atol=1e-12).y[0]
        np.testing.assert_allclose(result.outputs[:, k, 0], exact, atol=1e-6)


def test_an_agents_parameters_go_on_top_of_the_fleets_and_check_says_what_that_costs():
    scenario = sync_nodes.load("unequal_pendulums")
    own = sync_nodes.scenario.expansion.agent_settings(scenario)[0].plant.parameters
    assert own == {"stiffness": 0.8, "damping": 0.5}
    report = sync_nodes.check(scenario)
    assert report.verdict == "not guaranteed" and "theorem does not apply" in str(report)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("goodwin_zero_sum", {"agents.r1.b": [0.4, 0.5, 0.5]}, "go in agents.r1.plant"),
        ("goodwin_zero_sum", {"agents.r1.plant.A": [[1]]}, "does not apply to a goodwin"),
        ("goodwin_zero_sum", {"agents.r1.plant.b": [1, 2]}, "agents.r1.plant.b"),
        ("unequal_pendulums", {"agents.r4.plant.parameters.mass": 2}, "agents.r4.plant.*mass"),
    ],
)
def test_a_wrong_value_for_one_plant_is_named(name, changes, words):
    with pytest.raises(SyncNodesError, match=words):
        sync_nodes.load(name, changes)


def test_a_plant_with_other_states_is_refused():
    plant = {"type": "linear", "A": [[-1]], "B": [[1]], "C": [[1]]}
    other = {"A": [[-1, 0], [0, -1]], "B": [[1], [1]], "C": [[1, 1]]}
    with pytest.raises(SyncNodesError, match="must keep the states"):
        Scenario({"plant": plant, "agents": {"r1": {"plant": other}, "r2": {}}})


def test_the_observer_law_keeps_nonlinear_plants_in_step():
    changes = {"controller.law": "observer", "duration": 40}
    error = sync_nodes.simulate(sync_nodes.load("unequal_pendulums", changes)).summary["sync_error"]
    assert error["final"] < 0.01 * error["max"]


def test_a_gain_at_which_a_users_plant_diverges_cannot_work_and_the_advice_does():
    assert sync_nodes.check("pendulums").verdict == "guaranteed"
    scenario = sync_nodes.load("pendulums", {"controller.proportional": 40, "duration": 60})
    (finding,) = sync_nodes.check(scenario).with_verdict("cannot work")
    error = sync_nodes.simulate(scenario.replace(finding.changes[0])).summary["sync_error"]
    assert "diverged" in finding.message and error["final"] < 0.05 * error["max"]


@pytest.mark.parametrize(
    "changes",
    [{}, OBSERVER, {"safety": {"on_fault": "stop"}, "network": {"delay": 0.05}}],
    ids=["paper", "observer", "agents one by one"],
)
def test_inputs_and_disturbances_explain_the_motion_and_the_estimate_finds_the_gust(changes):
    result = sync_nodes.simulate(PUSHED | changes)
    pushed = result.disturbances[..., 0]
    np.testing.assert_allclose(pushed[:, 0], 0.3 + 0.2 * np.sin(result.time), atol=0.006)
    moved = np.diff(result.outputs, axis=0) * 20
    np.testing.assert_allclose(moved, (result.inputs + result.disturbances)[:-1], atol=1e-9)
    expected = pushed - (changes is not OBSERVER) * pushed.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(result.estimates[-100:, :, 0], expected[-100:], atol=1e-3)


def test_a_large_fleet_has_its_inputs_when_they_are_asked_for():
    result = sync_nodes.simulate(integrators(agents=1001, duration=0.5, rate=20, disturbance=0.1))
    moved = np.diff(result.outputs, axis=0) * 20
    np.testing.assert_allclose(moved, result.inputs[:-1] + 0.1, atol=1e-9)


def test_the_csv_has_the_inputs_only_on_request(tmp_path):
    data = PUSHED | {"duration": 2}
    sync_nodes.simulate(data, csv=tmp_path / "plain.csv")
    result = sync_nodes.simulate(data, csv=tmp_path / "all.csv", with_inputs=True)
    assert (tmp_path / "plain.csv").read_text().startswith("time,r1.y,r2.y,r3.y\n")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    for name in ("input", "disturbance", "estimate"):
        written = [float(row[f"r1.y.{name}"]) for row in rows]
        assert written == getattr(result, f"{name}s")[:, 0, 0].tolist()


@pytest.mark.parametrize("name", ["goodwin_zero_sum", "average_50hz", "formation_tour", "lift"])
def test_analyze_reads_the_folder_of_a_simulation(cli, tmp_path, name):
    if name == "lift":
        pytest.importorskip("mujoco")
    changes = {"duration": 4}
    assert cli("simulate", name, "--set", "duration=4", "--out", tmp_path)[0] == 0
    simulated, read = (
        sync_nodes.simulate(sync_nodes.load(name, changes)),
        sync_nodes.analyze(tmp_path),
    )
    assert read.summary == simulated.summary
    np.testing.assert_array_equal(read.inputs, simulated.inputs)
    late = sync_nodes.analyze(tmp_path, start=2).summary
    assert late["sync_error"]["max"] == pytest.approx(
        simulated.sync_error[simulated.time >= 2].max()
    )
    assert set(late) == {*simulated.summary, "start"}


def test_a_damaged_folder_is_named(tmp_path):
    (tmp_path / "samples.npz").write_bytes(b"PK\x03\x04 cut")
    with pytest.raises(SyncNodesError, match="npz is damaged"):
        sync_nodes.analyze(tmp_path)


@pytest.mark.parametrize(("gains", "works"), [([0.1, 0.11, 0.12], True), ([10, 20, 1], False)])
def test_unequal_plants_are_judged_and_advised_by_their_own_values(gains, works):
    data = {"rate": 20, "duration": 60, "controller": {"proportional": 20}}
    data["plant"] = {"type": "linear", "A": [[0]], "B": [[1]], "C": [[1]]}
    data["agents"] = {f"r{k}": {"plant": {"B": [[b]]}} for k, b in enumerate(gains)}
    errors = sync_nodes.check(data).with_verdict("cannot work")
    advised = Scenario(data).replace(errors[0].changes[0] if errors else {})
    error = sync_nodes.simulate(advised).summary["sync_error"]
    assert works != bool(errors) and error["final"] < 0.05 * error["max"]


def test_a_run_that_is_blowing_up_is_in_doubt():
    data = integrators(rate=20, duration=4, controller={"proportional": 12})
    assert "grows exponentially" in sync_nodes.simulate(data).summary["doubts"][0]
