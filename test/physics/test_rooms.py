"""Obstacles, in IR-SIM."""

import cmath
import math

import numpy as np
import pytest

import sync_nodes
from support.rooms import (
    TWO_DOORS,
    RoomFloor,
    centres,
    cluttered,
    convoy,
    cross,
    goal_of,
    room,
)
from support.routes import off_route, path_message
from support.sequences import OBSERVER
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.wire.cdr import write_twist

BOX, WALL = [1.7, 0.4, 0.5, 0.5], [1.6, 0, 0.2, 8]
SHORT = [[0, 0], [3.4, 0]]
HOLONOMIC = {"type": "holonomic", "max_speed": 0.22, "lag": 0.15, "command_delay": 0.04}


def lone(obstacles, **changes):
    return room(obstacles, "line", 1, route=SHORT, avoidance=None, **changes)


def assert_arrives(data):
    outcome, paths = cross(data)
    assert outcome["arrived"] and not outcome["contacts"], outcome
    return paths


def test_without_a_lidar_the_box_is_hit_and_the_summary_says_so():
    data = room([BOX], route=SHORT, duration=15) | {"obstacles": None}
    contacts = sync_nodes.simulate(data).summary["robots"]["contacts"]
    assert contacts[0]["agent"] == "r2" and contacts[0]["with"] == "obstacle 1"


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"controller": OBSERVER},
        {"plant": HOLONOMIC},
        {"avoidance": None},
        {"network": {"loss": 0.3}},
        {"disturbance": [0.01, -0.02]},
    ],
    ids=["usual", "observer", "holonomic", "no avoidance", "loss", "wind"],
)
def test_robots_go_round_a_box_and_rejoin_while_the_others_keep_their_lane(changes):
    paths = assert_arrives(room([BOX], route=SHORT) | changes)
    beside = np.abs(paths[:, [1, 3]] - BOX[:2]) - 0.25
    assert np.linalg.norm(beside.clip(0), axis=-1).min() > 0.1 + 0.06
    assert np.abs(paths[:, [0, 2], 1] + 0.4).max() < 0.1


def test_a_look_ahead_point_goes_round_a_box():
    data = lone([[1.7, 0, 0.5, 0.5]], plant={"hold": "look_ahead"})
    outcome, paths = cross(data | {"duration": 35})
    assert not outcome["contacts"] and math.dist(paths[-1, 0], SHORT[-1]) < 0.12


def test_quick_robots_that_brake_slowly_go_round_a_box_and_stop_before_a_wall():
    limits = {"max_acceleration": 1.0}
    data = room(
        [[6, 1.25, 0.8, 0.8], [16, 0, 0.2, 12]],
        spacing=2.5,
        route=[[0, 0], [20, 0]],
        plant={"max_speed": 1.5} | limits,
        world=limits | {"lidar": {"rate": 10, "range_max": 8}},
        reference={"max_lead": 1},
        duration=50,
    )
    outcome, paths = cross(data)
    assert not outcome["contacts"] and outcome["stands"] and "obstacle" in outcome["reasons"]
    assert paths[-1, :, 0].min() > 11


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_a_cluttered_room_is_crossed_or_else_the_fleet_stands_and_says_why(seed):
    outcome, _ = cross(cluttered(seed))
    assert not outcome["contacts"]
    assert outcome["arrived"] or (outcome["stands"] and "obstacle" in outcome["reasons"])


def test_the_whole_fleet_waits_before_a_wall_and_goes_on_when_it_is_gone():
    data = room([{"box": WALL, "until": 25}], route=SHORT, safety={"on_fault": "stop"})
    floor = RoomFloor(data)
    floor.run(15)
    assert floor.stands(6) and [floor.reason(name) for name in ("r1", "r2")] == ["obstacle"] * 2
    assert "the fleet waits for r1, r2" in floor["r3"].agent.statuses(floor.now)[0].message
    assert np.ptp(floor.centres[-1, :, :2] - goal_of(data), axis=0).max() < 0.1
    floor.run(25)
    assert np.abs(floor.centres[-1, :, :2] - goal_of(data)).max() < 0.02
    assert not floor.room.contacts and not floor.complaints()


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("velocity", [-0.12, 0.12j])
def test_a_fleet_before_a_wall_can_be_steered_back_or_along_it_but_not_into_it(count, velocity):
    reference = {"waypoints": None, "topic": "cmd_vel", "message_type": "twist"}
    floor = RoomFloor(room([WALL], count=count, reference=reference))
    floor.stick = (0.15, 0)
    floor.run(15)
    assert floor.stands()
    before, floor.stick = floor.centres[-1, :, :2] @ [1, 1j], (velocity.real, velocity.imag)
    floor.run(10)
    assert np.abs(floor.centres[-1, :, :2] @ [1, 1j] - before - 10 * velocity).max() < 0.3
    assert not floor.room.contacts and floor.reason("r1") is None


def test_a_new_path_leads_a_waiting_fleet_along_the_wall():
    reference = {"waypoints": None, "topic": "plan", "message_type": "path"}
    floor = RoomFloor(room([WALL], reference=reference))
    feed = floor["r1"].pipeline.reference.feed
    feed.hear(path_message(SHORT), floor.now)
    floor.run(15)
    assert floor.stands()
    x = floor.centres[-1, :, 0].mean()
    feed.hear(path_message([[x, 0], [x - 0.1, 1.5]]), floor.now)
    floor.run(20)
    assert math.dist(floor.centres[-1, :, :2].mean(axis=0), [x - 0.1, 1.5]) < 0.02


def test_a_goal_inside_a_box_ends_beside_it_with_a_reason():
    outcome, paths = cross(lone([[*SHORT[-1], 0.5, 0.5]], duration=45))
    assert not outcome["contacts"] and outcome["stands"] and outcome["reasons"] == ["obstacle"]
    assert math.dist(paths[-1, 0], SHORT[-1]) < 1


def test_a_goal_just_before_a_wall_is_reached():
    assert_arrives(lone([[3.4 + 0.1 + 0.25, 0, 0.2, 8]]))


@pytest.mark.parametrize(
    ("speed", "lag"), [(0.3, 0), (0.6, 0.3), (0.6, -0.3), (1.0, 0), (-0.8, 0.1)]
)
def test_robots_give_way_to_a_walker_that_would_hit_them(speed, lag):
    """After 12 s the front row is at x = 1.85, and the walker is at its nearer robot."""
    start = -0.4 * np.sign(speed) - 12 * speed
    walker = {"circle": [1.85 + lag / 2, start, 0.2], "velocity": [0, speed]}
    data = room([walker], route=SHORT)
    assert cross(data | {"obstacles": None, "duration": 17})[0]["contacts"]
    assert_arrives(data)


@pytest.mark.parametrize("speed", [0.3, 0.6])
@pytest.mark.parametrize("case", ["head-on", "parked", "waiting"])
def test_a_robot_steps_out_of_the_way_of_a_walker_that_comes_straight_at_it(case, speed):
    walker = {"box": [0.68, -12 * speed, 0.3, 0.3], "velocity": [0, speed]}
    data = lone([walker, [1.05, 0, 0.2, 8]], duration=22)
    if case == "parked":
        data = lone([walker | {"box": [0, -12 * speed, 0.3, 0.3]}], duration=22)
        data["reference"] = {"position": [0, 0], "pinned": ["r1"]}
    elif case == "head-on":
        data = lone(
            [{"box": [1.4 + 12 * speed, 0, 0.3, 0.3], "velocity": [-speed, 0]}], duration=22
        )
    result = sync_nodes.simulate(data)
    assert not result.summary["robots"]["contacts"]
    assert np.abs(result._robots.commands[200:260]).max() > 0


def test_a_post_of_the_robot_that_hides_what_is_straight_ahead_keeps_it_from_driving():
    data = lone([{"circle": [1, 0, 0.01]}])
    floor = RoomFloor(data, lambda scan: with_posts(scan, 171, 18, 360))
    floor.run(15)
    assert not floor.room.contacts and floor.reason("r1") == "obstacle"


@pytest.mark.parametrize("avoidance", [{"distance": 0.22, "margin": 0.05}, None])
def test_mates_in_the_scan_neither_slow_nor_bend_a_tight_column(avoidance):
    data = room([], "column", 4, 0.5, SHORT, avoidance=avoidance, duration=27)
    result = sync_nodes.simulate(data)
    assert np.abs(centres(result)[-1] - goal_of(data)).max() < 0.02
    assert result.summary["centre_error"]["max"] < 0.02 and not result.summary["robots"]["stops"]


def test_a_convoy_of_four_passes_two_doors_within_15_cm_of_its_route():
    result = sync_nodes.simulate(convoy())
    assert off_route(centres(result), TWO_DOORS).max() < 0.15
    assert np.abs(centres(result)[-1] - [[2.4, y] for y in (3.5, 2.9, 2.3, 1.7)]).max() < 0.02
    assert not result.summary["robots"]["contacts"]


@pytest.mark.parametrize("robots", [[1, 2], [0], [3]], ids=["centre", "first", "last"])
def test_a_convoy_passes_them_on_a_grid_path_that_is_planned_anew_every_second(robots):
    reference = {"topic": "plan", "message_type": "path", "turn": True, "bend": True}
    floor = RoomFloor(convoy(reference=reference | {"pinned": ["r1"], "weight": 4}))
    cells = [(x, 0) for x in np.arange(0, 2.4, 0.05)] + [(2.4, y) for y in np.arange(0, 2.61, 0.05)]
    for _ in range(55):
        middle = floor.centres[-1, robots if floor.time > 4 else [1, 2], :2].mean(axis=0)
        here = np.linalg.norm(cells - middle, axis=1).argmin()
        floor["r1"].pipeline.reference.feed.hear(path_message(cells[here:]), floor.now)
        floor.run(1)
    assert off_route(floor.centres, TWO_DOORS).max() < 0.15 and not floor.room.contacts
    assert np.abs(floor.centres[-1, :, :2] - [[2.4, y] for y in (3.5, 2.9, 2.3, 1.7)]).max() < 0.05


def test_the_shipped_room_is_crossed_in_a_line_then_a_column_and_then_a_grid(cli, tmp_path):
    code, out, _ = cli("simulate", "cluttered_room", "--out", tmp_path / "out", "--gif")
    assert code == 0 and "no robot has touched anything" in out and "parked: r1, r2, r3, r4" in out
    assert (tmp_path / "out" / "paths.gif").stat().st_size > 10_000


def no_return_as(value):
    return lambda scan: scan._replace(ranges=np.where(np.isinf(scan.ranges), value, scan.ranges))


def with_dropouts(scan, rng=np.random.default_rng(0)):  # noqa: B008
    lost = rng.random(len(scan.ranges)) < 0.3
    return scan._replace(ranges=np.where(lost, rng.choice([0, np.nan, np.inf]), scan.ranges))


def clockwise(scan):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return scan._replace(
        ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment
    )


def with_posts(scan, first=41, width=8, every=90):
    is_hidden = (np.arange(len(scan.ranges)) - first) % every < width
    return scan._replace(ranges=np.where(is_hidden, 0.07, scan.ranges), range_min=0.05)


def mirrored(scan):
    return scan._replace(angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)


@pytest.mark.parametrize(
    ("driver", "keys", "lidar"),
    [
        (no_return_as(0.0), {}, {}),
        (no_return_as(np.nan), {}, {}),
        (no_return_as(4.5), {}, {}),
        (with_dropouts, {}, {}),
        (clockwise, {}, {"rays": 1080}),
        (with_posts, {}, {}),
        (mirrored, {"mount": [0.06, -0.03, 2.0], "upside_down": True}, {}),
        (lambda scan: scan, {}, {"field_of_view": 1.5, "rays": 90}),
    ],
    ids=["zero", "nan", "beyond", "dropouts", "clockwise", "posts", "upside down", "narrow"],
)
def test_a_box_is_passed_with_scans_as_drivers_send_them(driver, keys, lidar):
    data = lone([[1.5, 0.1, 0.4, 0.5]], world={"lidar": lidar})
    data["obstacles"] |= keys | {"allow_empty": bool(lidar)}
    floor = RoomFloor(data, driver)
    floor.run(33)
    assert math.dist(floor.centres[-1, 0, :2], SHORT[-1]) < 0.02 and not floor.room.contacts


@pytest.mark.parametrize("plant", [{}, HOLONOMIC], ids=["unicycle", "holonomic"])
def test_a_robot_with_a_lidar_in_front_does_not_back_into_a_wall_behind_it(plant):
    data = lone([[-0.23, 0, 0.2, 3]], world={"lidar": {"field_of_view": 3.0}})
    data |= {
        "reference": {"position": [-0.08, 0], "pinned": ["r1"]},
        "plant": plant or data["plant"],
    }
    floor = RoomFloor(data)
    floor.run(10)
    assert not floor.room.contacts and floor.stands() and floor.reason("r1") == "obstacle"
    assert min(command[0] for command in floor["r1"].commands) >= 0


def test_what_has_come_too_near_to_be_seen_is_remembered():
    data = lone([[1.2, 0, 0.2, 8]], world={"lidar": {"range_min": 0.45}})
    floor = RoomFloor(data)
    floor.run(75)
    assert not floor.room.contacts and floor.stands() and floor.reason("r1") == "obstacle"


def test_scans_that_stop_coming_stop_the_robot_until_they_return():
    floor = RoomFloor(lone([]))
    floor.run(8)
    floor.driver = lambda scan: None
    assert floor.ticks_until(lambda: not floor["r1"].drives) <= 13
    assert floor.reason("r1") == "no_scan" and floor.stands()
    floor.driver = lambda scan: scan
    assert floor.driven("r1", 6) > 0.2


class OnOdometry(RoomFloor):
    """Each robot overrates its distance by up to 3%, and drifts by up to 0.02 rad a metre."""

    def make_bases(self):
        self._last = {}
        return super().make_bases()

    def report_pose(self, name, stamp, pose, arrival):
        true, believed = self._last.get(name, (pose, pose))
        flaw = np.cos(2.0 * list(self.wired).index(name))
        step = (pose.xy - true.xy) * cmath.rect(1 + 0.03 * flaw, believed.yaw - true.yaw)
        turn = pose.turned_since(true) + 0.02 * flaw * (step / cmath.rect(1, believed.yaw)).real
        self._last[name] = pose, (believed := Pose(believed.xy + step, 0.0, believed.yaw + turn))
        super().report_pose(name, stamp, believed, arrival)


def test_boxes_are_passed_on_wheel_odometry_alone():
    data = room([BOX, [3.2, -0.5, 0.4, 0.4]], route=[[0, 0], [5, 0]])
    floor = OnOdometry(data)
    floor.run(50)
    off = np.linalg.norm(floor.centres[-1, :, :2] - goal_of(data), axis=1)
    assert 0.1 < off.max() < 0.45 and floor.stands() and not floor.room.contacts


def test_the_keys_cannot_drive_a_formation_that_turns_into_a_wall():
    floor = RoomFloor(room([[0.75, 0, 0.2, 8]], "line", 3, 0.7, reference={"waypoints": None}))
    for _ in range(200):
        floor["r1"].pipeline.reference.keys.hear(write_twist([0, 0, 0, 0.2]), floor.now)
        floor.run(0.1)
    assert not floor.room.contacts and np.ptp(floor.centres[..., 0], axis=1).max() > 0.5
