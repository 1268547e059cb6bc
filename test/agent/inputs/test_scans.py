"""Reading a LaserScan, and what it makes of a robot that stands still."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import sync_nodes
from support.bags import STORE, header, make
from support.rig import Rig, serialized
from sync_nodes import Controller, Scenario, SyncNodesError
from sync_nodes.analysis import paths
from sync_nodes.wire.scan import Scan, read_scan, write_scan

ROBOT = {
    "agents": 1,
    "rate": 20,
    "plant": {"type": "holonomic", "external": True, "max_speed": 0.2},
    "controller": {"proportional": 0.5, "internal": 0.1},
    "reference": {"velocity": [0.1, 0], "pinned": ["r1"]},
    "safety": {"motion_tolerance": 0},
    "obstacles": {"radius": 0.1},
    "autostart": True,
}
POSE, OPEN = (1.0, 2.0, 0.7), np.full(360, np.inf)


def laser_scan(stamp, ranges=OPEN, frame="", first=-math.pi, step=None, nearest=0.05, furthest=8.0):
    """Serialized by rosbags."""
    step = math.tau / max(len(ranges), 1) if step is None else step
    angles = first, first + step * (len(ranges) - 1), step
    ranges = np.asarray(ranges, np.float32)
    figures = *angles, 0.0, 0.1, nearest, furthest, ranges, np.ones_like(ranges)
    return serialized(make("sensor_msgs/LaserScan", header(stamp, frame), *figures))


def static(parent, child, xyz=(0, 0, 0), rpy=(0, 0, 0)):
    turn = make("geometry_msgs/Quaternion", *Rotation.from_euler("xyz", rpy).as_quat())
    pose = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *map(float, xyz)), turn)
    link = make("geometry_msgs/TransformStamped", header(0, parent), child, pose)
    return serialized(make("tf2_msgs/TFMessage", [link]))


class Scanning(Rig):
    def __init__(self, message=laser_scan, pose=POSE, **keys):
        super().__init__(ROBOT | {"obstacles": {"radius": 0.1} | keys}, {"r1": pose})
        self.message, self.scans = message, self["r1"].machine.sensing.scans

    def before_agents(self):
        super().before_agents()
        if raw := self.message(self.now.ros):
            self.scans.hear(raw, self.now)

    @property
    def status(self):
        return self["r1"].agent.statuses(self.now)[0].message


def test_scans_are_read_and_written_as_rosbags_does():
    ranges = [1.5, np.inf, np.nan, 0.0, -np.inf]
    scan = read_scan(laser_scan(7 * 10**9 + 3, ranges, "/r1/laser", 0.25, -0.125))
    assert scan[:4] == (7 * 10**9 + 3, "r1/laser", 0.25, -0.125) and scan.range_max == 8
    np.testing.assert_array_equal(scan.ranges, ranges)
    theirs = STORE.deserialize_cdr(write_scan(scan), "sensor_msgs/msg/LaserScan")
    assert (theirs.header.frame_id, theirs.angle_max, theirs.range_max) == ("r1/laser", -0.25, 8)
    np.testing.assert_array_equal(theirs.ranges, ranges)


@pytest.mark.parametrize("rpy", [(0, 0, 0), (0, 0, 1.57), (math.pi, 0, 0.4), (0, math.pi, -2)])
@pytest.mark.parametrize("step", [0.01, -0.02, 0.004])
def test_a_return_is_placed_by_the_lidars_transform(rpy, step):
    ranges = np.where(np.arange(300) == 100, 1.2, np.inf)
    rig = Scanning(lambda stamp: laser_scan(stamp, ranges, "laser", 0.3, step))
    mounts = rig.scans.mounts
    mounts.hear_transforms(static("base_link", "r1/deck", (0.04, 0, 0.1)), is_own=True)
    mounts.hear_transforms(static("r1/deck", "r1/laser", (0.02, -0.03, 0), rpy), is_own=True)
    mounts.hear_transforms(static("base_link", "r1/laser", (5, 5, 0)), is_own=False)
    rig.tick(2)
    bearing = 0.3 + 100 * step
    ray = Rotation.from_euler("xyz", rpy).apply([math.cos(bearing), math.sin(bearing), 0])
    x, y, _ = Rotation.from_euler("z", POSE[2]).apply(1.2 * ray + [0.06, -0.03, 0])
    assert rig["r1"].machine.driver._lidar._memory.points == pytest.approx(
        [complex(x + 1, y + 2)], abs=0.01
    )


def test_a_lidar_without_a_transform_is_waited_for_and_then_assumed_with_a_warning():
    rig = Scanning(lambda stamp: laser_scan(stamp, frame="laser"))
    rig.tick(30)
    assert rig.reason("r1") == "no_scan" and "tf_static" in rig.status
    rig.tick(20)
    assert rig["r1"].drives and "obstacles.mount" in rig.status
    rig.scans.mounts.hear_transforms(static("base_link", "laser", rpy=(0, 0.6, 0)), is_own=True)
    rig.tick()
    assert not rig["r1"].drives and "tilted by 34°" in rig.status


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (lambda stamp: laser_scan(stamp)[:200], "malformed"),
        (lambda stamp: b"junk", "malformed"),
        (lambda stamp: laser_scan(stamp, []), "0 rays"),
        (lambda stamp: laser_scan(stamp, np.ones(100_000)), "100,000 rays"),
        (lambda stamp: laser_scan(stamp, step=0), "angle_increment 0"),
        (lambda stamp: laser_scan(stamp, step=1), "in radians"),
        (lambda stamp: laser_scan(stamp, first=math.nan), "angle_min nan"),
        (lambda stamp: laser_scan(stamp, nearest=9), "range_min 9"),
        (lambda stamp: laser_scan(stamp, np.zeros(360)), "every ray is 0 or NaN"),
        (lambda stamp: laser_scan(stamp, np.full(360, np.nan)), "every ray is 0 or NaN"),
        (lambda stamp: laser_scan(10**9), "no new scan"),
        (lambda stamp: None, "no new scan"),
    ],
)
def test_a_bad_scan_stops_the_robot_with_its_cause_until_a_good_one_comes(message, words):
    rig = Scanning()
    rig.tick(20)
    assert rig["r1"].drives
    rig.message = message
    rig.tick(14)
    assert not rig["r1"].drives and rig.reason("r1") == "no_scan" and words in rig.status
    rig.message = laser_scan
    rig.tick(5)
    assert rig["r1"].drives


@pytest.mark.parametrize(("behind", "drives"), [(0.2, True), (3, False), (3600, True), (-5, True)])
def test_scans_that_are_seconds_late_are_refused_but_a_wrong_clock_is_not(behind, drives):
    rig = Scanning(lambda stamp: laser_scan(stamp - round(behind * 1e9)))
    rig.tick(20)
    assert rig["r1"].drives == drives and (drives or "3 s after their stamps" in rig.status)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(width=32), max_size=40),
    st.floats(width=32) | st.floats(-4, 4, width=32),
    st.floats(width=32) | st.floats(-0.125, 0.125, width=32),
)
@pytest.mark.filterwarnings("error")
def test_no_scan_can_crash_an_agent_or_make_its_command_wild(ranges, first, step):
    scan = Scan(0, "", first, step, np.array(ranges))
    rig = Scanning(lambda stamp: None)
    for _ in range(12):
        rig.scans.take_scan(scan, rig.now)
        rig.tick()
    assert all(math.hypot(*command) <= 0.2 + 1e-9 for command in rig["r1"].commands)


AHEAD = np.abs(np.arange(360) - 180) < 25


@pytest.mark.parametrize(
    ("ranges", "keys"),
    [
        (np.where(AHEAD, 0.08, np.inf), {}),  # a part of the robot
        (np.where(AHEAD, -np.inf, np.inf), {}),  # too near
        (np.where(AHEAD, np.nan, np.inf), {"blind": [[-0.4, 0.4]]}),
    ],
)
def test_a_robot_does_not_drive_toward_a_wide_sector_that_it_cannot_see(ranges, keys):
    facing, sideways = (
        Scanning(lambda stamp: laser_scan(stamp, ranges), (0, 0, yaw), **keys) for yaw in (0, 1)
    )
    facing.tick(40)
    sideways.tick(40)
    assert not facing["r1"].drives and "cannot see" in facing.status
    assert math.hypot(*sideways["r1"].commands[-1]) > 0.1


@pytest.mark.parametrize("open_ahead", [6, 90])
def test_rays_that_an_lds_02_drops_at_its_seam_count_as_open_space(open_ahead):
    def message(stamp):
        gap = open_ahead + stamp // 10**8 % 3
        return laser_scan(
            stamp, np.full(360 - gap, 3.0), "", math.radians(gap / 2), math.radians(1)
        )

    rig = Scanning(message, (0, 0, 0))
    rig.tick(40)
    assert rig["r1"].commands[-1][0] > 0.1


@pytest.mark.parametrize("stamped_before_its_end", [0.0, 0.1])
def test_a_scan_is_placed_at_the_middle_of_its_sweep_whichever_end_is_stamped(
    stamped_before_its_end,
):
    """The sweep takes 0.1 s, and has ended 0.01 s ago."""
    early = round((0.01 + stamped_before_its_end) * 1e9)
    scan = Scan(0, "", -math.pi, math.radians(1), OPEN, 0.1, 8.0, 0.1)
    rig = Scanning(lambda stamp: write_scan(scan._replace(stamp=stamp - early)))
    rig.tick(20)
    assert rig.scans.newest.age == pytest.approx(0.06, abs=0.005)


def test_an_empty_hall_of_zeros_can_be_allowed():
    rig = Scanning(lambda stamp: laser_scan(stamp, np.zeros(360)), allow_empty=True)
    rig.tick(20)
    assert rig["r1"].drives


def test_a_controller_takes_scans_and_refuses_what_is_none():
    time = [100.0]
    controller = Controller(ROBOT, "r1", lambda: time[0])

    def speed(ranges):
        for _ in range(30):
            time[0] += 0.05
            controller.measure([0, 0, 0])
            controller.scan(ranges, -math.pi, math.tau / 360)
            command, _ = controller.step()
        return command[0]

    assert speed(OPEN.tolist()) > 0.1
    assert speed(np.full(360, 0.17)) == 0 and controller.status()["reason"] == "obstacle"
    for bad in ([[1, 2], [3, 4]], ["far"], 3.0):
        with pytest.raises(SyncNodesError, match="ranges"):
            controller.scan(bad, 0, 0.1)
    with pytest.raises(SyncNodesError, match="obstacles"):
        Controller(ROBOT | {"obstacles": None}, "r1").scan(OPEN, 0, 0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"obstacles": {"margin": 0.1}}, "obstacles.radius is missing"),
        ({"obstacles": {"radius": 0.1, "upside_down": True}}, "needs obstacles.mount"),
        ({"obstacles": {"radius": 0.1, "blind": [1, 2, 3]}}, "from, to"),
        ({"obstacles": {"radius": 0.1, "topic": "/scan"}, "agents": 2}, "both use /scan"),
        ({"obstacles": {"radius": 0.1, "blind": [[150, 210]]}}, "radians"),
        ({"obstacles": {"radius": 0.1, "blind": [[0, 6.2832]]}}, "full turn"),
        ({"obstacles": {"radius": 0.1, "mount": [0, 0, 90]}}, "radians"),
        ({"obstacles": {"radius": 0.1, "mount": [4, 0, 0]}}, "within obstacles.radius"),
        ({"world": {"simulator": "irsim", "lidar": {"rate": 1}}}, "too low"),
        ({"plant": "integrator", "reference": None}, "needs a unicycle"),
        ({"world": {"obstacles": [[1, 1, 1, 1]]}}, "needs world.simulator"),
        ({"world": {"simulator": "irsim", "obstacles": [[1, 1, 0, 1]]}}, "above 0"),
        ({"world": {"simulator": "irsim", "obstacles": [{"yaw": 1}]}}, "box or a circle"),
        ({"reference": {"waypoints": [[1, 1]], "bend": True, "pinned": "r1"}}, "needs turn"),
    ],
)
def test_settings_that_do_not_fit_are_refused(changes, words):
    with pytest.raises(SyncNodesError, match=words):
        Scenario(ROBOT | changes)


def test_without_a_simulator_the_floor_is_empty_and_the_plot_shows_the_fence_and_any_obstacles():
    fence = {"fence": {"min": [-1, -2], "max": [3, 2]}}
    result = sync_nodes.simulate(ROBOT | {"duration": 5, "safety": fence})
    assert "no lidar is simulated" in result.summary["warnings"][0]
    assert not result.summary["robots"]["stops"]
    room = Scenario(ROBOT | {"world": {"simulator": "irsim", "obstacles": [[1, 1, 0.4, 0.2]]}})
    scenery = result._scenery._replace(obstacles=room.scenery.obstacles)
    axis = paths.plot_paths(replace(result, _scenery=scenery)).axes[0]
    corners = [[*patch.get_xy().min(axis=0), *patch.get_xy().max(axis=0)] for patch in axis.patches]
    np.testing.assert_allclose(corners, [[-1, -2, 3, 2], [0.8, 0.9, 1.2, 1.1]])
