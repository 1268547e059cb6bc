"""`analyze` and `identify` on other people's joints."""

import numpy as np
import pytest
import yaml
from scipy.signal import lsim

import sync_nodes
from support.bags import TIMES, at, header, make, write


def state(time, **positions):
    values, none = np.array(list(positions.values()), float), np.zeros(0)
    return time, make(
        "sensor_msgs/JointState", header(at(time)), list(positions), values, none, none
    )


def command(time, values):
    layout = make("std_msgs/MultiArrayLayout", [], 0)
    return time, make("std_msgs/Float64MultiArray", layout, np.array(values, float))


@pytest.fixture
def arms(tmp_path):
    """The elbows differ by 0.1, and the third joints have other names."""
    left = [state(t, elbow=0.5, base=np.cos(t), thumb=3) for t in TIMES]
    right = [state(t, base=np.cos(t), elbow=0.6, claw=0) for t in TIMES]
    return write(tmp_path / "bag", {"/left/joint_states": left, "/right/joint_states": right})


def test_joints_whose_names_partly_agree_are_compared_by_name_with_a_doubt(arms, cli):
    result = sync_nodes.analyze(arms, topics="/*/joint_states")
    assert sorted(result.channels) == ["base", "elbow"]
    assert result.sync_error == pytest.approx(0.05, abs=1e-6)
    code, out, err = cli("analyze", arms, "--topics", "/*/joint_states", "--threshold", 1)
    assert code == 1 and "thumb" in out + err and "--joints" in out + err


def test_joints_selects_some_and_names_one_that_is_missing(arms, cli):
    words = "analyze", arms, "--topics", "/*/joint_states", "--threshold", 1e-6, "--joints"
    assert cli(*words, "base")[0] == 0
    code, _, err = cli(*words, "base,claw")
    assert code == 1 and "left" in err and "no joint claw" in err


def test_a_scenario_finds_its_machines_on_one_topic_and_unwraps_them(tmp_path):
    wrapped = lambda angle: np.angle(np.exp(1j * angle))  # noqa: E731
    rows = [state(t, m1=wrapped(3 + 2 * t)) for t in TIMES]
    rows += [state(t, m2=wrapped(3.2 + 2 * t), fan=1) for t in TIMES]
    bag = write(tmp_path / "bag", {"/joint_states": sorted(rows, key=lambda row: row[0])})
    plant = {"type": "joints", "joints": ["shaft"], "continuous": ["shaft"], "external": True}
    agents = {name: {"joints": [name]} for name in ("m1", "m2")}
    data = {"agents": agents, "plant": plant | {"measurement_topic": "/joint_states"}}
    assert sync_nodes.analyze(bag, scenario=data).sync_error[5:] == pytest.approx(0.1, abs=1e-6)


@pytest.mark.parametrize("kind", ["velocity", "position"])
def test_identify_finds_the_kind_of_command_the_order_and_each_joints_lag(kind, cli, tmp_path):
    """SciPy solves each joint: a lag, behind a delay of 30 ms."""
    fine, random, lags = np.arange(0, 30, 0.002), np.random.default_rng(0), {"b": 0.15, "a": 0.06}
    speeds = random.uniform(-0.5, 0.5, (30, 2)).repeat(50, axis=0)
    sent = speeds if kind == "velocity" else 0.02 * speeds.cumsum(axis=0)
    positions = {}
    for held, (name, lag) in zip(sent.repeat(10, axis=0).T, lags.items(), strict=True):
        plant = [1], [lag, 1, 0] if kind == "velocity" else [lag, 1]
        positions[name] = lsim(plant, np.r_[np.zeros(15), held[:-15]], fine, interp=False)[1]
        positions[name] += random.normal(0, 1e-5, len(fine))
    states = [state(fine[k], a=positions["a"][k], b=positions["b"][k]) for k in range(0, 15000, 5)]
    commands = [command(0.02 * k, row) for k, row in enumerate(sent)]
    bag = write(tmp_path / "bag", {"/joint_states": states, "/arm/commands": commands})
    code, out, _ = cli("identify", bag, "--out", tmp_path / "o")
    plant = yaml.safe_load(out[out.index("plant:") :])["plant"]
    assert code == 0 and (plant["command"], plant["joints"]) == (kind, ["b", "a"])
    assert plant["lag"] == pytest.approx([0.15, 0.06], abs=0.012)
    assert plant["command_delay"] == pytest.approx([0.03, 0.03], abs=0.012)
