"""Bags written by rosbags alone, as other people's would be."""

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_HUMBLE)
EPOCH = 1_790_000_000 * 10**9
RATES = {"a": 30, "b": 47, "c": 100}


def make(kind, *fields):
    package, name = kind.split("/")
    return STORE.types[f"{package}/msg/{name}"](*fields)


def header(stamp, frame="map"):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame)


def message(kind, stamp, x, y):
    pose = make(
        "geometry_msgs/Pose",
        make("geometry_msgs/Point", x, y, 0.0),
        make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0),
    )
    uncertain = make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
    if kind == "Odometry":
        still = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
        twist = make("geometry_msgs/Twist", still, still)
        twist = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
        return make("nav_msgs/Odometry", header(stamp), "base_link", uncertain, twist)
    if kind == "JointState":
        return make(
            "sensor_msgs/JointState",
            header(stamp),
            ["q1", "q2"],
            np.array([x, y]),
            np.zeros(2),
            np.zeros(0),
        )
    if kind == "Float64":
        return make("std_msgs/Float64", x)
    return make(
        f"geometry_msgs/{kind}", header(stamp), pose if kind == "PoseStamped" else uncertain
    )


def known_path(name, time):
    """All follow one curve, and c is 0.03 to the side, so the sync error is 0.02."""
    return np.sin(0.5 * time) + 0.03 * (name == "c"), 0.2 * time


def write_bag(
    path,
    kind="PoseStamped",
    storage="MCAP",
    compression=None,
    *,
    path_of=known_path,
    rates=RATES,
    times=(0, 20),
    keep=lambda name, time: True,
):
    """Write `/<name>/pose` for each robot. Messages with a header are recorded late."""
    rng = np.random.default_rng(0)
    samples = [
        (k / rate, name)
        for name, rate in rates.items()
        for k in range(times[0] * rate, times[1] * rate + 1)
    ]
    writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        full = message(kind, 0, 0.0, 0.0).__msgtype__
        topics = {
            name: writer.add_connection(f"/{name}/pose", full, typestore=STORE) for name in rates
        }
        for time, name in sorted(samples):
            if keep(name, time):
                stamp = EPOCH + round(time * 1e9)
                late = 0 if kind == "Float64" else int(rng.integers(50_000_000))
                writer.write(
                    topics[name],
                    stamp + late,
                    STORE.serialize_cdr(message(kind, stamp, *path_of(name, time)), full),
                )
    return path


def storage_file(bag):
    return next(file for file in bag.iterdir() if file.name != "metadata.yaml")


def cut(file, fraction):
    data = file.read_bytes()
    file.write_bytes(data[: int(fraction * len(data))])


TIMES = np.arange(0, 12, 0.04)


def at(seconds):
    return EPOCH + round(seconds * 1e9)


def pose(stamp, x, y, z=0.0, w=1.0, frame="map"):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, w)
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, z), turn)
    return make("geometry_msgs/PoseStamped", header(at(stamp), frame), place)


def drive(y, skew=0.0, times=TIMES):
    """Rows of a time of recording and a message."""
    return [(t, pose(t + skew, 1 + 0.3 * t, y)) for t in times]


def write(path, topics, empty="geometry_msgs/msg/PoseStamped"):
    with Writer(path, version=8) as bag:
        for topic, rows in topics.items():
            kind = rows[0][1].__msgtype__ if rows else empty
            link = bag.add_connection(topic, kind, typestore=STORE)
            for recorded, message in rows:
                bag.write(link, at(recorded), STORE.serialize_cdr(message, kind))
    return path
