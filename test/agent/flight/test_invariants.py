"""Particular orders of commands and faults, on drones that share no code with the agent."""

import cmath
import math

import numpy as np
import pytest

import sync_nodes
from support.airfield import GAINS, drones
from support.drone_bodies import Body
from support.fleets import mostly_swept
from support.flight_hall import Hall
from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.agent.flight.watchdog import FlightWatchdog
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.wire.flight import FlightReport, Setpoint

pytestmark = pytest.mark.safety


def hall_of(offsets, starts=None, floors=None, bodies=None, noise=0.001, **changes):
    bodies = bodies or [Body(start[:2]) for start in starts or offsets]
    data = {
        "rate": 25,
        "agents": {f"r{k + 1}": {"offset": offset} for k, offset in enumerate(offsets)},
        "controller": GAINS,
        "reference": {"pinned": "r1", "weight": 4},
        "avoidance": {"distance": 0.3},
    } | changes
    data["plant"] = {"type": "quadrotor", "lag": 0.08, "command_delay": 0.1} | data.get("plant", {})
    hall = Hall(data, bodies, floors, noise)
    hall.run(1)
    return hall


def launch(hall, *names, seconds=9):
    hall.ask("enable")
    hall.ask("take_off", *names)
    hall.run(seconds)
    return hall


def lands(hall, name, seconds=20):
    """It comes down gently, and its motors run until it is down."""
    each = hall[name]
    assert hall.run(seconds, until=lambda: not each.body.is_powered)
    return each.height == 0 and each.body.impact < 0.5


@pytest.mark.parametrize("delay", mostly_swept(0.6, 0, 0.08))
def test_no_one_flies_over_a_drone_that_loses_its_radio_in_its_take_off(delay):
    reference = {"pinned": "r1", "weight": 4, "waypoints": [[0, 0, 2], [4, 0, 2]]}
    offsets, starts = [[0, 0, 0], [0, 1.5, 0], [0, -1.5, 0]], [[0, 0], [0, 1.5], [2.5, 0.01]]
    hall = hall_of(offsets, starts, reference=reference, plant={"takeoff_height": 2})
    hall.ask("take_off", "r1", "r2")
    hall.run(8)
    hall.ask("take_off", "r3")
    hall.run(delay)
    hall.cut(["r3"], ["r1", "r2"])
    launch(hall, "r1", seconds=25)
    assert hall.closest > 0.3 and hall["r1"].body.position[0] > 3.5
    assert (hall["r3"].height > 1.9) == (delay > 0)  # it climbs only once the others know


@pytest.mark.parametrize("name", ["", "r2"])
@pytest.mark.parametrize("trouble", mostly_swept("battery", "dies", "restarts"))
def test_a_drone_in_the_air_cannot_be_cleared(trouble, name):
    offsets, starts = [[0, 0, 0], [0, 0, 1.2], [1.5, 0, 0]], [[0, 0], [-1.2, 0], [1.5, 0]]
    hall = launch(hall_of(offsets, starts), seconds=14)
    assert hall["r2"].body.position == pytest.approx([0, 0, 2.2], abs=0.05)
    hall["r2"].drone.autopilot.low_battery = "5% is left"
    hall["r2"].wired.alive = trouble == "battery"
    if trouble == "restarts":
        hall["r2"].start()
    for _ in range(12):
        hall.run(0.5)
        hall.clear(name)
        assert not hall["r1"].agent.pipeline.neighbours.rows[0].is_cleared
    assert lands(hall, "r2") and hall.closest > 0.3


def test_a_silent_drone_can_be_cleared_once_it_must_have_landed():
    hall = launch(hall_of([[0, 0, 0], [1.2, 0, 0], [0, 1.2, 0]], plant={"hold_timeout": 2}))
    hall["r2"].wired.alive = False
    hall.run(12)
    hall.clear("")
    assert hall["r1"].agent.pipeline.neighbours.rows[0].is_cleared and not hall["r2"].height


def test_a_take_off_that_waited_while_the_agent_was_frozen_is_dropped():
    hall = hall_of([[0, 0, 0]])
    hall["r1"].frozen_until = hall.time + 5
    hall.ask("take_off")
    assert not hall.run(10, until=lambda: hall["r1"].body.is_powered)


@pytest.mark.parametrize("fault", [None, "frozen"])
def test_a_restarted_agent_does_not_take_off_while_its_watchdog_lands_the_drone(fault):
    hall = launch(hall_of([[0, 0, 0]], plant={"takeoff_height": 2}))
    hall["r1"].fault = fault
    hall["r1"].start()
    hall.run(0.1)
    hall.ask("take_off")
    assert lands(hall, "r1") and hall.phases() == ["on_ground"]


@pytest.mark.parametrize("begins", ["before", "after"])
@pytest.mark.parametrize(("fault", "speed"), [(None, 0.1), (None, 0.22), ("mute", 0.1)])
def test_the_watchdog_lands_it_in_an_updraught(fault, speed, begins):
    hall = launch(hall_of([[0, 0, 0]]))
    hall["r1"].body.drift[2] = speed
    hall.run(20 * (begins == "before"))
    hall["r1"].wired.alive, hall["r1"].fault = False, fault
    assert lands(hall, "r1")


@pytest.mark.parametrize("ending", ["land", "dies", "mute"])
@pytest.mark.parametrize(
    ("floors", "has_origins"), [([-3, -3], False), ([1.7, 1.7], False), ([-3, 1.7], True)]
)
def test_heights_count_from_where_the_drone_stood(floors, has_origins, ending):
    agents = {f"r{k + 1}": {"offset": [1.5 * k, 0, 0]} for k in (0, 1)}
    for own in agents.values() if has_origins else ():
        own["odom_origin"] = [own["offset"][0], 0, 1]
    hall = hall_of([[0, 0], [1.5, 0]], floors=floors, agents=agents, plant={"takeoff_height": 2})
    heights = []
    hall.on_tick = lambda: heights.append([hall[name].height for name in agents])
    launch(hall, seconds=12)
    assert hall.phases() == ["in_formation"] * 2
    assert [*heights[-1], np.max(heights)] == pytest.approx([2] * 3, abs=0.05)
    hall.ask("land") if ending == "land" else None
    hall["r2"].wired.alive, hall["r2"].fault = ending != "dies", ending
    assert lands(hall, "r2")


def turned(yaw, breeze):
    """It takes velocities in its own frame."""
    body = Body((0, 0), yaw)
    body.mixes, body.drift[0] = cmath.rect(1, yaw), breeze
    return body


def route():
    return {"pinned": "r1", "weight": 4, "waypoints": [[0, 0, 1], [4, 0, 1]]}


@pytest.mark.parametrize("ending", ["land", "dies"])
def test_a_drone_that_takes_its_own_frame_flies_at_any_yaw(ending):
    plant = {"command_frame": "body"}
    hall = launch(
        hall_of([[0, 0, 0]], bodies=[turned(2, 0.08)], reference=route(), plant=plant), seconds=22
    )
    hall.ask("land") if ending == "land" else None
    hall["r1"].wired.alive = ending != "dies"
    assert lands(hall, "r1") and hall["r1"].body.position == pytest.approx([4, 0, 0], abs=0.06)


@pytest.mark.parametrize(("breeze", "noise"), [(0, 0), (0, 0.001), (0.04, 0.001)])
@pytest.mark.parametrize("max_speed", [0.5, 1.0])
@pytest.mark.parametrize("degrees", [75, 90, -120, 180])
def test_told_the_wrong_frame_it_lands_within_a_metre(degrees, max_speed, breeze, noise):
    body, plant = turned(math.radians(degrees), breeze), {"max_speed": max_speed}
    hall = hall_of([[0, 0, 0]], bodies=[body], noise=noise, reference=route(), plant=plant)
    distances = []
    hall.on_tick = lambda: distances.append(math.hypot(*body.position[:2]))
    assert lands(launch(hall, seconds=1), "r1", 30) and max(distances) < 1
    assert hall["r1"].status.values["reason"] in ("wrong_way", "not_moving")


def test_a_drone_that_is_held_sideways_sends_no_correction_once_it_lands():
    body = turned(0, 0)
    body.mixes = 0
    hall = launch(hall_of([[0, 0, 0]], bodies=[body], reference=route()), seconds=1)
    assert hall.run(20, until=lambda: hall.phases() == ["landing"])
    hall.run(1)
    body.mixes = 1
    assert lands(hall, "r1") and math.hypot(*body.position[:2]) < 0.1


def test_a_pose_that_freezes_in_a_calm_hover_is_noticed_at_once():
    hall = launch(hall_of([[0, 0, 0]]))
    hall["r1"].fault = "frozen"
    assert hall.run(0.4, until=lambda: hall.phases() == ["landing"]) and lands(hall, "r1")


def test_under_a_low_ceiling_it_gives_up_and_names_the_height():
    hall = launch(hall_of([[0, 0, 0]], bodies=[Body((0, 0), ceiling=0.9)]), seconds=1)
    assert lands(hall, "r1") and "takeoff_height" in hall["r1"].status.message


def test_a_fence_at_the_take_off_height_lowers_the_take_off():
    fence = {"min": [-2, -2, 0], "max": [2, 2, 1]}
    data = drones(2, duration=16, safety={"fence": fence}, events=[{"time": 4, "land": True}])
    data["reference"]["position"] = [0, 0, 0.88]
    heights = sync_nodes.simulate(data).outputs[:, :, 2]
    assert 0.85 < heights.max() < 0.95 and heights[-1].max() < 0.01


def test_a_fence_that_leaves_no_room_refuses_the_take_off():
    fence = {"min": [-2, -2, 0], "max": [2, 2, 1.8]}
    hall = launch(hall_of([[0, 0, 0]], floors=[1.7], safety={"fence": fence}), seconds=3)
    assert not hall["r1"].height and "takeoff_height" in hall["r1"].status.message


ORIGIN = {"agents": {"r1": {"offset": [0, 0, 0], "odom_origin": [0, 0, 0]}}}


def repeat_take_off(hall, times):
    for _ in range(times):
        hall.ask("take_off")
        hall.run(1)


def test_a_publisher_that_repeats_the_take_off_launches_nothing_after_the_acknowledgement():
    hall = hall_of([[0, 0, 0]])
    hall.ask("enable")
    repeat_take_off(hall, 6)
    for command in ("kill", "disable", "enable"):
        hall.ask(command)
        repeat_take_off(hall, 4)
    assert hall["r1"].height == 0 and "repeated" in hall["r1"].drone.warning()
    hall.run(1)
    repeat_take_off(hall, 4)
    assert hall["r1"].height > 0.3


def test_a_take_off_during_the_landing_says_why_it_was_dropped():
    hall = launch(hall_of([[0, 0, 0]]))
    hall.ask("land")
    hall.run(1)
    hall.ask("take_off")
    hall.run(10)
    assert hall["r1"].height == 0 and "still landing" in hall["r1"].drone.warning()


@pytest.mark.parametrize("drift", [-0.6, 0.6])
def test_an_estimate_that_has_drifted_in_height_gives_no_jump_at_the_touchdown(drift):
    hall = launch(hall_of([[0, 0, 0]], **ORIGIN))
    for _ in range(200):
        hall["r1"].floor += drift / 200
        hall.run(0.08)
    hall.ask("land")
    hall.run(14)
    assert hall["r1"].height == 0
    assert launch(hall)["r1"].height == pytest.approx(1, abs=0.05)


def test_with_an_origin_a_jump_in_height_on_the_ground_is_still_a_fault():
    hall = hall_of([[0, 0, 0]], **ORIGIN)
    hall["r1"].fault, hall["r1"].jump = "jump", (0, 0, 2)
    hall.run(6)
    hall.ask("take_off")
    hall.run(5)
    assert hall["r1"].height == 0 and "jumped" in hall["r1"].drone.warning()


def test_the_watchdog_follows_a_position_loop_down_from_a_table():
    class PositionLoop(Autopilot):
        z, stopped_at = 1.5, None

        def fly(self, setpoint):
            self.z = max(setpoint.position.z, 0.0)

        def land(self, height, seconds):
            self.stopped_at = self.z

        def kill(self):
            raise AssertionError

    drone, hover = PositionLoop(), Setpoint(ZERO, Vector.of(0j, 1.5), 0.0, ZERO)
    watchdog = FlightWatchdog(drone, 0.3, 0.3)
    watchdog.hear(FlightReport(True, 1.0, hover, 0.5, 0.0, 0.001, True), 0.0)
    for tick in range(400):
        watchdog.see(drone.z)
        watchdog.step(tick / 20, tick / 20)
    assert drone.stopped_at == 0


def test_check_keeps_the_height_that_it_chooses_under_a_fence_and_warns_of_a_hard_touchdown():
    data = {"agents": 2, "formation": "line", "reference": {"pinned": "r1"}}
    data["plant"] = {"type": "quadrotor", "vertical_speed": 1, "max_speed": 1}
    data["controller"] = {"law": "observer"}
    data["safety"] = {"fence": {"min": [-3, -3, 0], "max": [3, 3, 0.8]}}
    report = sync_nodes.check(data, margin=False)
    assert report.chosen["reference.position"][2] == pytest.approx(0.7)
    assert report.verdict != "cannot work" and "touch down at 1 m/s" in str(report.findings)
