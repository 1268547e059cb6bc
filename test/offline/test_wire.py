"""Messages, and what an agent does with bad ones. rosbags is the independent codec."""

import math

import numpy as np
import pytest

from support.bags import STORE, header, make
from support.fleets import integrators
from sync_nodes import Scenario
from sync_nodes.agent.peer import Peer
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.wire.cdr import JOINT_STATE, KINDS, JointReader, JointWriter, MalformedError
from sync_nodes.wire.formats import DRIVING

PERIOD = 20_000_000
START = 10**9


def peers(data):
    scenario = Scenario(data)
    made = [
        Peer(settings, scenario.model, scenario.plant, []) for settings in agent_settings(scenario)
    ]
    for peer in made:
        peer.begin(START, 0)
    return made


def told(peer):
    peer.group.observe(peer.tick)
    return peer.tell(DRIVING, [])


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


def test_an_array_is_read_past_its_layout():
    layout = make(
        "std_msgs/MultiArrayLayout", [make("std_msgs/MultiArrayDimension", "axes", 2, 2)], 1
    )
    array = make("std_msgs/Float64MultiArray", layout, np.array([9.0, 1.0, 2.0]))
    assert KINDS["float64_multi_array"].read(
        bytes(STORE.serialize_cdr(array, array.__msgtype__))
    ).values == (1, 2)


def test_damaged_bytes_are_read_or_refused_and_never_crash():
    rng, raw = np.random.default_rng(0), told(peers(integrators())[1])
    inbox, refusals = peers(integrators())[0].inboxes[0], 0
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
    assert len({len(told(peers(data)[0])) for data in fleets}) == 1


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
    ours, theirs, *_ = peers(integrators())
    inbox, raw = ours.inboxes[0], told(theirs)
    for message in (raw, spoil(raw)):
        inbox.receive(message, START * PERIOD)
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
    inbox = peers(integrators())[0].inboxes[0]
    inbox.receive(told(peers(integrators(**changes))[1]), START * PERIOD)
    assert words in inbox.refusal
    assert inbox.take(START, 0) is None


def exchange(skew, delay=0.001, seconds=60):
    """Run a pinned ring in which r2's clock is `skew` ahead, all messages taking `delay`."""
    data = integrators(
        reference={"pinned": ["r1"]}, controller={"proportional": 2, "internal": 1.2}
    )
    fleet = dict(zip(["r1", "r2", "r3", "r4"], peers(data), strict=True))
    ahead = dict.fromkeys(fleet, 0) | {"r2": round(skew * 1e9)}
    fleet["r2"].begin(START + ahead["r2"] // PERIOD, 0)
    flying = []
    for step in range(seconds * 50):
        flying.append({name: told(peer) for name, peer in fleet.items()})
        sent = step - int(delay * 50)
        for push, (name, peer) in enumerate(fleet.items()):
            for inbox in peer.inboxes if sent >= 0 else ():
                left = (START + sent) * PERIOD - ahead[inbox.sender] % PERIOD
                inbox.receive(flying[sent][inbox.sender], left + round(delay * 1e9) + ahead[name])
            peer.group.move(
                peer.control(np.zeros(1), enabled=True, held=False), np.full((1, 1), 0.1 * push)
            )
    return fleet


@pytest.mark.parametrize("skew", [0.05, -0.05, 0.4, 90 * 86400 + 0.013, -90 * 86400])
def test_a_wrong_clock_is_measured_and_does_no_harm(skew):
    fleet = exchange(skew, seconds=120)
    ours, theirs = fleet["r1"].inboxes[0].skew, fleet["r2"].inboxes[0].skew
    assert ours.offset() == pytest.approx(skew, abs=1e-3)
    assert ours.shift == -theirs.shift
    assert max(abs(peer.group.y[0, 0]) for peer in fleet.values()) < 1e-6


def test_a_long_delay_is_not_taken_for_skew():
    fleet = exchange(0, delay=0.3, seconds=2)
    assert [inbox.skew.shift for peer in fleet.values() for inbox in peer.inboxes] == [0] * 8
    assert all(inbox.accepted > 50 for inbox in fleet["r1"].inboxes)
