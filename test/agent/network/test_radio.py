"""No collision, whatever the radio does: who stops, who goes on, and who resumes."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import sync_nodes
from support.bags import STORE
from support.fleets import mostly_swept, simulated
from support.floor import Floor, ring, with_usual_gains
from support.radio import bursts
from support.rig import Wired
from support.sequences import crowd
from sync_nodes.agent.network.contact import ContactStatus, ContactTable

pytestmark = pytest.mark.safety

ALL = ["r1", "r2", "r3", "r4"]
CUTS = {
    "one link": (["r1"], ["r3"]),
    "one link, one way": (["r1"], ["r3"], math.inf, False),
    "two halves": (["r1", "r2"], ["r3", "r4"]),
    "a long delay": (["r1"], ["r3"], 40),
}


def about_to_meet(speed=0.5, kind="holonomic", count=4):
    """r1 and the robot opposite it have just set off to change places."""
    data = crowd(kind, count, speed, 1) | {"safety": {}}
    data["plant"]["park_within"] = 0.012  # by default, a quick robot may park 4 cm from its slot
    floor = Floor(data, standing=1)
    floor.enable(True)
    floor.run(0.5)
    return floor


def column(count=5, places=None, **changes):
    """r1 leads along x, and the others follow in its track unless they have other `places`."""
    places = places or [[-0.8 * k, 0] for k in range(count)]
    data = ring(count=len(places), rate=10, formation=None) | changes
    places = {f"r{k + 1}": at for k, at in enumerate(places)}
    data["agents"] = {name: {"initial": [*at, 0], "offset": at} for name, at in places.items()}
    data["reference"] = {"velocity": [0.15, 0], "pinned": list(places)}
    floor = Floor(with_usual_gains(data), standing=1)
    floor.enable(True)
    floor.run(3)
    return floor


def off_slots(floor):
    slots = np.array([member.offset for member in floor.members])
    return np.abs(floor.centres[-1, :, : slots.shape[1]] - slots).max()


@pytest.mark.parametrize("speed", mostly_swept(0.5, 2.0))
@pytest.mark.parametrize("cut", CUTS)
def test_robots_that_lose_each_other_stop_say_why_and_resume_by_themselves(cut, speed):
    floor = about_to_meet(speed)
    floor.cut(*CUTS[cut])
    floor.run(8)
    for name, other in (("r1", "r3"), ("r3", "r1")):
        assert floor.reason(name) == "no_contact" and other in floor.complaints()[name]
    floor.delays.clear()
    floor.run(25)
    assert floor.closest() > 0.3 and off_slots(floor) < 0.03 and not floor.complaints()


def test_without_the_rule_the_same_robots_collide(monkeypatch):
    monkeypatch.setattr(ContactTable, "review", lambda _, tick: ContactStatus(tick))
    floor = about_to_meet()
    floor.cut(*CUTS["one link"])
    floor.run(8)
    assert floor.closest() < 0.1


@pytest.mark.parametrize("how", ["dead", "deaf", "unheard", "isolated"])
def test_a_majority_gets_past_a_robot_that_it_has_lost_and_that_one_stands(how):
    floor, others = column(), ["r1", "r3", "r4", "r5"]
    floor["r2"].alive = how != "dead"
    floor.cut(*[(["r2"], others), (others, ["r2"])][how == "deaf"], both_ways=how == "isolated")
    assert floor.driven("r2", 25) < 0.3 and floor.closest() > 0.3
    assert floor.centres[-1, 2, 0] > floor.centres[-1, 1, 0] + 0.5
    assert not any(floor.reason(name) for name in others)


def test_a_minority_stands_until_enough_of_the_rest_are_cleared():
    floor = column()
    for name in ("r3", "r4", "r5"):
        floor[name].alive = False
    floor.run(6)
    assert (
        floor.driven("r1", 2) == pytest.approx(0, abs=1e-6) and floor.reason("r1") == "no_contact"
    )
    for name in ("r4", "r5"):
        floor["r1"].agent.hear_clear(name, floor.now)  # r2 misses that, and is told by r1
    assert floor.driven("r2", 4) > 0.3


def test_a_robot_that_returns_learns_where_another_died_meanwhile():
    """r3 last saw r2 far behind the place where that one now stands, in its path."""
    floor = column()
    floor.cut(["r3"], ["r1", "r2", "r4", "r5"])
    floor.run(14)
    floor["r2"].alive = False
    floor.run(1)
    floor.delays.clear()
    floor.run(45)
    assert floor.closest() > 0.3 and floor.centres[-1, 2, 0] > floor.centres[-1, 1, 0] + 0.5


def test_after_a_blackout_the_fleet_resumes_also_if_one_robot_has_died_in_it():
    floor = column(4)
    floor.cut(ALL, ALL)
    floor.run(6)
    floor["r2"].alive = False
    floor.delays.clear()
    floor.run(25)
    assert floor.closest() > 0.3 and floor.centres[-1, 2, 0] > floor.centres[-1, 1, 0]


@pytest.mark.parametrize("rate", mostly_swept(20, 10, 50))
def test_ordinary_wifi_costs_no_stop_and_no_progress(rate):
    floor = Floor(with_usual_gains(ring(count=4, yaw=0, rate=rate, network={"loss": 0.3})))
    floor.enable(True)
    floor.delay = bursts(rate, seed=0)
    for _ in range(30 * rate):
        floor.tick()
        assert not any(floor.reason(name) for name in ALL) or floor.time < 3.8
    assert floor.centres[-1, :, 0].mean() > 2.9


def test_with_a_neighbour_that_takes_no_part_the_fleet_drives_as_before_and_warns():
    floor = Floor(with_usual_gains(ring(count=4, yaw=0)), standing=0)
    floor.wired["r2"] = Wired(replace(floor.members[1], avoidance=None), floor.now)
    floor.run(1)
    floor.enable(True)
    floor.run(1)
    floor.cut(["r1"], ["r3"])
    assert floor.driven("r1", 6) > 0.5
    assert (
        "may collide if the radio fails, since r2 runs an older release" in floor.complaints()["r1"]
    )


@pytest.mark.parametrize(
    ("count", "hear", "are_all_heard"),
    [(16, None, True), (17, None, False), (17, "complete", True), (4, "cycle", False)],
)
def test_robots_hear_all_others_in_a_small_fleet_and_check_says_if_they_do_not(
    count, hear, are_all_heard
):
    data = with_usual_gains(ring(count=count, avoidance={"distance": 0.3, "hear": hear}))
    assert (len(Floor(data, 0).members[0].neighbours) == count - 1) == are_all_heard
    report = sync_nodes.check(data, margin=False)
    assert ("do not hear each other" not in str(report)) == are_all_heard
    assert are_all_heard or report.verdict == "not guaranteed"


def test_a_message_of_a_full_fleet_fits_one_packet_and_is_a_plain_joint_state():
    floor = Floor(with_usual_gains(ring(count=16)), 0.2)
    message = STORE.deserialize_cdr(raw := floor["r1"].outputs[-1], "sensor_msgs/msg/JointState")
    assert len(message.name) == len(message.position) and "heard.1" in message.name
    assert len(raw) < 1472 - 100  # a UDP packet on Ethernet or Wi-Fi, less the headers of RTPS


def test_drones_that_brake_slowly_keep_their_distance_one_above_the_other():
    agents = {
        "a": {"initial": [0, 0, 2, 0], "offset": [0, 0, 11]},
        "b": {"initial": [0, 0, 11, 0], "offset": [0, 0, 2]},
    }
    plant = {"type": "holonomic", "dimension": 3, "max_speed": 1.5, "max_acceleration": 0.6}
    data = {"rate": 20, "duration": 10, "agents": agents, "plant": plant}
    data |= {"avoidance": {"distance": 0.5}, "reference": {"pinned": "a", "position": [0, 0, 0]}}
    result = simulated(data | {"controller": {"proportional": 0.5, "internal": 0}})
    assert result.summary["robots"]["closest"]["distance"] > 0.5
    assert result.outputs[-1, 0, 2] > result.outputs[-1, 1, 2]


def test_to_clear_all_in_a_split_fleet_does_not_make_each_half_forget_the_other():
    floor = about_to_meet()
    floor.cut(*CUTS["two halves"])
    floor.run(4)
    for each in floor.wired.values():
        each.agent.hear_clear("", floor.now)
    floor.run(5)
    assert floor.closest() > 0.3 and {floor.reason(name) for name in ALL} == {"no_contact"}


@pytest.mark.parametrize(
    ("dead", "cleared", "halves", "by_name"),
    [
        (["r4"], [], [], False),
        (["r3", "r4"], [], [], True),
        (["r3", "r4"], ["r4"], [], False),
        ([], [], [["r1", "r2"], ["r3", "r4"]], True),
        ([], [], [["r1"], ["r2", "r3", "r4"]], False),
    ],
)
def test_the_console_knows_whether_an_empty_name_clears(dead, cleared, halves, by_name):
    floor = about_to_meet()
    for name in dead:
        floor[name].alive = False
    if halves:
        floor.cut(*halves)
    floor.run(4)
    for each, name in itertools.product(floor.wired.values(), cleared):
        each.agent.hear_clear(name, floor.now)
    assert floor.status().clears_only_by_name(0) == by_name


def test_a_dead_robot_is_passed_on_the_left_if_the_fence_is_on_its_right():
    places = [[0, 0], [-0.8, 0], [0, 1.6]]
    floor = column(places=places, safety={"fence": {"min": [-3, -0.2], "max": [20, 2]}})
    floor["r1"].alive = False
    floor.run(45)
    assert floor.closest() > 0.3 and floor.centres[-1, 1, 0] > floor.centres[-1, 0, 0]


def test_robots_that_find_no_way_past_a_dead_one_stand_still_and_say_so():
    floor = column(3, safety={"fence": {"min": [-3, -0.2], "max": [20, 0.2]}})
    floor["r1"].alive = False
    floor.ticks_until(lambda: "blocked by" in floor.complaints().get("r2", ""), 600)
    floor.run(10)
    assert "r1 is silent" in floor.complaints()["r2"] and not np.any(floor["r2"].commands[-80:])
    for name in ("r2", "r3"):
        floor[name].agent.hear_clear("r1", floor.now)
    assert floor.driven("r3", 8) > 0.6 and not floor.complaints().get("r2")


def test_a_quick_robot_that_dies_parked_does_not_trap_its_neighbour():
    plant = {"type": "holonomic", "max_speed": 3, "max_acceleration": 3}
    data = ring(count=3, formation={"shape": "line", "spacing": 0.7}) | {
        "agents": 3,
        "plant": plant,
    }
    data["agents"] = {f"r{k + 1}": {"initial": [0, 0.7 * (k - 1), 0]} for k in range(3)}
    data["reference"] = {"topic": "cmd_vel", "message_type": "twist", "pinned": ["r1"]}
    floor = Floor(with_usual_gains(data))
    floor.enable(True)
    floor.run(3)
    floor["r3"].alive, floor.stick = False, (0, -0.3)
    assert floor.driven("r2", 10) > 2 and floor.closest() > 0.3


@pytest.mark.parametrize(("stopped", "warns"), [(["r4"], False), (["r3", "r4"], True)])
def test_check_says_if_the_events_leave_no_majority(stopped, warns):
    data = with_usual_gains(ring(count=4, events=[{"time": 2, "stop": name} for name in stopped]))
    assert ("no majority" in str(sync_nodes.check(data, margin=False))) == warns
    stops = simulated(data | {"duration": 6}).summary["robots"]["stops"]
    assert any(stop["reason"] == "no_contact" for stop in stops) == warns
