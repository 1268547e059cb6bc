"""Every stop of a live agent, with its deadline in ticks. At 20 Hz a tick is 0.05 s."""

import math

import numpy as np
import pytest

from support.bags import make
from support.rig import Rig, odometry, serialized
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.supervisor.watchdog import CommandWatchdog
from sync_nodes.deploy.plan import watchdog_for

ONE = {
    "rate": 20,
    "agents": 1,
    "plant": {
        "type": "unicycle",
        "external": True,
    },
    "safety": {"motion_tolerance": 0},  # these robots stay where they are
    "reference": {"position": [5, 1], "pinned": ["r1"]},
}
TWO = ONE | {"agents": 2, "formation": "line"}


def driving(data=ONE):
    rig = Rig(data, {f"r{k + 1}": [0, 3 * k, 0] for k in range(data["agents"])})
    rig.tick(5)
    rig.enable(True)
    rig.tick(5)
    assert all(each.drives for each in rig.wired.values())
    return rig


def test_an_agent_passes_through_its_named_states():
    rig = Rig(ONE, {"r1": [0, 0, 0]})
    states = [rig["r1"].agent.statuses(rig.now)[0].values["state"]]
    for step in (lambda: None, lambda: rig.enable(True), rig.poses.clear):
        step()
        rig.tick(20)
        states.append(rig["r1"].agent.statuses(rig.now)[0].values["state"])
    assert states == ["waiting", "disabled", "driving", "stopped"]
    values = rig["r1"].agent.statuses(rig.now)[0].values
    assert (values["state"], values["reason"]) == ("stopped", "stale")


def test_nothing_but_zero_goes_out_before_the_fleet_is_enabled():
    rig = Rig(ONE, {"r1": [0, 0, 0]})
    rig.tick(100)
    assert len(rig["r1"].commands) == 100 and not np.any(rig["r1"].commands)
    rig.enable(True)
    assert rig.ticks_until(lambda: rig["r1"].drives) == 1


def test_disabling_stops_without_waiting_for_a_tick():
    rig = driving()
    rig.enable(False)
    assert not rig["r1"].drives
    rig.enable(True, latched=True)
    rig.tick(50)
    assert not np.any(rig["r1"].commands[-50:]) and rig.reason("r1") == "disabled"


@pytest.mark.parametrize(("timeout", "ticks"), [(None, 10), (0.2, 4), (1.5, 30)])
def test_a_lost_pose_stops_the_robot_at_its_timeout(timeout, ticks):
    rig = driving(ONE | {"plant": ONE["plant"] | {"measurement_timeout": timeout}})
    poses, rig.poses = rig.poses, {}
    assert rig.ticks_until(lambda: not rig["r1"].drives) == ticks
    assert rig.reason("r1") == "stale"
    rig.poses = poses
    assert rig.ticks_until(lambda: rig["r1"].drives) == 2


def test_a_repeated_message_is_no_fresh_pose():
    rig = driving()
    raw, rig.poses = odometry(rig.now.ros, rig.poses["r1"]), {}
    for _ in range(10):
        assert rig["r1"].drives
        rig.tick()
        rig.report("r1", raw)
    assert not rig["r1"].drives


def test_a_pose_goes_stale_while_simulated_time_is_paused():
    rig = driving()
    for seconds, drives in ((0.49, True), (0.51, False)):
        rig["r1"].agent.poll(rig.now._replace(steady=rig.now.steady + seconds))
        assert rig["r1"].drives == drives


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda stamp: odometry(stamp, [math.nan, 0, 0]), "bad_value"),
        (lambda stamp: odometry(stamp, [0, 0, 0])[:30], "bad_value"),
        (lambda stamp: odometry(stamp, [0.45, 0, 0]), "pose_jump"),
        (lambda stamp: odometry(stamp, [0, 0, 1.5]), "pose_jump"),
    ],
)
def test_a_bad_pose_stops_the_robot_without_waiting_for_a_tick(spoil, reason):
    rig = driving()
    rig.report("r1", spoil(rig.now.ros + 10**6))
    assert not rig["r1"].drives and rig.reason("r1") == reason


def test_after_a_jump_only_false_and_then_true_lets_it_drive():
    rig = driving()
    rig.poses["r1"] = [1, 0, 0]
    rig.tick()
    rig.enable(True)
    rig.tick(50)
    assert not np.any(rig["r1"].commands[-50:])
    rig.enable(False)
    rig.enable(True)
    assert rig.ticks_until(lambda: rig["r1"].drives) == 2


def test_a_pose_in_the_robots_own_frame_stops_it_at_the_next_tick():
    rig = driving()
    rig.poses = {}
    rig.report("r1", odometry(rig.now.ros + 10**6, [0, 0, 0], "r1/odom"))
    assert rig.ticks_until(lambda: not rig["r1"].drives) <= 1
    assert rig.reason("r1") == "wrong_frame"


def test_a_base_that_cannot_hear_us_is_not_driven_from_the_next_tick():
    rig = driving()
    rig["r1"].pipeline.unreachable = Stop(Reason.UNREACHABLE, "wrong type")
    assert rig.ticks_until(lambda: not rig["r1"].drives) == 1


def test_a_robot_stops_when_its_last_neighbour_has_been_silent_for_the_timeout():
    rig = driving(TWO | {"links": {"timeout": 0.5}})
    rig["r2"].alive = False
    # A tick to use the last message, and ten of silence.
    assert rig.ticks_until(lambda: not rig["r1"].drives) == 11
    assert rig.reason("r1") == "alone"


def test_a_robot_that_missed_a_false_follows_its_neighbour_within_two_ticks():
    rig = driving(TWO)
    rig["r2"].agent.hear_enable(False, rig.now)
    assert rig.ticks_until(lambda: not rig["r1"].drives) == 2


def test_an_event_stops_the_robot_at_its_tick():
    rig = driving(ONE | {"events": [{"time": 1, "stop": "r1"}]})
    rig.ticks_until(lambda: not rig["r1"].drives)
    assert (rig["r1"].agent.exchange.step, rig.reason("r1")) == (20, "event")


def test_the_run_ends_at_its_last_tick():
    rig = driving(ONE | {"duration": 2})
    rig.ticks_until(lambda: rig["r1"].agent.has_finished)
    assert len(rig["r1"].outputs) == 41


def test_a_generic_plant_is_stopped_when_its_measurement_is_lost():
    plant = {"type": "external", "message_type": "float64"}
    rig = Rig(ONE | {"plant": plant, "reference": {"pinned": "r1"}, "autostart": True})
    for _ in range(5):
        rig.tick()
        rig.report("r1", serialized(make("std_msgs/Float64", 1.0)))
    assert rig.ticks_until(lambda: not rig["r1"].drives) == 10


def test_a_silent_sensor_leaves_the_average_at_its_timeout():
    rig = Rig({"rate": 20, "plant": "average", "agents": {"r1": {"input": {"topic": "heat"}}}})
    rig.report("r1", serialized(make("std_msgs/Float64", 1.0)))
    rig.tick(100)
    assert len(rig["r1"].outputs) == 39  # the 40th tick comes 2 s after the value


def zeros_of(watchdog, commands):
    """The times at which a watchdog sends zero, when it hears `commands` by check number."""
    times = []
    for check in range(100):
        if watchdog.wants_stop(time := check * watchdog.period):
            times.append(time)
            watchdog.hear([0, 0], time)
        if check in commands:
            watchdog.hear(commands[check], time + 1e-6)
    return times


@pytest.mark.parametrize(("rate", "timeout"), [(50, 0.3), (20, 0.3), (2, 1.5)])
def test_the_watchdog_stops_a_base_within_a_fifth_more_than_its_timeout(rate, timeout):
    watchdog = CommandWatchdog(watchdog_for(Rig(ONE | {"rate": rate}).members[0]).timeout)
    times = zeros_of(watchdog, {0: [0, 0.1]})
    assert timeout < times[0] <= 1.2 * timeout + 1e-9
    assert len(times) == 10


def test_the_watchdog_leaves_alone_a_base_that_is_driven_or_was_stopped():
    commands = {check: [0.1, 0] for check in range(0, 50, 4)} | {50: [0, 0]}
    assert zeros_of(CommandWatchdog(0.5), commands) == []
