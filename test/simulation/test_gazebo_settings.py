"""What needs no Gazebo: the advice where it is missing, the bridge's file, and `min_speed`."""

from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

import sync_nodes
from support.rooms import cluttered
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.simulation.gazebo.description import describe


def test_without_the_bindings_it_says_how_to_get_them(cli, monkeypatch):
    monkeypatch.setenv("SYNC_NODES_GAZEBO_PYTHON", "/bin/false")
    code, _, errors = cli("simulate", "cluttered_room", "--set", "world.simulator=gazebo")
    assert code == 2 and all(
        word in errors for word in ("/bin/false", "apt install", "conda-forge")
    )


def test_a_world_refers_to_no_other_file():
    scenario = sync_nodes.Scenario(cluttered(0)).replace({"world.simulator": "gazebo"})
    world = ElementTree.fromstring(
        describe(scenario.settings.world, agent_settings(scenario), True)
    )
    assert len(world.findall(".//sensor[@type='gpu_lidar']")) == 4
    assert not world.findall(".//uri") and not world.findall(".//include")


def test_params_writes_the_bridges_topics_for_the_fleet(cli, tmp_path):
    words = "--set", "obstacles.radius=0.1", "--namespace", "lab", "--out", tmp_path
    assert (
        cli(
            "params",
            "turtlebot3_gazebo",
            "--set",
            "controller={proportional: 0.1, internal: 0.05}",
            *words,
        )[0]
        == 0
    )
    rows = yaml.safe_load((tmp_path / "ros_gz_bridge.yaml").read_text())
    rows = {row.pop("ros_topic_name"): list(row.values()) for row in rows}
    assert len(rows) == 10 and rows["/clock"][-1] == "GZ_TO_ROS"
    assert rows["/lab/tb2/cmd_vel"] == [
        "/tb2/cmd_vel",
        "geometry_msgs/msg/TwistStamped",
        "gz.msgs.Twist",
        "ROS_TO_GZ",
    ]
    assert rows["/lab/tb3/scan"][1:] == [
        "sensor_msgs/msg/LaserScan",
        "gz.msgs.LaserScan",
        "GZ_TO_ROS",
    ]


@pytest.mark.parametrize("kind", ["holonomic", "unicycle"])
def test_a_base_that_ignores_slow_commands_parks_with_min_speed(kind):
    plant = {"type": kind, "max_speed": 0.8, "lag": 0.2, "hold": "centre"}
    data = {"agents": {"a": {"initial": [0, 0.1, 0]}}, "rate": 20, "duration": 25, "plant": plant}
    data |= {"world": {"dead_band": 0.2, "track": 0.5, "pose_noise": 0.002}}
    scenario = sync_nodes.Scenario(data | {"reference": {"waypoints": [[1, 0]], "speed": 0.1}})
    result = sync_nodes.simulate(scenario.replace({"plant.min_speed": 0.2}))
    assert result.summary["robots"]["stops"] == [] and result.summary["robots"]["parked"] == ["a"]
    assert np.linalg.norm(result._robots.centres[-1] - [1, 0]) < 0.03
    assert sync_nodes.simulate(scenario).summary["robots"]["parked"] == []
