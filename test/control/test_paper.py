"""The law against the paper, and against its equations solved in continuous time."""

import numpy as np
import pytest
import yaml
from scipy.linalg import block_diag

import sync_nodes
from support.continuous import RING, goodwin_outputs, solve
from support.fleets import (
    final,
    integrators,
    laplacian,
    mostly_swept,
    random_edges,
    simulated,
    time_below,
)
from sync_nodes.scenario.catalogue import find_scenario

PAPER = ["uncoupled", "proportional", "disturbed", "internal_model", "zero_sum", "leader"]


def goodwin(name, **changes):
    return sync_nodes.simulate(sync_nodes.load(f"goodwin_{name}", changes))


@pytest.mark.parametrize(
    ("name", "bound"),
    [("proportional", 1e-9), ("zero_sum", 1e-9), ("leader", 1e-8), ("adaptive", 1e-9)],
)
def test_oscillators_synchronize_and_keep_oscillating(name, bound):
    result = goodwin(name)
    late = result.outputs[-2500:, 0, 0]
    peaks = np.flatnonzero((late[1:-1] > late[:-2]) & (late[1:-1] > late[2:]))
    assert final(result) < bound
    assert np.ptp(late) == pytest.approx(0.842, abs=1e-3)
    assert np.diff(peaks).mean() / 50 == pytest.approx(7.27, abs=0.01)


def test_uncoupled_oscillators_stay_apart():
    assert final(goodwin("uncoupled")) == pytest.approx(0.592, abs=1e-3)


def test_disturbances_defeat_proportional_coupling():
    result = goodwin("disturbed")
    assert final(result) == pytest.approx(0.0773, abs=1e-4)
    assert result.outputs[-1].mean() == pytest.approx(1.1104, abs=1e-4)


def test_the_mean_disturbance_remains_and_ends_the_oscillation():
    result = goodwin("internal_model")
    assert final(result) < 1e-9
    assert result.outputs[-750:] == pytest.approx(1.0978, abs=1e-4)


@pytest.mark.parametrize(
    "name", mostly_swept(*PAPER, "adaptive", quick=[*list(PAPER)[-2:], "adaptive"])
)
def test_at_200_hz_the_outputs_follow_the_continuous_solution(name):
    result = goodwin(name, rate=200)
    data = yaml.safe_load(find_scenario(f"goodwin_{name}").read_text())
    assert np.abs(result.outputs[..., 0] - goodwin_outputs(data, result.time)).max() < 0.02


def test_frozen_weights_do_not_do_what_adaptive_ones_do():
    assert final(goodwin("adaptive", **{"controller.adaptive": None})) == pytest.approx(
        0.24, abs=0.01
    )


def test_each_agents_own_b_and_initial_zeta_act_as_in_the_paper():
    rng = np.random.default_rng(1)
    b, zeta, y = rng.normal(size=(4, 5)), rng.normal(size=(4, 5)), rng.normal(size=4)
    agents = {f"r{i + 1}": {"B": b[i], "zeta": zeta[i], "initial": y[i]} for i in range(4)}
    controller = {"proportional": 2, "internal": 0.3, "reject": {"omega": [1, 2.5]}}
    result = simulated(
        {
            "agents": agents,
            "plant": "integrator",
            "rate": 2000,
            "duration": 5,
            "controller": controller,
        }
    )
    a = block_diag(0, [[0, -1], [1, 0]], [[0, -2.5], [2.5, 0]])

    def derivative(_, state):
        y, zeta = state[:4], state[4:].reshape(4, 5)
        u = -2 * RING @ y - 0.3 * RING @ (b * zeta).sum(axis=1)
        return np.r_[u, (zeta @ a.T + b * (0.3 * RING @ y)[:, None]).ravel()]

    expected = solve(derivative, np.r_[y, zeta.ravel()], result.time)[:, :4]
    assert np.abs(result.outputs[..., 0] - expected).max() < 5e-3


@pytest.mark.parametrize("seed", mostly_swept(*range(12), quick=range(3)))
def test_outputs_synchronize_wherever_the_theorem_says_so(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 8))
    edges = random_edges(rng, count)
    spectrum = np.linalg.eigvalsh(laplacian(edges, count))
    scenario = {
        "seed": seed,
        "rate": 50,
        "duration": 600,
        "agents": count,
        "graph": {"edges": edges},
        "plant": "goodwin",
        "controller": {
            "proportional": (0.7531 + rng.uniform(0.3, 1.5)) / spectrum[1],
            "internal": 1.5 / np.sqrt(spectrum[1] * spectrum[-1]),
            "reject": {"omega": rng.uniform(1, 3, rng.integers(2))},
        },
        "disturbance": {"random": 0.4},
    }
    assert final(simulated(scenario)) < 1e-5


def test_each_output_and_each_term_may_have_its_own_graph():
    path, star = [["r1", "r2"], ["r2", "r3", 2], ["r3", "r4"]], [["r4", f"r{k}"] for k in (1, 2, 3)]
    start, push = np.random.default_rng(2).normal(size=(2, 4, 2))
    agents = {
        f"r{i + 1}": {"initial": start[i], "disturbance": {"constant": push[i]}} for i in range(4)
    }
    result = simulated(
        {
            "agents": agents,
            "rate": 1000,
            "duration": 6,
            "plant": {"type": "integrator", "dimension": 2},
            "graph": [{"edges": path}, "cycle"],
            "internal_graph": [{"edges": star}, {"edges": path}],
        }
    )
    for c, (lp, li) in enumerate(
        [(laplacian(path, 4), laplacian(star, 4)), (RING, laplacian(path, 4))]
    ):

        def derivative(_, state, lp=lp, li=li, c=c):
            return np.r_[push[:, c] - lp @ state[:4] - li @ state[4:], li @ state[:4]]

        expected = solve(derivative, np.r_[start[:, c], [0] * 4], result.time)[:, :4]
        assert np.abs(result.outputs[..., c] - expected).max() < 0.01


def test_a_linear_plant_follows_its_own_equations():
    a, b, c = np.array([[-0.2, 1], [-2, -0.1]]), np.array([[1], [0.5]]), np.array([[1, 0.3]])
    agents = {"r1": {"initial": [1, -1], "disturbance": 0.4}}
    result = simulated(
        {"agents": agents, "duration": 10, "plant": {"type": "linear", "A": a, "B": b, "C": c}}
    )
    expected = solve(lambda _, x: a @ x + 0.4 * b[:, 0], [1, -1], result.time) @ c.T
    assert result.outputs[:, 0] == pytest.approx(expected, abs=1e-8)


def test_the_users_own_nonlinear_plant_synchronizes_while_it_swings():
    result = sync_nodes.simulate(sync_nodes.load("pendulums"))
    assert final(result) < 1e-9
    assert np.ptp(result.outputs[-500:, 0]) > 0.01


def test_the_edge_based_baseline_follows_its_own_equations():
    start, push = np.random.default_rng(3).normal(size=(2, 4))
    agents = {f"r{i + 1}": {"initial": start[i], "disturbance": push[i]} for i in range(4)}
    result = simulated(
        {
            "agents": agents,
            "plant": "integrator",
            "rate": 1000,
            "duration": 6,
            "controller": {"law": "edge"},
        }
    )
    incidence = np.eye(4) - np.roll(np.eye(4), 1, axis=1)
    expected = solve(
        lambda _, s: np.r_[push - RING @ s[:4] - incidence.T @ s[4:], incidence @ s[:4]],
        np.r_[start, [0] * 4],
        result.time,
    )
    assert np.abs(result.outputs[..., 0] - expected[:, :4]).max() < 5e-3


def test_a_step_is_cancelled_and_noise_is_not():
    stepped = simulated(
        integrators(
            duration=60,
            agents={
                "r1": {"disturbance": {"steps": [{"time": 30, "size": 1}]}},
                "r2": {},
                "r3": {},
            },
        )
    )
    assert 30 < time_below(stepped, 1e-6) < 55
    noisy = simulated(
        {"agents": 1, "plant": "integrator", "duration": 200, "disturbance": {"noise": 0.5}}
    )
    assert np.std(np.diff(noisy.outputs[:, 0, 0]) * 50) == pytest.approx(0.5, rel=0.03)


def noisy_adaptive(**adaptive):
    controller = {
        "proportional": 0.1,
        "internal": 0.1,
        "adaptive": {"alpha": 200, "beta": 200, **adaptive},
    }
    agents = {f"r{k}": {"initial": 0} for k in range(4)}
    return simulated(
        integrators(duration=200, agents=agents, disturbance={"noise": 3}, controller=controller)
    )


def test_noise_grows_unchecked_weights_into_instability():
    with pytest.raises(sync_nodes.SyncNodesError, match="diverged at t = "):
        noisy_adaptive(cap=1e9)


@pytest.mark.parametrize("guard", [{}, {"cap": 1e9, "dead_zone": 6}])
def test_the_chosen_cap_or_a_dead_zone_keeps_noise_from_doing_so(guard):
    assert final(noisy_adaptive(**guard)) < 6
