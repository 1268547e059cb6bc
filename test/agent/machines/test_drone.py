"""Quadrotors on our own simple physics: phases, stops in the air, the watchdog and bad input."""

import sys

import numpy as np
import pytest

import sync_nodes
from support.airfield import Airfield, drones
from sync_nodes import Controller, SyncNodesError
from sync_nodes.agent.flight.autopilot import TwistAutopilot
from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.deploy.plan import Options, plan_run
from sync_nodes.wire.flight import FlightReport, Setpoint
from sync_nodes.wire.scan import Scan

STACKED = [[0, 0, 0], [0, 0, 1.2], [1.5, 0, 0]]
APART = [[0, 0], [-1.2, 0], [1.5, 0]]


def lands(field, *numbers, seconds=8):
    which = list(numbers) or slice(None)
    field.ticks_until(lambda: (field.heights()[which] <= 0).all(), 25 * seconds)
    return field.impact < 0.35


def test_nothing_is_sent_on_the_ground_and_the_last_command_of_a_flight_is_a_descent():
    field = Airfield(drones())
    field.enable(True)
    field.run(2)
    assert not field["r1"].commands and field.phases() == ["on_ground"] * 3
    field.launch().run(3)
    assert field.heights() == pytest.approx([1, 1, 1], abs=0.02)
    assert field.phases() == ["in_formation"] * 3
    field.ask("land")
    assert lands(field)
    field.run(2)
    sent = len(field["r1"].commands)
    field.run(2)
    assert len(field["r1"].commands) == sent and field["r1"].commands[-1][2] == pytest.approx(
        -0.3, abs=0.005
    )
    field.launch().run(1)
    assert field.heights().min() > 0.9


def test_the_time_for_which_a_drone_may_hold_starts_anew_with_each_flight():
    field = Airfield(drones(2, plant={"hold_timeout": 2})).launch()
    field.run(1)
    field.ask("land", "r2")
    assert lands(field)
    field.run(3)
    assert field.launch().heights().min() > 0.9


def test_the_route_and_the_events_wait_until_the_drones_are_up():
    route = {"waypoints": [[0, 0, 1], [3, 0, 1]], "pinned": "r1", "weight": 4}
    field = Airfield(drones(reference=route, events=[{"time": 4, "land": True}]))
    field.enable(True)
    field.run(6)
    assert field["r1"].pipeline.last.goal.reference[0] == pytest.approx(0, abs=0.01)
    field.launch().run(3.5)
    assert (
        field.phases() == ["in_formation"] * 3 and field["r1"].pipeline.last.goal.reference[0] > 0.3
    )
    assert lands(field)


def test_disabled_drones_hold_their_position_in_a_wind_for_as_long_as_it_takes():
    field = Airfield(drones(2, plant={"hold_timeout": 2})).launch(enable=False)
    field.wind = [0.1, -0.1, 0.05]
    field.run(12)
    assert field.phases() == ["holding"] * 2
    assert field.centres[-1] == pytest.approx(field.centres[0] + [0, 0, 1], abs=0.01)


def test_drones_that_lose_the_radio_hold_and_then_land():
    field = Airfield(drones(plant={"hold_timeout": 4})).launch()
    field.cut(field.wired, field.wired)
    field.run(4)
    assert field.phases() == ["holding"] * 3
    assert lands(field)
    field.run(2)
    assert field.message("r1").startswith("has landed by itself: stopped: no neighbour")


@pytest.mark.parametrize("is_enabled", [True, False])
@pytest.mark.parametrize(("fault", "size"), [("mute", 0), ("zeros", 0), ("late", 2), ("jump", 2)])
def test_a_drone_that_loses_its_pose_lands_where_it_is_and_the_others_stay(fault, size, is_enabled):
    field = Airfield(drones()).launch(is_enabled)
    field.wind = [0.1, 0, 0]
    field.run(7)
    before = field.centres[-1]
    field.fault("r2", fault, size)
    assert lands(field, 1)
    assert field.centres[-1] == pytest.approx(before - [[0] * 3, [0, 0, 1], [0] * 3], abs=0.08)


def test_a_brief_gap_in_the_poses_is_no_reason_to_land():
    field = Airfield(drones(2)).launch()
    field.fault("r2", "zeros", seconds=0.5)
    field.run(5)
    assert field.phases() == ["in_formation"] * 2


@pytest.mark.parametrize("is_enabled", [True, False])
def test_a_lost_operator_lands_the_fleet_and_it_does_not_take_off_without_one(is_enabled):
    field = Airfield(drones(2, safety={"operator_timeout": 0.5})).launch(is_enabled)
    field.attends = False
    assert lands(field)
    field.run(2)
    field.ask("take_off")
    field.run(3)
    assert not field.heights().any() and "heartbeat" in field.message("r1")


def test_the_fleet_flies_on_when_its_leader_lands_with_a_low_battery():
    data = drones()
    data["reference"]["velocity"] = [0.2, 0, 0]
    field = Airfield(data).launch()
    field["r1"].machine.autopilot.low_battery = "5% is left"
    assert lands(field, 0)
    field.run(15)
    assert field.heights()[1:] == pytest.approx([1, 1], abs=0.03) and field.centres[-1, 1, 0] > 2
    assert field.reason("r1") == "low_battery" and field.closest() > 0.3


def test_a_take_off_that_is_left_repeating_does_not_launch_the_fleet_again():
    field = Airfield(drones(2)).launch()
    field.ask("land")
    for _ in range(20):
        field.ask("take_off")
        field.run(0.5)
    assert field.phases() == ["on_ground"] * 2


def test_after_a_kill_it_takes_off_only_when_the_operator_has_answered():
    field = Airfield(drones(2)).launch()
    field.ask("kill")
    sent = len(field["r1"].commands)
    assert lands(field)
    field.ask("take_off")
    field.run(3)
    assert len(field["r1"].commands) == sent and field.reason("r1") == "killed"
    field.enable(False)
    field.run(0.2)
    assert field.launch().heights().min() > 0.9


def test_a_drone_that_is_held_away_from_its_slot_is_noticed():
    field = Airfield(drones(2)).launch()
    field.fault("r1", "blocked")
    field["r1"].agent.pipeline.governor.move_slot([1.0, 0.6, 0], 0.0)
    field.ticks_until(lambda: field.reason("r1") in ("not_moving", "blind_landing"), 150)


def test_a_drone_whose_motors_do_not_start_gives_up():
    field = Airfield(drones(2))
    field.fault("r1", "blocked")
    field.enable(True)
    field.ask("take_off")
    field.ticks_until(lambda: field.reason("r1") == "no_lift", 200)
    field.ticks_until(lambda: field.phases()[0] == "on_ground", 300)


@pytest.mark.parametrize("trouble", ["land", "dies", "blind"])
def test_a_drone_gets_out_from_under_one_that_comes_down(trouble):
    field = Airfield(drones(offsets=STACKED, starts=APART)).launch()
    field.run(8)
    assert field.centres[-1] == pytest.approx(np.add(STACKED, [0, 0, 1]), abs=0.03)
    if trouble == "land":
        field.ask("land")
    elif trouble == "dies":
        field["r2"].alive = False
    else:
        field.fault("r2", "mute")
    assert lands(field, 1, seconds=14) and field.closest() > 0.3


def test_a_drone_does_not_pass_through_anothers_downwash():
    slots = [[1, 0, 0], [-1, 0, 0.4]]
    field = Airfield(drones(offsets=slots, starts=[[-1, 0], [1, 0.01]])).launch()
    field.run(12)
    apart = field.centres[:, 0] - field.centres[:, 1]
    assert np.linalg.norm(apart * [1, 1, 0.4], axis=1).min() > 0.3
    assert field.centres[-1] == pytest.approx(np.add(slots, [0, 0, 1]), abs=0.03)


def test_a_fence_above_the_floor_keeps_no_drone_from_taking_off_or_landing():
    fence = {"min": [-2, -2, 0.5], "max": [2, 2, 2]}
    field = Airfield(drones(2, safety={"fence": fence})).launch()
    field.ask("land")
    assert lands(field)


def test_a_simulation_takes_off_by_itself_and_scores_only_the_flight():
    data = drones(duration=14, events=[{"time": 5, "land": True}], reference={"pinned": "r1"})
    data["plant"] |= {"external": True, "autopilot": "mavros"}
    result = sync_nodes.simulate(data)
    assert result.outputs[:, :, 2].max() == pytest.approx(1, abs=0.05)
    assert result.summary["reference_error"]["final"] < 0.01 and not result.summary["warnings"]
    assert "height (m)" in [axis.get_ylabel() for axis in sync_nodes.plot(result).axes]
    assert "ended in formation with no stop" in str(sync_nodes.check(data))


def test_a_slow_simulator_does_not_make_the_watchdog_land_a_healthy_drone():
    sent = []
    watchdog = FlightWatchdog(TwistAutopilot(sent.append, 0.3), 0.3, 0.3)
    watchdog.hear(FlightReport(True, 0.0, Setpoint(ZERO, Vector.of(0j, 1), 0.0), 1.0), 0.0)
    for steady in np.arange(0, 5, 0.05):
        watchdog.step(steady, steady / 10)
        assert bool(sent) == (steady > 3.01) or 2.9 < steady < 3.1


@pytest.mark.parametrize("autopilot", ["crazyswarm2", "mavros"])
def test_a_missing_message_package_is_named(autopilot, monkeypatch, tmp_path):
    package = {"crazyswarm2": "crazyflie_interfaces", "mavros": "mavros_msgs"}[autopilot]
    monkeypatch.setitem(sys.modules, package, None)
    scenario = sync_nodes.Scenario(drones(plant={"external": True, "autopilot": autopilot}))
    with pytest.raises(SyncNodesError, match=package):
        plan_run(scenario, Options(tmp_path / "out"))


def test_a_controller_flies_and_lands_before_its_run_ends():
    time, position = [100.0], np.zeros(3)
    data = drones(1, duration=6) | {"world": None, "avoidance": None}
    agent, heights = Controller(data, "r1", lambda: time[0]), []
    for step in range(600):
        time[0] += 0.04
        agent.measure([*position, 0.0])
        if step == 260:
            assert agent.status()["flight"] == "on_ground" and not position.any()
            agent.take_off()
        command, _ = agent.step()
        position = np.maximum(position + 0.04 * np.array(command[:3]), [-9, -9, 0])
        heights.append(position[2])
    assert max(heights) == pytest.approx(1, abs=0.05) and not any(command) and not heights[-1]


def test_a_controller_of_a_drone_refuses_applied_commands():
    agent = Controller(drones(1) | {"world": None, "avoidance": None}, "r1")
    with pytest.raises(SyncNodesError, match="not for a quadrotor"):
        agent.applied([0, 0, 0, 0])


class BeforeAWall(Airfield):
    """Each drone's lidar sees an endless wall at x = 2."""

    def before_agents(self):
        super().before_agents()
        bearings = np.radians(np.arange(360))
        for each, (x, *_) in zip(self.wired.values(), self.centres[-1], strict=True):
            ranges = np.where(np.cos(bearings) > 0.1, (2 - x) / np.cos(bearings), np.inf)
            scan = Scan(self.now.ros, "", 0.0, bearings[1], ranges)
            each.machine.sensing.scans.take_scan(scan, self.now)


def test_a_drone_before_a_wall_stops_the_reference_so_that_the_formation_keeps_its_shape():
    data = drones(offsets=[[0, 0, 0], [-1, 0.5, 0]], obstacles={"radius": 0.1})
    data["reference"] |= {"velocity": [0.3, 0, 0], "max_lead": 1}
    field = BeforeAWall(data).launch()
    field.run(15)
    first, second = field.centres[-1, :, :3]
    assert field.reason("r1") == "obstacle" and field.centres[:, :, 0].max() < 1.9
    assert first - second == pytest.approx([1, -0.5, 0], abs=0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reference": {"position": [0, 0, 0], "pinned": "r1"}}, "near the floor"),
        ({"offsets": STACKED, "starts": APART}, "above another"),
        ({"offsets": [[0, 0, 0], [0.6, 0, 0]]}, "leave 0.1 m for the drift"),
        ({"plant": {"external": True}}, "operator_timeout"),
    ],
)
def test_check_warns_of_what_is_unsafe_in_the_air(changes, words):
    assert words in str(sync_nodes.check(drones(**changes), margin=False))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plant": {"autopilot": "mavros", "command_topic": "cmd_vel"}}, "setpoint_raw/local"),
        ({"plant": {"autopilot": "mavros", "command_frame": "body"}}, "for autopilot: twist"),
        ({"plant": {"takeoff_height": -1}}, "above the floor"),
        ({"plant": {"zero_timeout": 1}}, "does not apply to a quadrotor"),
        ({"plant": {"vertical_speed": 1}}, "must not exceed max_speed"),
        ({"plant": {"type": "holonomic", "dimension": 3}, "air": [1, 0, 0]}, "needs plant.type"),
        ({"world": {"wind": [1, 0, 0]}}, "needs world.simulator: rotorpy"),
        ({"world": {"simulator": "irsim"}}, "planar"),
    ],
)
def test_settings_that_cannot_fly_are_refused(changes, words):
    with pytest.raises(SyncNodesError, match=words):
        sync_nodes.Scenario(drones(**changes))


@pytest.mark.parametrize("fault", ["kill", "jump"])
def test_a_fault_of_a_disabled_drone_stays_until_the_operator_answers_it_on_the_ground(fault):
    field = Airfield(drones(2)).launch(enable=False)
    if fault == "kill":
        field.ask("kill", "r1")
    else:
        field.fault("r1", "jump", 2, seconds=1)
        field.run(0.5)
        field.enable(True)  # too early
        field.enable(False)
    field.ticks_until(lambda: field.phases()[0] == "on_ground")
    field.run(4)
    field.ask("take_off")
    field.run(1)
    field.enable(True)  # the request came before this answer
    field.run(3)
    assert field.phases()[0] == "on_ground" and field.reason("r1") == "on_ground"
    assert field.launch().heights().min() > 0.9
