"""Parameter files and -p arguments."""

import re
from dataclasses import replace

import numpy as np
import pytest

import sync_nodes
from support.fleets import mostly_swept, saved
from sync_nodes.control.signals import Signal, Signals
from sync_nodes.design.completion import complete
from sync_nodes.scenario import parameters
from sync_nodes.scenario.catalogue import shipped
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.settings.parameter_files import ros_values, split_arguments

FILE = """\
/r1/agent:
  ros__parameters:
    name: y
    neighbours: [n, on]
    plant: {type: integrator, dimension: 2}
    initial: [1, 0.5]
    controller:
      proportional: 2
"""


def settings_of(path, *rules, node="/r1/agent"):
    words = [word for rule in rules for word in ("-p", rule)]
    rest, overrides = split_arguments(
        ["--ros-args", "--params-file", str(path), *words, "-r", "a:=b"]
    )
    assert rest == ["--ros-args", "-r", "a:=b"]
    return overrides.settings_for(node, lambda _: parameters.AGENT)[0]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "r1.yaml").write_text(text, encoding="utf-16")
        return tmp_path / "r1.yaml"

    return write


def test_what_rcl_would_refuse_or_misread_is_read_as_meant(file):
    settings = settings_of(file(FILE), "offset:=[0, 5e-06]", "agent:rate:='20'", "other:rate:=1")
    assert (settings.name, settings.neighbours, settings.initial) == ("y", ["n", "on"], [1.0, 0.5])
    assert (settings.offset, settings.rate, settings.controller.proportional) == ([0, 5e-6], 20, 2)


@pytest.mark.parametrize("nobody", ["[]", "['']"])
def test_an_agent_may_have_no_neighbours(file, nobody):
    assert settings_of(file(FILE.replace("[n, on]", nobody))).neighbours == []


@pytest.mark.parametrize("key", ["/**", "/*/agent", "/**/agent", "r1/agent", "/r1/*"])
def test_wildcards_match_as_in_ros(file, key):
    assert settings_of(file(FILE.replace("/r1/agent", key))).name == "y"


def test_a_shared_section_may_hold_other_nodes_keys(file):
    assert (
        settings_of(file(FILE + "/**:\n  ros__parameters: {wheel_radius: 1, rate: 20}")).rate == 20
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "/r1/agent",
            "/r2/agent",
            "r1.yaml:1: this node is /r1/agent, but the parameters are for /r2/agent",
        ),
        ("    neighbours: [n, on]\n", "", "neighbours is missing"),
        (
            "proportional",
            "proportinal",
            "r1.yaml:8: unknown key 'proportinal' in controller; did you mean",
        ),
        (
            "    initial",
            "    controller.proportional: 3\n    initial",
            "r1.yaml:9: 'controller.proportional' is repeated",
        ),
        ("ros__parameters", "ros_parameters", "has no 'ros__parameters'"),
        ("name: y", "name: robot-1", "r1.yaml:3: name must be a ROS name"),
    ],
)
def test_a_mistake_is_named(file, old, new, words):
    with pytest.raises(sync_nodes.SyncNodesError) as error:
        settings_of(file(FILE.replace(old, new)))
    assert words in str(error.value)


ON_A_FLOOR = [name for name in shipped() if not sync_nodes.load(name).settings.simulator]
SLOW_TO_TUNE = ["formation_wind", "formation_swap", "mujoco_slope", "turtlebot3_humble", "tutorial"]


@pytest.mark.parametrize("name", mostly_swept(*ON_A_FLOOR, quick={*ON_A_FLOOR} - {*SLOW_TO_TUNE}))
def test_generated_files_give_each_node_what_the_simulator_uses(name, cli, tmp_path):
    assert cli("params", name, "--out", tmp_path)[0] == 0
    for member in agent_settings(complete(sync_nodes.load(name))):
        read = settings_of(tmp_path / f"{member.name}.yaml", node=f"/{member.name}/agent")
        read = replace(read, wait_for_monitor=False, discovery_timeout=10)
        assert ros_values(read) == ros_values(member)


def test_an_unpinned_agent_is_told_neither_the_references_path_nor_the_disturbance(cli, tmp_path):
    cli("params", "formation_wind", "--out", tmp_path)
    assert "reference.velocity" in (tmp_path / "r1.yaml").read_text()
    assert not re.search("reference.(position|velocity)", (tmp_path / "r2.yaml").read_text())
    assert "amplitude" not in (tmp_path / "r1.yaml").read_text()


def test_an_agent_called_monitor_keeps_its_own_file(cli, tmp_path):
    scenario = saved(tmp_path, {"agents": ["monitor", "injector"], "plant": "integrator"})
    assert cli("params", scenario, "--out", tmp_path / "out")[0] == 0
    assert len(list((tmp_path / "out").iterdir())) == 4


FOREIGN = """
/**:
  ros__parameters: {rate: 20, robot_description: !!binary aGk=, spare: , wheel: 1, wheel: 2}
/r1/driver:
  ros__parameters: {port: , baud: 1, baud: 2}
/**:
  ros__parameters: {seed: 3, radius: 0.1}
"""


def test_what_is_meant_for_other_nodes_is_let_be(file):
    settings = settings_of(file(FILE + FOREIGN), "robot_model:=burger", "urdf:=<a b='{'>: [")
    assert (settings.rate, settings.seed) == (20, 3)


@pytest.mark.parametrize(
    ("text", "rule", "words"),
    [
        (FOREIGN.replace("seed", "seedd"), "a:=1", "did you mean 'seed'"),
        ("", "durration:=5", "did you mean 'duration'"),
        ("", "agent:robot_model:=burger", "unknown key 'robot_model'"),
        ("", "initial:=[1,", "check indents"),
        ("    rate: 5\n    rate: 6\n", "a:=1", "'rate' is repeated"),
    ],
)
def test_a_near_miss_of_our_own_keys_is_still_refused(file, text, rule, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        settings_of(file(FILE + text), rule)


def test_a_second_frequency_leaves_the_first_sinusoid_as_it_was():
    first = Signal(omega=[1.0], amplitude=[0.2, 0.5], phase=[0.0, 1.0])
    second = first.changed("omega", [1.0, 3.0], 2)
    before, after = (Signals({"r1": each}, 2, 10, 0).sample(0, 50) for each in (first, second))
    assert np.array_equal(before, after) and before.any()
