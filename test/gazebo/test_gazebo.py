"""Fleets in Gazebo, by its true poses and its contacts."""

import numpy as np
import pytest

import sync_nodes
from support.airfield import drones, wind
from support.rooms import centres, cluttered, cross, room, triangle
from support.routes import off_route
from support.wind_trials import LEARNING

GAZEBO = {"simulator": "gazebo"}


@pytest.mark.parametrize("kind", ["unicycle", "holonomic", "quadrotor"])
def test_a_triangle_follows_a_route_within_a_centimetre(kind):
    data = triangle(kind)
    result = sync_nodes.simulate(data)
    middles = (centres(result) - sync_nodes.Scenario(data).offsets)[result.time > 5]
    route = np.array(data["reference"]["waypoints"])
    assert np.linalg.norm(middles - middles.mean(axis=1, keepdims=True), axis=2).max() < 0.01
    assert np.abs(middles[-1] - route[-1]).max() < 0.01
    rounded_corner = np.linalg.norm(middles[..., :2] - route[1, :2], axis=2) < 0.4
    assert off_route(middles[~rounded_corner][:, :2], route[:, :2]).max() < 0.01
    assert result.summary["robots"]["contacts"] == []


def test_drones_take_off_at_any_yaw_fly_in_gusts_and_land():
    yaws = {"cf1": [0.7, 0, 0, 1.6], "cf2": [-0.3, 0.6, 0, 3.1], "cf3": [-0.3, -0.6, 0, -2.2]}
    changes = {f"agents.{name}.initial": pose for name, pose in yaws.items()}
    changes |= {"world.simulator": "gazebo", "plant.command_frame": "body"}
    result = sync_nodes.simulate(sync_nodes.load("drones_in_gusts", changes))
    path, robots = centres(result), result.summary["robots"]
    assert {stop["reason"] for stop in robots["stops"]} == {"taking_off", "landing", "on_ground"}
    assert robots["contacts"] == [] and path[..., 2].max() > 1.4 and not path[-1, :, 2].any()
    assert np.abs(path[-1, :, :2].mean(axis=0) - [0, 2]).max() < 0.15
    assert result.sync_error[(result.time > 38) & (result.time < 44)].max() < 0.02


def test_a_drone_that_stands_still_in_a_quick_gust_is_not_taken_for_a_blocked_one():
    data = drones(air=wind(1, 2.0), rate=50, duration=52, seed=10, controller=LEARNING)
    result = sync_nodes.simulate(data | {"world": data["world"] | {"simulator": "gazebo"}})
    assert {stop["reason"] for stop in result.summary["robots"]["stops"]} == {"taking_off"}


def test_the_wind_blows_and_a_fall_is_a_contact():
    data = {"agents": 1, "plant": "quadrotor", "duration": 11}
    data |= {"reference": {}, "world": GAZEBO | {"wind": [4, 0, 0]}}
    data |= {"faults": [{"robot": "r1", "type": "blocked", "time": 10}]}
    result = sync_nodes.simulate(data)
    commands = result._robots.commands[(result.time > 9) & (result.time < 10)]
    drag, velocity_loop = 0.3, 6
    speed = np.linalg.norm(commands[..., :2], axis=-1).mean()
    assert speed == pytest.approx(4 * drag / velocity_loop, rel=0.25)
    assert {each["with"] for each in result.summary["robots"]["contacts"]} == {"the ground"}


def test_contacts_name_robots_and_obstacles_and_an_obstacle_can_come_later():
    wall = {"box": [0.6, 0, 0.2, 3], "time": 1}
    data = room([[9, 9, 1, 1], wall], "line", 2, duration=8, world=GAZEBO) | {"obstacles": None}
    contacts = sync_nodes.simulate(data).summary["robots"]["contacts"]
    assert {(each["agent"], each["with"]) for each in contacts} == {
        ("r1", "obstacle 2"),
        ("r2", "obstacle 2"),
    }


def test_on_odometry_a_robot_that_is_carried_off_does_not_know_it():
    agents = {"a": {"odom_origin": [1, 2, 0.7], "disturbance": [0.01, 0]}}
    data = {"agents": agents, "plant": {"type": "unicycle", "hold": "centre"}, "duration": 5}
    result = sync_nodes.simulate(data | {"world": GAZEBO, "reference": {"position": [1, 2]}})
    assert result.outputs[-1, 0] == pytest.approx([1, 2], abs=0.003)
    assert centres(result)[-1, 0] == pytest.approx([1.05, 2], abs=0.003)


def test_robots_cross_a_room_by_gazebos_lidars():
    data = cluttered(7)
    outcome, _ = cross(data | {"world": data["world"] | GAZEBO})
    assert outcome["arrived"] and outcome["contacts"] == []


def test_check_rehearses_in_gazebo_and_a_run_repeats_exactly():
    data = triangle("unicycle") | {"duration": 3}
    assert (sync_nodes.simulate(data).outputs == sync_nodes.simulate(data).outputs).all()
    blind = room([[0.5, 0, 0.2, 3]], "line", 2, duration=9, world=GAZEBO) | {"obstacles": None}
    assert "touched obstacle 1" in str(sync_nodes.check(blind))
