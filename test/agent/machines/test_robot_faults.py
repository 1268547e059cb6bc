"""Faults of realistic robots under live agents, without DDS: who stops, how soon, and why."""

import math

import numpy as np
import pytest

from support.fleets import mostly_swept, simulated
from support.floor import Floor, ring, with_usual_gains
from support.rig import Rig, odometry
from sync_nodes.control.dead_reckoning import Pose

pytestmark = pytest.mark.safety

# r2 leads along +y, and r4 follows in its track.
MOVING = {"velocity": [0, 0.1], "pinned": ["r1"]}
NEIGHBOURS_ONLY = {"distance": 0.3, "hear": "cycle"}


def fleet(preset="tb3", wrong=0, **changes):
    usual = {"count": 4, "graph": "complete", "yaw": math.pi / 2, "reference": MOVING}
    return with_usual_gains(ring(preset, wrong, **usual | changes))


def under_way(data, seconds=5):
    floor = Floor(data)
    floor.enable(True)
    floor.run(seconds)
    return floor


def anew(floor):
    floor.enable(False)
    floor.enable(True)


def driving(floor):
    return [name for name, each in floor.wired.items() if each.alive and each.drives]


@pytest.mark.parametrize("preset", mostly_swept("tb3", "slow", "amcl"))
@pytest.mark.parametrize(
    ("kind", "size", "reason"),
    [
        ("mute", 0, "stale"),
        ("cut", 0, "stale"),
        ("late", 2, "stale"),
        ("zeros", 0, "bad_value"),
        ("jump", 1, "pose_jump"),
        ("frozen", 0, "not_moving"),
        ("blocked", 0, "not_moving"),
    ],
)
def test_a_faulty_robot_stops_alone_says_why_and_is_not_driven_into(preset, kind, size, reason):
    floor = under_way(fleet(preset))
    floor.complaints()
    floor.fault("r2", kind, size)
    heard = set()
    distance = 0.0
    for _ in range(20):
        distance += floor.driven("r2", 1)
        heard |= set(floor.complaints())
    assert distance < 0.25 and floor.reason("r2") == reason and heard == {"r2"}
    assert floor.closest() > 0.3
    if reason != "not_moving":  # the fleet waits for a robot that knows where it is
        assert floor.centres[-1, 3, 1] > floor.centres[-1, 1, 1]


@pytest.mark.parametrize("speed", mostly_swept(0.17, 0.02))
@pytest.mark.parametrize("hold", ["centre", "look_ahead"])
def test_a_frozen_pose_is_noticed_at_any_speed(speed, hold):
    floor = under_way(fleet(reference=MOVING | {"velocity": [0, speed]}, plant={"hold": hold}), 15)
    floor.fault("r4", "frozen")
    assert floor.driven("r4", 15) < 0.25 and floor.reason("r4") == "not_moving"


@pytest.mark.parametrize("waited", [0.01, 0.4])
def test_a_bad_pose_that_was_kept_waiting_does_not_move_the_estimate(waited):
    floor = under_way(fleet())
    floor.fault("r2", "mute")
    floor.report_pose("r2", floor.time, None, floor.time - waited)
    assert not floor["r2"].drives
    floor.run(2)
    assert math.dist(floor["r2"].pipeline.last.output, floor.centres[-1, 1, :2]) < 0.02


def test_a_robot_whose_pose_freezes_while_it_turns_on_the_spot_stops_turning():
    floor = Floor(fleet(yaw=-math.pi / 2))
    floor.fault("r1", "frozen")
    floor.enable(True)
    floor.run(8)
    assert (
        floor.reason("r1") == "not_moving" and np.ptp(np.array(floor.headings)[:, 0]) < 2 * math.pi
    )


@pytest.mark.parametrize("angle", [math.pi / 2, -2.2, math.pi])
def test_a_robot_whose_yaw_is_wrong_stops_as_it_sets_off(angle):
    data = fleet(yaw=math.pi / 2 - angle)
    data["faults"] = [{"type": "turned", "robot": "r2", "size": angle}]
    floor = under_way(data, 0)
    assert floor.driven("r2", 10) < 0.25 and floor.reason("r2") == "wrong_way"


def test_a_wrong_yaw_is_caught_just_after_the_start_and_again_on_a_hasty_second_try():
    data = fleet(plant={"max_speed": 0.5}, reference=MOVING | {"velocity": [0, 0.25]})
    floor = Floor(data | {"faults": [{"type": "turned", "robot": "r2", "size": math.pi}]}, 1)
    for _ in range(2):
        floor.enable(True)
        assert floor.driven("r2", 6) < 0.25 and floor.reason("r2") == "wrong_way"
        floor.enable(False)
        floor.run(1)


def test_a_robot_that_jumped_is_avoided_where_it_stands_until_it_drives_again():
    floor = under_way(fleet())
    floor.fault("r2", "jump", 3)
    floor.run(1)
    floor.enable(False)
    floor.fault("r2", "mute")
    floor.run(1)
    floor.enable(True)
    floor.run(20)
    assert floor.closest() > 0.3 and floor.centres[-1, 3, 1] > floor.centres[-1, 1, 1]


@pytest.mark.parametrize("cleared", [False, True])
def test_a_robot_that_restarts_with_its_pose_elsewhere_is_avoided_where_it_was(cleared):
    floor = under_way(fleet())
    floor["r2"].alive = False
    floor.fault("r2", "jump", 3)
    floor.run(1)
    floor.restart("r2")
    floor.run(1)
    for each in floor.wired.values() if cleared else ():
        each.agent.hear_clear("r2", floor.now)
    floor.run(20)
    avoided = np.array(
        [each.footprint.position for each in floor["r4"].pipeline.neighbours.sightings()]
    )
    assert (np.linalg.norm(avoided - floor.centres[-1, 1, :2], axis=1).min() > 0.2) == cleared
    assert floor.closest() > 0.3


@pytest.mark.parametrize("restarts", [False, True])
def test_a_robot_that_leaps_while_disabled_and_then_dies_is_avoided_where_it_was(restarts):
    floor = under_way(fleet())
    floor.enable(False)
    floor.run(1)
    floor.fault("r2", "jump", 3)
    if restarts:
        floor.restart("r2")
    floor.run(1)
    floor["r2"].alive = False
    floor.enable(True)
    floor.run(20)
    assert floor.closest() > 0.3 and floor.centres[-1, 3, 1] > floor.centres[-1, 1, 1]


def test_a_quick_robot_slows_down_as_soon_as_its_pose_is_overdue():
    data = fleet("good", 1, plant={"max_speed": 0.5}, reference=MOVING | {"velocity": [0, 0.42]})
    floor = under_way(data, 8)
    assert floor.driven("r2", 1) > 0.4
    floor.fault("r2", "mute")
    assert floor.driven("r2", 5) < 0.25


@pytest.mark.parametrize("restarted", ["r1", "r3"])
def test_a_restart_does_not_carry_on_the_reference_of_a_pinned_agent_that_died(restarted):
    floor = under_way(fleet(avoidance=None))
    floor["r1"].alive = False
    floor.run(15)
    floor.restart(restarted)
    assert floor.driven("r2", 8) < 0.02
    if restarted == "r3":
        floor.enable(True)
        assert floor.driven("r3", 8) < 0.05


def test_a_vehicle_that_takes_world_velocities_stops_as_it_sets_off():
    plant = {"type": "holonomic", "max_turn_rate": None, "max_speed": 0.5}
    data = fleet(faults=[{"type": "world_frame", "robot": "r2"}], plant=plant)
    del data["plant"]["max_turn_rate"]
    floor = under_way(data, 0)
    assert floor.driven("r2", 10) < 0.25 and floor.reason("r2") == "wrong_way"


def test_a_stuck_robot_waits_for_the_operator_and_then_catches_up_gently():
    floor = under_way(fleet())
    floor.fault("r1", "blocked", seconds=5)
    floor.run(5)
    floor.enable(True)
    assert floor.driven("r1", 5) == 0
    anew(floor)
    floor.run(25)
    speeds = np.array(floor["r1"].commands)[:, 0]
    assert np.diff(speeds).max() <= 0.5 / 20 + 1e-9 and speeds[-1] == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("kind", ["blocked", "frozen"])
def test_the_motion_monitor_can_be_turned_off(kind):
    floor = under_way(fleet(safety={"motion_tolerance": 0}))
    floor.fault("r1", kind)
    floor.run(10)
    assert floor["r1"].commands[-1][0] > 0.15


@pytest.mark.parametrize("preset", mostly_swept("amcl", "tb3"))
@pytest.mark.parametrize("reference", [MOVING, {"pinned": "r1"}], ids=["moving", "at rest"])
def test_wind_that_comes_turns_and_goes_stops_no_robot(preset, reference):
    floor = under_way(fleet(preset, count=2, reference=reference))
    for floor.wind in ([0, -0.08], [0.08, 0], [0, 0.09], [-0.02, 0], [0, 0]):
        floor.run(12)
        assert floor.complaints() == {}


def test_a_wind_of_three_quarters_of_the_top_speed_is_held_against():
    data = fleet(count=2, reference={"pinned": "r1"}, disturbance={"constant": [0, 0.15]})
    summary = simulated(data).summary
    assert not summary["robots"]["stops"] and summary["reference_error"]["final"] < 0.02


def test_a_killed_robot_is_avoided_until_it_is_cleared():
    floor = under_way(fleet())
    floor["r2"].alive = False
    assert floor.driven("r2", 25) < 0.25 and floor.closest() > 0.3
    assert floor.centres[-1, 3, 1] > floor.centres[-1, 1, 1]

    floor = under_way(fleet())
    floor["r2"].alive = False
    floor.run(2)
    floor["r4"].agent.hear_clear("r2", floor.now)
    floor.run(20)
    assert floor.closest() < 0.05  # the operator is believed


def test_a_robot_that_drives_is_not_cleared_but_a_stuck_one_is_no_longer_waited_for():
    floor = under_way(fleet())
    floor.fault("r4", "blocked")
    floor.run(10)
    assert floor.driven("r1", 2) < 0.02
    for each in floor.wired.values():
        each.agent.hear_clear("", floor.now)
    assert floor.driven("r1", 10) > 0.8 and list(floor.complaints()) == ["r4"]


def test_a_cleared_robot_that_is_put_back_elsewhere_is_avoided_there():
    floor = under_way(fleet())
    floor.fault("r2", "mute")
    floor.run(2)
    for each in floor.wired.values():
        each.agent.hear_clear("r2", floor.now)
    floor.run(1)
    floor.bases["r2"].pose = Pose(floor.bases["r1"].pose.xy + 0.8j)
    floor.run(1)
    floor.mend("r2")
    floor.run(20)
    assert floor.closest() > 0.3 and floor.centres[-1, 0, 1] > floor.centres[-1, 1, 1]
    assert "publish false and true" in floor.complaints()["r2"]


def test_a_pinned_agent_that_restarts_and_at_first_hears_no_one_does_not_call_the_fleet_back():
    floor = under_way(fleet(), 10)
    floor.restart("r1")
    floor["r1"].agent.hear_neighbour = lambda *_: None
    floor.run(3)
    del floor["r1"].agent.hear_neighbour
    floor.run(3)
    assert floor["r3"].pipeline.last.goal.reference[1] > 0.9


def test_a_restarted_robot_learns_from_the_others_where_a_dead_one_stands():
    floor = under_way(fleet())
    floor["r2"].alive = floor["r4"].alive = False
    floor.run(3)
    floor.restart("r4")
    floor.run(2)
    floor.enable(True)
    floor.run(20)
    assert floor.closest() > 0.3 and floor.centres[-1, 3, 1] > floor.centres[-1, 1, 1]


def test_a_restarted_robot_does_not_drive_while_it_cannot_place_a_dead_one():
    floor = under_way(fleet(graph="cycle", count=5, avoidance=NEIGHBOURS_ONLY))
    floor["r3"].alive = floor["r4"].alive = False
    floor.run(3)
    floor.restart("r4")
    floor.run(2)
    floor.enable(True)
    assert floor.driven("r4", 3) < 1e-6 and floor.reason("r4") == "unplaced"
    floor["r4"].agent.hear_clear("r3", floor.now)
    assert floor.driven("r4", 3) > 0.2


def test_a_robot_that_restarts_without_a_pose_is_remembered_where_it_was():
    floor = under_way(fleet())
    floor.fault("r2", "mute")
    floor.run(1)
    floor.restart("r2")
    floor.run(25)
    assert floor.closest() > 0.3


def test_drones_that_meet_one_above_the_other_pass():
    agents = {"a": {"initial": [0, 0, 0, 0], "offset": [0, 0, 2]}, "b": {"initial": [0, 0, 2, 0]}}
    data = {"agents": agents, "duration": 20, "avoidance": {"distance": 0.4}}
    data |= {"plant": {"type": "holonomic", "dimension": 3}, "reference": {"pinned": ["a", "b"]}}
    for world in (None, {"lag": 0.2}):
        summary = simulated(data | {"world": world, "controller": {"gains": "auto"}}).summary
        assert summary["robots"]["closest"]["distance"] > 0.4
        assert summary["reference_error"]["final"] < 0.02


# One fault stops the fleet.


@pytest.mark.parametrize(("fault", "ticks"), [("zeros", 4), ("mute", 13), ("killed", 29)])
def test_one_fault_stops_a_whole_chain_until_it_is_mended_and_enabled_anew(fault, ticks):
    floor = under_way(fleet(graph="path", avoidance=None, safety={"on_fault": "stop"}))
    floor.complaints()
    floor["r4"].alive = fault != "killed"
    floor.fault("r4", fault)
    # The time to notice, and a tick for each hop.
    assert floor.ticks_until(lambda: not driving(floor)) <= ticks + 1
    floor.run(2)
    assert floor.reason("r1") == "fleet_stop" and len(floor.complaints()) == 1
    floor.enable(True)
    assert floor.driven("r1", 3) < 0.03 and not driving(floor)
    floor.mend("r4")
    if fault == "killed":
        floor.restart("r4")
    assert floor.driven("r1", 3) == pytest.approx(0, abs=1e-4)
    floor.enable(True)
    floor.run(3)
    assert len(driving(floor)) == 4


@pytest.mark.parametrize("graph", ["complete", "path"])
@pytest.mark.parametrize("link", ["good", "lost", "late"])
def test_an_enable_moves_no_neighbour_of_a_lasting_fault_whose_reports_are_held_up(link, graph):
    floor = under_way(fleet(graph=graph, avoidance=None, safety={"on_fault": "stop"}))
    floor.fault("r4", "mute")
    if link == "late":
        floor.cut(["r4"], ["r1", "r2", "r3"], 8, both_ways=False)
    floor.run(3)
    if link == "lost":  # for less than the links' timeout
        floor.cut(["r4"], ["r1", "r2", "r3"], both_ways=False)
    floor.enable(True)
    # On a path, r3 has no news to pass on meanwhile.
    unaware = {"r1", "r2"} if graph == "path" and link != "good" else set()
    for tick in range(40):
        floor.tick()
        assert set(driving(floor)) <= (unaware if tick < 15 else set()), tick
        if link == "lost" and tick == 8:
            floor.delays.clear()


def test_a_fleet_that_starts_by_itself_is_stopped_by_its_first_fault_and_not_before():
    faults = [{"type": "mute", "robot": "r2", "time": 3}]
    data = fleet(safety={"on_fault": "stop"}, network={"loss": 0.3}, faults=faults, duration=5)
    stops = simulated(data).summary["robots"]["stops"]
    assert len(stops) == 4 and all(3.4 < stop["time"] < 3.9 for stop in stops)


def test_a_brief_fault_stops_the_fleet_through_heavy_loss():
    floor = under_way(
        fleet(graph="path", avoidance=None, safety={"on_fault": "stop"}, network={"loss": 0.6})
    )
    floor.fault("r4", "zeros", seconds=0.1)
    floor.run(3)
    assert not driving(floor)


def test_a_silence_that_is_over_is_still_named_in_the_log_once():
    floor = under_way(fleet(graph="path", avoidance=None, safety={"on_fault": "stop"}))
    floor["r4"].alive = False
    floor.ticks_until(lambda: floor.reason("r3") == "fleet_stop")
    floor["r4"].alive = True
    floor.run(3)
    (warning,) = floor["r3"].warnings
    assert "r4 fell silent" in warning and not driving(floor)


def test_a_stopped_fleet_goes_on_without_a_robot_that_is_cleared():
    floor = under_way(fleet(safety={"on_fault": "stop"}))
    floor.fault("r4", "mute")
    floor.run(3)
    for each in floor.wired.values():
        each.agent.hear_clear("r4", floor.now)
    floor.enable(True)
    floor.run(3)
    assert driving(floor) == ["r1", "r2", "r3"]


# The operator.


def test_a_lost_operator_stops_the_fleet_at_the_timeout_and_a_return_restarts_nothing():
    floor = under_way(fleet(safety={"operator_timeout": 0.52}))
    floor.attends = False
    assert floor.ticks_until(lambda: not driving(floor)) == 11
    floor.run(2)
    floor.enable(True)
    floor.run(2)
    floor.attends = True
    floor.run(2)
    assert not driving(floor) and floor.reason("r1") == "no_operator"
    floor.enable(True)
    floor.run(3)
    assert len(driving(floor)) == 4


@pytest.mark.parametrize(("seconds", "trips"), [(0.7, False), (0.85, True), (8, True)])
def test_after_a_freeze_nothing_moves_until_a_new_true(seconds, trips):
    floor = under_way(fleet())
    for alive in (False, True):
        for each in floor.wired.values():
            each.alive = alive
        floor.run(seconds * (not alive))
    floor.enable(True)  # one that had waited in a queue
    floor.run(2)
    assert (floor.reason("r1") == "frozen" and not driving(floor)) == trips
    floor.enable(True)
    floor.run(3)
    assert len(driving(floor)) == 4


@pytest.mark.parametrize("lost_too", [False, True])
def test_a_true_that_was_left_repeating_does_not_undo_a_stop(lost_too):
    floor = under_way(fleet(safety={"operator_timeout": 0.5}))
    for floor.attends in [True, False, False, False, *[True] * 5]:
        floor.run(0.5)
        if floor.attends or not lost_too:
            floor.enable(True)
        floor.run(0.5)
    assert not driving(floor)


def test_a_restarted_agent_ignores_a_latched_true_and_joins_the_reference_where_it_is():
    floor = under_way(fleet(), 10)
    floor["r1"].alive = False
    floor.run(3)
    floor.restart("r1")
    floor["r1"].agent.hear_enable(True, floor.now, latched=True)
    assert floor.driven("r1", 4) == pytest.approx(0, abs=1e-4)
    before = len(floor.paths)
    floor.enable(True)
    floor.run(10)
    assert (floor.centres[before:, :, 1] - floor.centres[before, :, 1]).min() > -0.1
    assert (floor.centres[-1, :, 1] - floor.centres[before, :, 1]).min() > 0.6


@pytest.mark.parametrize("name", ["r1", "r3"])
def test_a_pinned_agent_that_was_frozen_does_not_call_the_fleet_back(name):
    floor = under_way(fleet(reference=MOVING | {"pinned": ["r1", "r3"]}))
    floor[name].alive = False
    floor.run(10)
    floor[name].alive, before = True, floor["r2"].pipeline.last.goal.reference[1]
    floor.run(4)
    assert before > 1.1 and floor["r2"].pipeline.last.goal.reference[1] >= before


def test_a_pinned_robot_without_a_pose_still_leads_the_others():
    floor = Floor(fleet())
    floor.fault("r1", "zeros")
    floor.run(1)
    floor.enable(True)
    assert floor.driven("r3", 5) > 0.4


# Poses that cannot be true.

ONE = {
    "rate": 20,
    "agents": 1,
    "autostart": True,
    "plant": {"type": "unicycle", "external": True},
    "reference": {"position": [5, 1], "pinned": ["r1"]},
    "safety": {"motion_tolerance": 0},
}


def report(rig, ticks, age=0.0, **options):
    for _ in range(ticks):
        rig.tick()
        seconds = age(rig.ticks / 20) if callable(age) else age
        rig.report("r1", odometry(rig.now.ros - round(seconds * 1e9), [0, 0, 0], **options))
    return rig["r1"].agent.statuses(rig.now)[0]


@pytest.mark.parametrize(
    ("quaternion", "words"),
    [
        ((0.0, 0.0, 0.0, 0.0), "zero quaternion"),
        ((0.71, 0.0, 0.0, 0.71), "up axis"),
        ((1.0, 0.0, 0.0, 0.0), "up axis"),
    ],
)
def test_an_impossible_orientation_stops_the_robot_at_once(quaternion, words):
    rig = Rig(ONE)
    report(rig, 5, quaternion=(0.15, 0.0, 0.0, 0.99))
    assert rig["r1"].drives
    assert words in report(rig, 1, quaternion=quaternion).message and not rig["r1"].drives


def test_robots_that_report_one_spot_never_drive():
    rig = Rig(
        ONE | {"agents": 3, "formation": "line"}, {f"r{k}": [0.01 * k, 0, 0] for k in (1, 2, 3)}
    )
    rig.tick(50)
    assert not any(np.any(each.commands) for each in rig.wired.values())
    assert "same spot as r" in rig["r1"].agent.statuses(rig.now)[0].message


@pytest.mark.parametrize(
    "age",
    [
        lambda t: 2.0,
        lambda t: -90 * 86400,
        lambda t: 2.0 * (t > 3),
        lambda t: -2.0 * (t > 3),
        lambda t: 1e6 + 0.2 * t,
    ],
    ids=["behind", "ahead", "set back", "set forward", "slow"],
)
def test_a_wrong_clock_is_named_and_stops_nothing(age):
    rig = Rig(ONE)
    status = report(rig, 200, age)
    assert np.any(rig["r1"].commands[3:], axis=1).all()
    assert status.level == 1 and "clock is wrong" in status.message


@pytest.mark.parametrize("seconds", mostly_swept(2, 0.8, 6))
@pytest.mark.parametrize("preset", mostly_swept("amcl", "tb3", "slow"))
def test_poses_that_are_late_from_the_first_are_found_out_by_the_robots_motion(preset, seconds):
    floor = Floor(fleet(preset, count=3), standing=0)
    floor.fault("r2", "late", seconds)
    floor.run(seconds + 5)
    floor.enable(True)
    assert 0.05 < floor.driven("r2", 8) < 0.25
    assert f"about {seconds} s late" in floor.complaints()["r2"]
    anew(floor)  # the operator blames the clock
    assert 0.05 < floor.driven("r2", 9) < 0.25 and floor.reason("r2") == "stale"
    floor.mend("r2")
    floor.run(1)
    assert "r2" in driving(floor) and floor.closest() > 0.3


@pytest.mark.parametrize("preset", mostly_swept("tb3", "slow", "amcl"))
def test_robots_with_wrong_clocks_drive_on_in_gusts(preset):
    floor = Floor(fleet(preset, count=3), standing=0)
    floor.clocks_behind = {"r1": 0.6, "r2": 2, "r3": 25}
    for tick in range(300):
        floor.wind = [0.03, 0.035 * math.sin(1.1 * floor.time)]
        if tick == 100:
            floor.enable(True)
        floor.tick()
        assert tick < 105 or len(driving(floor)) == 3
    assert all("clock is wrong" in words for words in floor.complaints().values())


def test_a_slow_sensor_keeps_its_timeout_when_the_simulator_is_reset():
    floor = under_way(fleet(count=2, world={"preset": "tb3", "pose_rate": 1}))
    floor.run(15)
    machine = floor["r1"].agent.machine
    machine.turn_back(starts_again=True)
    for second in range(5):  # time has started again
        machine.sensing.estimator._learn_rate(second)
    assert machine.feed.timeout == pytest.approx(2.5, abs=0.1)


def test_a_pose_from_before_simulated_time_began_sets_no_clock_offset():
    rig = Rig(ONE)
    rig["r1"].machine.feed.hear(odometry(4 * 10**9, [0, 0, 0]), rig.now._replace(ros=0))
    assert report(rig, 10).message == "running"


@pytest.mark.parametrize("offset", [0, 3600])
def test_poses_that_fall_behind_are_stale_whatever_their_clock(offset):
    rig = Rig(ONE)
    report(rig, 100, offset)
    rig.tick(40)
    assert "about 2 s late" in report(rig, 100, offset + 2).message
    assert not np.any(rig["r1"].commands[-100:])
    rig.enable(False)
    rig.enable(True)
    report(rig, 4, offset + 2)
    assert rig["r1"].drives == bool(offset)  # a clock that is wrong anyway may have been paused
    report(rig, 3, offset)
    assert rig["r1"].drives


@pytest.mark.parametrize("offset", [0, 3600, -3600, -0.7, -2])
@pytest.mark.parametrize("growth", [0.3, 0.02])
def test_latency_that_creeps_up_is_noticed_at_the_timeout_whatever_the_clock(offset, growth):
    floor = Floor(fleet(count=2), standing=0)
    floor.clocks_behind = {"r2": offset}
    floor.run(1)
    floor.enable(True)
    floor.run(3)
    latency = 0.05
    while floor["r2"].drives:
        latency += growth / 20
        floor.mend("r2")
        floor.fault("r2", "late", latency)
        floor.tick()
        assert latency < 0.6
    assert latency > 0.4 and floor.reason("r2") == "stale"
    for _ in range(150):  # also as the latency comes to make up for a clock that is ahead
        latency += 0.3 / 20
        floor.mend("r2")
        floor.fault("r2", "late", latency)
        floor.tick()
    assert not np.any(floor["r2"].commands[-145:])


def test_latency_that_grew_behind_a_wrong_clock_is_found_again_after_a_second_try():
    floor = Floor(fleet(count=2), standing=0)
    floor.clocks_behind = {"r2": 3600}
    floor.run(2)
    floor.fault("r2", "late", 2)
    floor.run(4)
    anew(floor)
    assert 0.05 < floor.driven("r2", 10) < 0.25 and "about 2 s late" in floor.complaints()["r2"]


@pytest.mark.parametrize("preset", mostly_swept("tb3", "amcl"))
@pytest.mark.parametrize("turn", [False, True])
def test_while_the_fleet_waits_on_its_route_for_a_stuck_robot_the_others_stand_still(preset, turn):
    route = {"waypoints": [[0, 0], [0, 3]], "speed": 0.15, "turn": turn, "pinned": ["r1"]}
    floor = under_way(fleet(preset, count=3, reference=route), 18 if turn else 8)
    floor.fault("r3", "blocked")
    floor.run(25)
    assert floor.reason("r3") == "not_moving"
    assert not np.any([each.commands[-100:] for each in floor.wired.values()])
