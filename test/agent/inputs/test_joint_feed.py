"""Joints in other people's messages, which rosbags serializes here."""

import math

import numpy as np
import pytest

from support.bags import STORE, at, header, make
from sync_nodes.agent.inputs.joint_feed import JointFeed, TrajectoryFeed
from sync_nodes.agent.timing.clock import Now
from sync_nodes.plants.settings import Incoming

SOURCE = Incoming("joint_states", "joint_state", "plant.type: joints", 0.25)


def serialized(message):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


def now(time):
    return Now(steady=time, ros=at(time))


def hear(feed, time, positions, stamp=None):
    values, none = np.array(list(positions.values()), float), np.zeros(0)
    stamp = header(at(time if stamp is None else stamp))
    state = make("sensor_msgs/JointState", stamp, list(positions), values, none, none)
    feed.hear(serialized(state), now(time))
    return feed.fault(now(time))


@pytest.fixture
def feed():
    return JointFeed(SOURCE, ["pan", "tilt"], [True, False])


def test_joints_are_found_in_any_order_among_others_and_in_separate_messages(feed):
    assert not hear(feed, 1, {"wheel": math.nan, "tilt": 2, "pan": 1})
    assert feed.positions == [1, 2]
    hear(feed, 1.1, {"tilt": 2.5})
    hear(feed, 1.2, {"wheel": 7})
    assert not hear(feed, 1.2, {"pan": 1.5}) and feed.positions == [1.5, 2.5]


def test_a_joint_that_is_missing_or_ends_is_named(feed):
    message = hear(feed, 1, {"pan": 1, "tilt_joint": 2}).message
    assert "lacks tilt" in message and "tilt_joint" in message
    assert not hear(feed, 2, {"pan": 1, "tilt": 2})
    assert "no news of tilt" in hear(feed, 2.3, {"pan": 1}).message


def test_a_position_that_is_not_finite_is_refused_until_that_joint_has_one_again(feed):
    hear(feed, 1, {"pan": 1, "tilt": 2})
    assert "tilt" in hear(feed, 1.01, {"pan": 1, "tilt": math.nan}).message
    assert hear(feed, 1.02, {"pan": 1})
    assert not hear(feed, 1.03, {"tilt": 2})


def test_a_driver_that_repeats_its_last_message_is_stale(feed):
    faults = [hear(feed, 1 + k / 10, {"pan": 1, "tilt": 2}, stamp=1) for k in range(4)]
    assert [bool(fault) for fault in faults] == [False, False, False, True]


def test_only_a_continuous_joint_is_counted_on_over_whole_turns(feed):
    for k in range(40):
        wrapped = math.remainder(-0.7 * k, math.tau)
        hear(feed, 1 + k / 100, {"pan": wrapped, "tilt": wrapped})
    assert feed.positions == pytest.approx([-0.7 * 39, wrapped])


@pytest.mark.parametrize(
    ("names", "points", "words"),
    [
        (["pan"], [(1, [0])], "lacks tilt"),
        (["pan", "tilt"], [(1, [0])], "one value for each joint"),
        (["pan", "tilt"], [(1, [0, 0]), (1, [1, 1])], "times do not rise"),
        (["pan", "tilt"], [(1, [0, math.inf])], "not finite"),
        (["x", "tilt", "pan"], [(1, [9, 2, 1])], None),
    ],
)
def test_a_trajectory_is_taken_whole_or_refused_with_the_cause(names, points, words):
    taken, none = [], np.zeros(0)
    feed = TrajectoryFeed(SOURCE._replace(kind="joint_trajectory"), ["pan", "tilt"], taken.extend)
    rows = [
        make(
            "trajectory_msgs/JointTrajectoryPoint",
            *(np.array(positions, float), none, none, none),
            make("builtin_interfaces/Duration", seconds, 0),
        )
        for seconds, positions in points
    ]
    feed.hear(serialized(make("trajectory_msgs/JointTrajectory", header(0), names, rows)), now(1))
    assert [point.positions for point in taken] == ([] if words else [(1, 2)])
    assert words in feed.refusal.message if words else not feed.refusal
