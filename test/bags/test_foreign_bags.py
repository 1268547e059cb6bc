"""Bags that we did not record."""

import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import yaml
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

import sync_nodes
from support.bags import STORE, cut, known_path, make, storage_file, write_bag
from support.fleets import saved

OTHERS = Path(__file__).parents[3] / "shared" / "bags"


def summary(bag, **options):
    return sync_nodes.analyze(bag, topics="/*/pose", **options).summary


def assert_known_error(found, partial):
    for figure in ("final", "max", "rms"):
        assert found["sync_error"][figure] == pytest.approx(0.02, abs=1e-4)
    assert (found["agents"], found["worst_agent"], found["partial"]) == (
        ["a", "b", "c"],
        "c",
        partial,
    )


@pytest.mark.parametrize(
    "kind", ["Odometry", "PoseStamped", "PoseWithCovarianceStamped", "JointState", "Float64"]
)
def test_streams_at_different_rates_give_the_known_error(tmp_path, kind):
    found = summary(write_bag(tmp_path / "bag", kind))
    assert_known_error(found, partial=False)
    assert [stream["rate"] for stream in found["streams"].values()] == pytest.approx([30, 47, 100])


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("MCAP", None),
        ("MCAP", "STORAGE"),
        ("MCAP", "FILE"),
        ("MCAP", "MESSAGE"),
        ("SQLITE3", None),
        ("SQLITE3", "MESSAGE"),
        ("SQLITE3", "FILE"),
    ],
)
def test_a_bag_is_read_whole_bare_and_cut_off(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", "Odometry", storage, compression)
    assert_known_error(summary(bag), partial=False)
    assert_known_error(summary(storage_file(bag)), partial=False)
    cut(storage_file(bag), 0.7)
    found = summary(bag)
    assert_known_error(found, partial=True)
    assert 11 < found["duration"] < 17


def test_the_reference_writers_lz4_and_missing_definitions_are_read(tmp_path):
    mcap = pytest.importorskip("mcap.writer")
    with Reader(write_bag(tmp_path / "bag")) as source, (tmp_path / "bare.mcap").open("wb") as file:
        writer = mcap.Writer(file, compression=mcap.CompressionType.LZ4)
        writer.start("ros2")
        schema = writer.register_schema("geometry_msgs/msg/PoseStamped", "", b"")
        channels = {
            each.id: writer.register_channel(each.topic, "cdr", schema)
            for each in source.connections
        }
        for connection, stamp, raw in source.messages():
            writer.add_message(channels[connection.id], stamp, raw, stamp)
        writer.finish()
    assert_known_error(summary(tmp_path / "bare.mcap"), partial=False)


def test_splits_without_metadata_are_joined(tmp_path):
    (tmp_path / "bag").mkdir()
    for number, times in ((2, (0, 5)), (10, (5, 10))):
        shutil.move(
            storage_file(write_bag(tmp_path / f"{number}", times=times)),
            tmp_path / "bag" / f"part_{number}.mcap",
        )
    found = summary(tmp_path / "bag")
    assert_known_error(found, partial=False)
    assert found["duration"] == pytest.approx(10)


def test_nothing_is_interpolated_across_a_gap(tmp_path, cli):
    bag = write_bag(tmp_path / "bag", keep=lambda name, time: name != "a" or not 5 < time < 9)
    code, out, _ = cli(
        "analyze", bag, "--topics", "/*/pose", "--json", "--csv", tmp_path / "out.csv"
    )
    assert code == 0
    assert_known_error(json.loads(out), partial=False)
    assert json.loads(out)["streams"]["a"] | {"rate": 0} == {
        "messages": 482,
        "rate": 0,
        "gaps": 1,
        "longest_gap": 4,
    }
    assert (tmp_path / "out.csv").read_text().splitlines()[701].startswith("7.0,,,")


def test_a_robot_that_drops_out_fails_the_threshold(tmp_path, cli):
    bag = write_bag(tmp_path / "bag", keep=lambda name, time: name != "c" or time < 10)
    code, out, _ = cli("analyze", bag, "--topics", "/*/pose", "--threshold", "1")
    assert code == 1
    assert "MISSING at the end: c" in out


def test_a_window_and_a_decay_are_measured(tmp_path):
    bag = write_bag(
        tmp_path / "bag", path_of=lambda name, t: (1.5 * np.exp(-0.8 * t) * (name == "c"), 0.0)
    )
    error = summary(bag)["sync_error"]
    assert error["decay_rate"] == pytest.approx(0.8, rel=1e-3)
    assert error["settling_time"] == pytest.approx(np.log(1000) / 0.8, abs=0.02)
    window = summary(bag, start=2, end=5)
    assert (window["start"], window["sync_error"]["max"]) == pytest.approx((2, np.exp(-1.6)))
    with pytest.raises(sync_nodes.SyncNodesError, match="runs from 0 to 20 s"):
        summary(bag, start=30)


def test_a_scenario_gives_offsets_origins_and_the_reference(tmp_path, cli):
    def in_own_odometry(name, time):
        x, y = 0.2 * time + {"a": 0, "b": 1, "c": 2}[name], 0.01
        return (y - 5, -x) if name == "b" else (x, y)

    agents = {name: {"offset": [k, 0], "odom_origin": [0, 0, 0]} for k, name in enumerate("abc")}
    agents["b"]["odom_origin"] = [0, 5, np.pi / 2]
    scenario = saved(
        tmp_path,
        {
            "agents": agents,
            "plant": "holonomic",
            "reference": {"velocity": [0.2, 0], "pinned": ["a"]},
        },
    )
    bag = write_bag(tmp_path / "bag", path_of=in_own_odometry)
    found = json.loads(
        cli("analyze", bag, "--topics", "/*/pose", "--scenario", scenario, "--json")[1]
    )
    assert found["sync_error"]["max"] < 1e-8
    assert found["reference_error"]["final"] == pytest.approx(0.01)


def test_non_finite_poses_are_left_out_and_reported(tmp_path):
    bag = write_bag(
        tmp_path / "bag",
        path_of=lambda name, t: (np.nan, 0.0) if (name, t) == ("c", 3) else known_path(name, t),
    )
    assert_known_error(found := summary(bag), partial=False)
    assert "1 unusable message(s) on /c/pose" in found["warnings"][0]


def test_a_view_in_a_database_is_never_run(tmp_path):
    file = storage_file(write_bag(tmp_path / "bag", storage="SQLITE3", times=(0, 1)))
    with sqlite3.connect(file) as database:
        database.executescript(
            "ALTER TABLE messages RENAME TO kept; CREATE VIEW messages AS SELECT * FROM kept"
        )
    with pytest.raises(sync_nodes.SyncNodesError, match="damaged"):
        summary(file)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_random_damage_gives_a_result_or_a_message(tmp_path, storage):
    file = storage_file(write_bag(tmp_path / "bag", storage=storage, times=(0, 1)))
    whole, rng, outcomes = file.read_bytes(), np.random.default_rng(0), set()
    for _ in range(150):
        damaged = bytearray(whole)
        for at in rng.integers(0, len(whole), 8):
            damaged[at] = rng.integers(256)
        file.write_bytes(damaged[: rng.integers(2 * len(whole))])
        try:
            outcomes.add(json.loads(json.dumps(summary(file), allow_nan=False))["partial"])
        except sync_nodes.SyncNodesError:
            outcomes.add("message")
    assert {True, "message"} <= outcomes


def without_a_fleet(path, form):
    """Write a bag of strings, in the form of one of the real bags below."""
    storage, compression = {"zstd_v9": ("MCAP", "FILE"), "sqlite_v4": ("SQLITE3", None)}.get(
        form, ("MCAP", None)
    )
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        topic = writer.add_connection("/chatter", "std_msgs/msg/String", typestore=STORE)
        writer.add_connection("/unused", "std_msgs/msg/String", typestore=STORE)
        writer.write(topic, 1, STORE.serialize_cdr(make("std_msgs/String", "hi"), topic.msgtype))
    if form == "sqlite_v4":
        as_version_4(path)
    elif form == "split_no_metadata":
        shutil.copy(storage_file(path), path / "bag_1.mcap")
        (path / "metadata.yaml").unlink()
    return path


def as_version_4(bag):
    """Leave only the two tables and the metadata that Foxy's rosbag2 wrote."""
    with sqlite3.connect(storage_file(bag)) as database:
        database.executescript(
            "DROP TABLE message_definitions; DROP TABLE schema; DROP TABLE metadata;"
            "ALTER TABLE topics DROP COLUMN type_description_hash"
        )
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    information = metadata["rosbag2_bagfile_information"]
    for key in ("files", "custom_data", "ros_distro"):
        information.pop(key, None)
    information["version"] = 4
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))


@pytest.mark.parametrize("form", ["split_no_metadata", "sqlite_v4", "zstd_v9"])
def test_a_written_bag_without_a_fleet_lists_its_topics(cli, tmp_path, form):
    code, _, errors = cli("analyze", without_a_fleet(tmp_path / "bag", form))
    assert code == 1 and "/chatter" in errors and "--topics" in errors and "damaged" not in errors


def test_an_old_database_without_type_definitions_is_read_in_full(tmp_path):
    as_version_4(bag := write_bag(tmp_path / "bag", "Odometry", "SQLITE3"))
    assert_known_error(summary(bag), partial=False)


@pytest.mark.skipif(not OTHERS.is_dir(), reason="other people's bags are not part of the project")
def test_two_real_turtlebots_are_measured_by_motion_capture_and_doubted_on_odometry():
    found = sync_nodes.analyze(OTHERS / "two_turtlebots", topics="*/odom").summary
    assert found["positions"] == "odometry" and "one frame" in found["doubts"][0]
    found = sync_nodes.analyze(OTHERS / "two_turtlebots", topics="*turtlebot*/pose").summary
    assert not (found["doubts"] or found["partial"])


@pytest.mark.skipif(not OTHERS.is_dir(), reason="other people's bags are not part of the project")
@pytest.mark.parametrize(
    ("name", "topic"),
    [
        ("nav2_turtlebot.mcap", "/amcl_pose"),
        ("split_no_metadata", "String"),
        ("sqlite_v4", "/topic"),
        ("zstd_v9", "/rosout"),
    ],
)
def test_a_bag_without_a_fleet_lists_its_topics(cli, name, topic):
    code, _, errors = cli("analyze", OTHERS / name)
    assert code == 1
    assert topic in errors and "--topics" in errors and "damaged" not in errors


@pytest.mark.skipif(not OTHERS.is_dir(), reason="other people's bags are not part of the project")
def test_a_real_robots_bag_is_read_in_full():
    found = sync_nodes.analyze(
        OTHERS / "nav2_turtlebot.mcap", topics=["/odom", "/amcl_pose"]
    ).summary
    assert {name: stream["messages"] for name, stream in found["streams"].items()} == {
        "odom": 2639,
        "amcl_pose": 135,
    }
    assert "may not be one frame" in found["warnings"][0]
