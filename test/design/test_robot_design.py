"""`check`, `gains: auto` and `analyze` on robots with lag and latency, held against simulation."""

import numpy as np
import pytest

import sync_nodes
from support.fleets import mostly_swept, saved, simulated, swing
from support.floor import ring, with_usual_gains
from support.random_robots import random_robots
from sync_nodes import check
from sync_nodes.analysis.paths import plot_paths
from sync_nodes.design.completion import complete

HOT = {"proportional": 2.2, "internal": 0.9}


@pytest.mark.parametrize("count", mostly_swept(20, 200))
def test_no_robot_scenario_that_check_guarantees_oscillates(count):
    scenarios = [random_robots(seed) for seed in range(count)]
    guaranteed = [data for data in scenarios if check(data, margin=False).verdict == "guaranteed"]
    assert [data["seed"] for data in guaranteed if swing(simulated(data), 30) >= 10] == []
    assert 0.24 <= len(guaranteed) / count <= 0.8


@pytest.mark.parametrize("hold", mostly_swept("centre", "look_ahead"))
@pytest.mark.parametrize("where", mostly_swept("network", "command_delay", "pose_delay"))
def test_the_stated_delay_margin_is_true(hold, where):
    data = ring(wrong=0.7, count=3, spread=0.2, plant={"hold": hold}, duration=50)
    scenario = complete(
        sync_nodes.Scenario(data | {"controller": {"gains": "auto", "delay_margin": 0.2}})
    )
    margin = check(scenario).figures["delay_margin"]
    changes = {"network.delay": margin}
    if where != "network":
        changes = {"world": {"preset": "tb3", where: margin + 0.05}}
    assert margin >= 0.2 and swing(simulated(scenario.replace(changes)), 40) < 5


def test_gains_are_chosen_from_what_the_controller_is_told_and_never_from_the_world():
    assert check(ring(world="slow"), margin=False).chosen == check(ring(), margin=False).chosen
    assert check(ring("slow", 1.5), margin=False).chosen != check(ring(), margin=False).chosen


@pytest.mark.parametrize("kind", ["unicycle", "holonomic"])
@pytest.mark.parametrize("rate", mostly_swept(20, 50))
def test_a_guess_at_the_lag_gives_a_warning_but_refuses_no_released_scenario(kind, rate):
    data = {"agents": 3, "formation": "line", "plant": {"type": kind, "external": True}}
    data |= {"rate": rate, "reference": {"pinned": "r1"}}
    assert check(data).verdict == "not guaranteed"
    assert check(data | {"plant": data["plant"] | {"lag": 0.2}}).verdict == "cannot work"


def hot(hold):
    return ring(count=3, spread=0.2, plant={"hold": hold}, controller=HOT)


@pytest.mark.parametrize("hold", ["centre", "look_ahead"])
def test_a_loop_that_swings_by_itself_is_refused_and_gets_no_advice_to_reject_it(
    hold, cli, tmp_path
):
    assert check(hot(hold)).verdict == "cannot work"
    out = cli("simulate", saved(tmp_path, hot(hold)))[1]
    assert {"centre": "its loop swung", "look_ahead": "oscillates by itself"}[hold] in out
    assert "reject: {" not in out


@pytest.mark.parametrize("omega", mostly_swept(1.2, 0.6, 2.5))
@pytest.mark.parametrize("hold", ["centre", "look_ahead"])
def test_a_gust_is_not_taken_for_the_loops_own_swing(hold, omega):
    data = with_usual_gains(ring(count=3, plant={"hold": hold}, duration=80))
    data["agents"]["r2"]["disturbance"] = {
        "sinusoids": [{"omega": omega, "amplitude": [0.02, 0.01]}]
    }
    summary = simulated(data).summary
    assert summary["robots"]["oscillation"] is None
    assert summary["unrejected"][0]["omega"] == pytest.approx(omega, rel=0.02)


def test_the_text_and_the_plots_lead_with_what_a_person_sees(cli, tmp_path):
    faults = [{"type": "mute", "robot": "r2", "time": 12, "until": 14}]
    data = with_usual_gains(ring(count=3, spread=0.2, faults=faults, duration=60))
    lines = cli("simulate", saved(tmp_path, data))[1].splitlines()
    assert lines[2].startswith("centres (m)") and "stopped from 12 s to 14 s (stale): r2" in lines
    result = simulated(data)
    centres, robots = result._robots.centres, result.summary["robots"]
    gaps = np.linalg.norm(centres - np.roll(centres, 1, axis=1), axis=2)
    assert robots["closest"]["distance"] == pytest.approx(gaps.min())
    assert np.degrees(robots["heading_swing"]) == pytest.approx(swing(result, 50))
    assert robots["speed"]["final"] == pytest.approx(0.1, abs=0.005)
    axes = sync_nodes.plot(result).axes
    assert [axis.get_ylabel().split("(")[1] for axis in axes] == [
        "m)",
        "m)",
        "°)",
        "m/s)",
        "rad/s)",
    ]
    assert axes[0].get_lines()[0].get_label() == "centres"
    assert [text.get_text() for text in axes[0].texts] == ["r2: stale"]
    assert [axis.get_title("left") for axis in plot_paths(result).axes][
        1
    ] == "moving with the formation"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plant": "integrator", "world": "tb3"}, "world needs a unicycle"),
        ({"world": "tb4"}, "did you mean 'tb3'"),
        ({"faults": [{"type": "late", "robot": "r1"}]}, "needs a size"),
        ({"faults": [{"type": "mute", "robot": "r9"}]}, "unknown agent 'r9'"),
        ({"faults": [{"type": "mute", "robot": "r1", "time": 3, "until": 2}]}, "must come after"),
        ({"plant": "holonomic", "agents": {"a": {"reverse": False}}}, "does not apply"),
        ({"plant": "goodwin", "reference": {"pinned": "r1", "share": True}}, "share needs"),
        ({"plant": "goodwin", "avoidance": {"distance": 1}}, "avoidance needs"),
    ],
)
def test_robot_settings_that_cannot_apply_are_refused(changes, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        sync_nodes.Scenario({"agents": 2, "plant": "unicycle"} | changes)


@pytest.mark.parametrize(("yaw", "warns"), [(90, True), (-180, True), (4.71, False)])
def test_an_origins_yaw_in_degrees_is_pointed_out(yaw, warns):
    data = with_usual_gains(ring(count=3, plant={"external": True}))
    del data["world"]
    data["agents"] = {f"r{k}": {"odom_origin": [k, 0, yaw * (k == 2)]} for k in (1, 2, 3)}
    text = str(sync_nodes.check(data, margin=False))
    assert ("r2's odom_origin" in text and "radians" in text) == warns
