"""`check` and `gains: auto`, held against simulation."""

import tracemalloc

import numpy as np
import pytest

import sync_nodes
from support.fleets import final, integrators, random_edges, simulated, time_below
from sync_nodes import Scenario, check, load


@pytest.mark.parametrize(
    ("name", "changes", "verdict", "words"),
    [
        ("goodwin_zero_sum", {}, "guaranteed", "-0.7531 + 2 > 0"),
        ("goodwin_uncoupled", {}, "not guaranteed", "proportional above 0.377"),
        ("goodwin_disturbed", {}, "not guaranteed", "internal above 0"),
        ("goodwin_adaptive", {}, "not guaranteed", "no proof"),
        ("goodwin_zero_sum", {"controller.proportional": 40}, "cannot work", "rate: 200"),
        (
            "goodwin_zero_sum",
            {"graph": {"edges": [["r1", "r2"], ["r3", "r4"]]}},
            "cannot work",
            "r3, r4",
        ),
        ("lossy_ring", {"controller.reject.omega": [2]}, "not guaranteed", "Add 1 to"),
        ("lossy_ring", {"controller.reject.constant": False}, "not guaranteed", "Constants"),
        ("lossy_ring", {"controller.reject.omega": [160]}, "cannot work", "Nyquist"),
        ("lossy_ring", {"controller.B": [1, 0, 0]}, "not guaranteed", "not observable"),
        ("lossy_ring", {"network.delay": 0.5}, "cannot work", "stable with proportional"),
        (
            "lossy_ring",
            {"graph": "star", "events": [{"time": 9, "stop": "r1"}]},
            "not guaranteed",
            "After the events",
        ),
        (
            "formation_swap",
            {"events": [{"time": 9, "stop": r} for r in ("r1", "r4")]},
            "not guaranteed",
            "no pinned agent left",
        ),
        ("goodwin_zero_sum", {"disturbance": 1}, "not guaranteed", "reaches no agent"),
        ("average_50hz", {"agents.r2.input": None}, "not guaranteed", "r2 has no input"),
        ("formation_wind", {}, "guaranteed", "chose   controller.proportional"),
        ("formation_wind", {"reference.velocity": [0.6, 0]}, "not guaranteed", "the limit is 0.5"),
        ("formation_swap", {"formation.spacing": 0.35}, "not guaranteed", "avoidance will act"),
    ],
)
def test_the_verdict_comes_with_its_reason(name, changes, verdict, words):
    report = check(load(name, changes), margin=False)
    assert report.verdict == verdict
    assert words in str(report)


@pytest.mark.parametrize(
    ("a", "b", "c", "gamma"),
    [
        ([[-3]], [[2]], [[1]], 1.5),  # 1/G = (s + 3) / 2
        ([[0.5]], [[1]], [[1]], -0.5),
        ([[0, 1], [-4, -0.3]], [[0], [1]], [[0, 1]], 0.3),  # 1/G = s + 0.3 + 4/s
        ([[0, 1], [-1, -1]], [[0], [1]], [[1, 0]], None),  # relative degree 2
        ([[0, 1], [-1, -1]], [[0], [1]], [[-1, 1]], None),  # a zero at +1
    ],
)
def test_a_linear_plants_gamma_is_what_algebra_gives(a, b, c, gamma):
    report = check(Scenario({"agents": 3, "plant": {"type": "linear", "A": a, "B": b, "C": c}}))
    assert report.figures["gamma"] == (gamma and pytest.approx(gamma, abs=1e-6))


@pytest.mark.parametrize("pole", [0, -1])
@pytest.mark.parametrize(
    "changes",
    [
        {"reference": {"pinned": "r1", "velocity": 0.1}},
        {"reference": {"pinned": "r1", "position": 2}},
        {"reference": {"pinned": "r1", "position": 2}, "controller": {"internal": 0}},
        {"agents": {"a": {"offset": 1}, "b": {}}, "controller": {"internal": 0}},
    ],
)
def test_offsets_and_references_are_guaranteed_exactly_where_they_leave_no_error(pole, changes):
    data = {
        "agents": 2,
        "duration": 200,
        "plant": {"type": "linear", "A": pole, "B": 1, "C": 1},
    } | changes
    assert (check(data).verdict == "guaranteed") == (final(simulated(data)) < 1e-6)


def test_a_gain_that_is_given_replaces_the_chosen_one():
    chosen = check("formation_wind", margin=False).chosen
    del chosen["controller.internal"]
    assert check(load("formation_wind", {"controller.internal": 0}), margin=False).chosen == chosen


def random_linear(seed):
    rng = np.random.default_rng(seed)
    count, order = int(rng.integers(2, 7)), int(rng.integers(1, 4))
    a, b = rng.normal(size=(order, order)), rng.normal(size=(order, 1))
    a -= (np.linalg.eigvals(a).real.max() + rng.uniform(0, 1)) * np.eye(order)
    agents = {f"r{k + 1}": {} for k in range(count)}
    agents["r1"] = [{}, {}, {"leader": True}, {"B": [2, 0.5, 1]}][seed % 4]
    return {
        "seed": seed,
        "rate": 20,
        "agents": agents,
        "graph": {"edges": random_edges(rng, count)},
        "plant": {
            "type": "linear",
            "A": a,
            "B": b,
            "C": b.T + 0.3 * rng.normal(size=order),
            "external": seed % 5 == 0,
        },
        "controller": {
            "proportional": 10 ** rng.uniform(-0.7, 0.7),
            "internal": 10 ** rng.uniform(-0.7, 0.2),
            "reject": {"omega": [rng.uniform(1, 3)]},
        },
        "network": {"delay": 0.05 * (seed % 3)},
        "disturbance": {"random": 0.2},
    }


def grows(data):
    """Whether the simulated error grows; None if even a long run leaves it too close to call."""
    for duration in (50, 200, 600):
        try:
            result = simulated(data | {"duration": duration})
        except sync_nodes.SyncNodesError:
            return True
        end, middle = final(result), result.sync_error[len(result.time) // 2 :][:600].max()
        if not 1e-6 < end < 1e3:
            return end > 1
    return True if end > 1.5 * middle else False if end < 0.7 * middle else None


@pytest.mark.sweep
def test_check_agrees_with_the_simulation_on_seeded_linear_scenarios():
    count = 200
    outcomes = {seed: grows(random_linear(seed)) for seed in range(count)}
    decided = {seed: outcome for seed, outcome in outcomes.items() if outcome is not None}
    refused = {
        seed: check(Scenario(random_linear(seed)), margin=False).verdict == "cannot work"
        for seed in decided
    }
    assert refused == decided
    assert min(sum(decided.values()), len(decided) - sum(decided.values())) >= count / 4
    assert len(decided) >= 0.9 * count


@pytest.mark.sweep
def test_the_delay_margin_is_where_the_simulation_turns_unstable():
    margin = check(Scenario(integrators())).figures["delay_margin"]
    assert grows(integrators(network={"delay": margin})) is False
    assert grows(integrators(network={"delay": margin + 0.02})) is True


def test_the_expected_decay_is_the_simulated_one():
    scenario = Scenario(integrators(duration=60))
    measured = sync_nodes.simulate(scenario).summary["sync_error"]["decay_rate"]
    assert check(scenario).figures["decay_rate"] == pytest.approx(measured, rel=0.1)


@pytest.mark.parametrize(
    ("count", "graph", "factor", "level", "duration"),
    [
        (4, "cycle", 5, 1e-4, 250),
        pytest.param(12, "cycle", 5, 1e-4, 1000, marks=pytest.mark.sweep),
        pytest.param(32, "cycle", 5, 1e-3, 3000, marks=pytest.mark.sweep),
        (4, "complete", 3, 1e-4, 300),
        (6, "complete", 3, 1e-4, 400),
        (9, "grid", 3, 1e-4, 300),
    ],
)
def test_chosen_gains_settle_several_times_sooner_than_unit_gains(
    count, graph, factor, level, duration
):
    unit = integrators(
        agents=count, graph=graph, duration=duration, controller={"reject": {"omega": [1]}}
    )
    auto = unit | {"controller": unit["controller"] | {"gains": "auto"}}
    needed = factor * time_below(simulated(auto), level)
    slow = simulated(unit | {"duration": needed + 30})
    assert slow.sync_error[slow.time >= needed].max() > level


def test_chosen_gains_keep_their_delay_margin_and_respect_the_limits():
    data = integrators(
        plant={"type": "integrator", "max_input": 0.1},
        controller={"gains": "auto", "delay_margin": 0.3, "linear_range": 0.1},
    )
    report = check(Scenario(data))
    assert report.figures["delay_margin"] >= 0.3
    assert report.chosen["controller.proportional"] * 2 * 0.1 <= 0.1


def test_gains_are_chosen_for_a_nonlinear_plant_from_its_gamma():
    scenario = load("goodwin_zero_sum", {"controller": {"gains": "auto"}, "duration": 100})
    assert check(scenario).verdict == "guaranteed"
    assert final(sync_nodes.simulate(scenario)) < 1e-9


@pytest.mark.sweep
def test_a_huge_fleet_is_tuned_and_checked_without_a_dense_matrix():
    scenario = Scenario(integrators(agents=10_000, controller={"gains": "auto"}))
    tracemalloc.start()
    report = check(scenario, margin=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2  # an eighth of one such matrix
    expected = report.chosen["controller.proportional"] * 4 * np.sin(np.pi / 10_000) ** 2
    assert report.figures["mu2"] == pytest.approx(expected, rel=1e-4)
    assert (
        report.verdict == "not guaranteed"
        and report.with_verdict("not guaranteed")[0].topic == "speed"
    )
