"""Messages, and what an agent does with bad ones. rosbags is the independent codec."""

import itertools
import math

import numpy as np
import pytest

from support.bags import STORE, header, make, message
from support.fleets import integrators, mostly_swept
from support.rig import START, Rig
from sync_nodes.agent.timing.clock import Now
from sync_nodes.wire.cdr import (
    JOINT_STATE,
    KINDS,
    JointReader,
    JointWriter,
    MalformedError,
    write_twist,
)
from sync_nodes.wire.disturbance import block_writer

pytestmark = pytest.mark.safety

PERIOD = 20_000_000


def begun(data):
    rig = Rig(data)
    for each in rig.wired.values():
        each.agent.begin(START, 0, rig.now)
    return list(rig.wired.values())


def first_inbox(data):
    return begun(data)[0].agent.exchange.inboxes[0]


def first_message(data):
    """What the second agent, the first one's neighbour, sends at the start."""
    return begun(data)[1].outputs[0]


def altered(raw, ticks=0, edit=lambda message: None):
    message = STORE.deserialize_cdr(raw, JOINT_STATE)
    message.header = header((START + ticks) * PERIOD, "")
    message.position = message.position.copy()
    edit(message)
    return bytes(STORE.serialize_cdr(message, JOINT_STATE))


@pytest.mark.parametrize("names", [["y"], ["ab", "cde", "é"], ["four", "x" * 9]])
def test_our_joint_states_are_standard_ones(names):
    values = [0.1 * k for k in range(len(names))]
    theirs = STORE.deserialize_cdr(JointWriter(names).write(5 * 10**9 + 7, values), JOINT_STATE)
    assert (theirs.name, list(theirs.position), theirs.header.stamp.nanosec) == (names, values, 7)
    reader = JointReader()
    for little_endian in (True, False):
        raw = bytes(STORE.serialize_cdr(theirs, JOINT_STATE, little_endian=little_endian))
        assert reader.read(raw) == (5 * 10**9 + 7, tuple(values))


@pytest.mark.parametrize("frame", [None, "", "abc", "base_link", "é" * 6])
def test_our_twists_are_standard_ones(frame):
    raw = write_twist(
        [0.1, 0.2, 0.3, 0.4], None if frame is None else (7 * 10**9 + 5, frame.encode())
    )
    twist = STORE.deserialize_cdr(
        raw, f"geometry_msgs/msg/Twist{'' if frame is None else 'Stamped'}"
    )
    if frame is not None:
        assert twist.header == header(7 * 10**9 + 5, frame)
        twist = twist.twist
    vectors = make("geometry_msgs/Vector3", 0.1, 0.2, 0.3), make("geometry_msgs/Vector3", 0, 0, 0.4)
    assert (twist.linear, twist.angular) == vectors


@pytest.mark.parametrize("little_endian", [True, False])
def test_odometry_is_read_whatever_its_frames_lengths_and_refused_if_cut_short(little_endian):
    odom = message("Odometry", 0, 1.5, -2.0)
    for frame, child in itertools.product(["m" * k for k in range(9)], repeat=2):
        odom.header, odom.child_frame_id = header(3 * 10**9 + 1, frame), child
        raw = bytes(STORE.serialize_cdr(odom, odom.__msgtype__, little_endian=little_endian))
        stamp, read, values = KINDS["odometry"].read(raw)
        assert (stamp, read, values[:2]) == (3 * 10**9 + 1, frame.encode(), (1.5, -2.0))
    for length in range(100):
        with pytest.raises(MalformedError):
            KINDS["odometry"].read(raw[:length])


def test_an_array_is_read_past_its_layout():
    layout = make(
        "std_msgs/MultiArrayLayout", [make("std_msgs/MultiArrayDimension", "axes", 2, 2)], 1
    )
    array = make("std_msgs/Float64MultiArray", layout, np.array([9.0, 1.0, 2.0]))
    assert KINDS["float64_multi_array"].read(
        bytes(STORE.serialize_cdr(array, array.__msgtype__))
    ).values == (1, 2)


def test_damaged_bytes_are_read_or_refused_and_never_crash():
    rng, raw = np.random.default_rng(0), first_message(integrators())
    inbox, refusals = first_inbox(integrators()), 0
    for _ in range(3000):
        damaged = bytearray(raw[: rng.integers(len(raw))] if rng.random() < 0.3 else raw)
        for at in rng.integers(0, len(raw), 2):
            damaged[at : at + 1] = [rng.integers(256)]
        inbox.receive(bytes(damaged), START * PERIOD)
        try:
            KINDS["odometry"].read(bytes(damaged))
        except MalformedError:
            refusals += 1
    assert inbox.accepted + sum(inbox.dropped.values()) == 3000
    assert refusals and inbox.dropped["malformed"]


def test_the_message_does_not_grow_with_the_fleet_even_with_adaptive_weights():
    controller = {"adaptive": {"cap": 1}}
    fleets = [
        integrators(agents=count, graph="complete", controller=controller) for count in (2, 40)
    ]
    assert len({len(first_message(data)) for data in fleets}) == 1


def poison(message):
    message.position[0] = math.nan


def shorten(message):
    message.position = message.position[:-1]


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("repeated", lambda raw: raw),
        ("reordered", lambda raw: altered(raw, -1)),
        ("late", lambda raw: altered(raw, -500)),
        ("early", lambda raw: altered(raw, 500)),
        ("malformed", lambda raw: raw[:40]),
        ("wrong_size", lambda raw: altered(raw, 1, shorten)),
        ("wrong_size", lambda raw: JointWriter(["y"]).write(START * PERIOD, [1.0])),
        ("non_finite", lambda raw: altered(raw, 1, poison)),
    ],
)
def test_a_bad_message_is_dropped_and_counted(fault, spoil):
    inbox, raw = first_inbox(integrators()), first_message(integrators())
    for each in (raw, spoil(raw)):
        inbox.receive(each, START * PERIOD)
    assert {reason: count for reason, count in inbox.dropped.items() if count} == {fault: 1}
    assert inbox.take(START + 1000, 0).sent == START


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate": 25}, "rate 25.0 there, 50.0 here"),
        ({"controller": {"reject": {"omega": [2]}}}, "omega [2.0] there, [3.0] here"),
        ({"controller": {}}, "omega [] there, [3.0] here"),
        ({"controller": {"reject": {"omega": [3], "constant": False}}}, "constant False there"),
    ],
)
def test_a_neighbour_with_other_settings_is_refused_by_name(changes, words):
    inbox = first_inbox(integrators())
    inbox.receive(first_message(integrators(**changes)), START * PERIOD)
    assert words in inbox.refusal
    assert inbox.take(START, 0) is None


def exchange(skew, delay=0.001, seconds=60):
    """Run a pinned ring in which r2's clock is `skew` ahead, all messages taking `delay`."""
    data = integrators(
        reference={"pinned": ["r1"]}, controller={"proportional": 2, "internal": 1.2}
    )
    fleet = Rig(data).wired
    ahead = dict.fromkeys(fleet, 0) | {"r2": round(skew * 1e9)}
    unused = Now(0, 0)
    for push, (name, each) in enumerate(fleet.items()):
        each.agent.begin(START + ahead[name] // PERIOD, 0, unused)
        block = block_writer(seconds * 50, 1).write(
            each.agent.exchange.tick * PERIOD, [0, *[0.1 * push] * (seconds * 50)]
        )
        each.agent.hear_disturbance(block, None, Now(each.agent.exchange.tick * PERIOD, 0))
    for step in range(seconds * 50):
        sent = step - int(delay * 50)
        for name, each in fleet.items():
            for link, sender in enumerate(each.agent.settings.neighbours if sent >= 0 else ()):
                left = (START + sent) * PERIOD - ahead[sender] % PERIOD
                now = Now(left + round(delay * 1e9) + ahead[name], 0)
                each.agent.hear_neighbour(link, fleet[sender].outputs[sent], now)
            each.agent.tick(unused)
    return {name: each.agent for name, each in fleet.items()}


@pytest.mark.parametrize(
    "skew",
    mostly_swept(-0.05, 90 * 86400 + 0.013, 0.05, 0.4, -90 * 86400, quick=[90 * 86400 + 0.013]),
)
def test_a_wrong_clock_is_measured_and_does_no_harm(skew):
    fleet = exchange(skew, seconds=120)
    ours, theirs = fleet["r1"].exchange.inboxes[0].skew, fleet["r2"].exchange.inboxes[0].skew
    assert ours.offset() == pytest.approx(skew, abs=1e-3)
    assert ours.shift == -theirs.shift
    assert max(abs(peer.pipeline.last.output[0]) for peer in fleet.values()) < 1e-6


def test_a_long_delay_is_not_taken_for_skew():
    fleet = exchange(0, delay=0.3, seconds=2)
    assert [inbox.skew.shift for peer in fleet.values() for inbox in peer.exchange.inboxes] == [
        0
    ] * 8
    assert all(inbox.accepted > 50 for inbox in fleet["r1"].exchange.inboxes)
