"""Formations of robots with lag, latency and noise, judged by their true centres."""

import numpy as np
import pytest

import sync_nodes
from support.continuous import solve
from support.fleets import final, mostly_swept, seen, simulated, swing
from support.floor import Floor, ring, with_usual_gains
from support.release import released_scenario
from sync_nodes.control.dead_reckoning import DeadReckoning, Pose, Twist
from sync_nodes.control.estimator import PoseEstimator
from sync_nodes.scenario.expansion import agent_settings
from sync_nodes.scenario.formations import slots
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.wire.cdr import Reading

SLOTS = slots("circle", 5, 1.0)
AT_REST = {"position": [0, 0], "pinned": ["r1"]}
JOYSTICK = {"topic": "cmd_vel", "message_type": "twist", "pinned": ["r1"]}
BARS = {"tb3": (0.01, 0.02, 5), "slow": (0.02, 0.02, 5), "amcl": (0.04, 0.04, 10)}


def off_formation(centres, offsets=SLOTS):
    aligned = centres[..., :2] - offsets
    return np.linalg.norm(aligned - aligned.mean(axis=1, keepdims=True), axis=2).max()


@pytest.mark.parametrize("wrong", mostly_swept(0.7, 1.3))
@pytest.mark.parametrize("preset", BARS)
def test_a_moving_formation_is_calm_and_exact_30_s_after_a_scattered_start(preset, wrong):
    result = simulated(ring(preset, wrong, spread=0.3, seed=round(10 * wrong)))
    centres, (moving, _, degrees) = seen(result, 30)[0], BARS[preset]
    assert off_formation(centres) < moving and swing(result, 30) < degrees
    assert (centres[-1] - centres[0]).mean(axis=0) / 10 == pytest.approx([0.1, 0], abs=0.002)
    assert final(result, "centre_error") < moving and not result.summary["robots"]["stops"]


@pytest.mark.parametrize("wrong", mostly_swept(0.7, 1.3))
@pytest.mark.parametrize("preset", mostly_swept(*BARS, quick=["amcl"]))
def test_a_formation_at_rest_parks(preset, wrong):
    result = simulated(ring(preset, wrong, spread=0.3, seed=round(10 * wrong), reference=AT_REST))
    assert np.linalg.norm(seen(result, 30)[0] - SLOTS, axis=2).max() < BARS[preset][1]
    assert not result._robots.commands[result.time >= 30].any()
    assert result.summary["robots"]["parked"] == result.agents


@pytest.mark.parametrize("velocity", [[0, 0], [0, 0.1]])
@pytest.mark.parametrize(
    "world", mostly_swept("slow", "tb3", "amcl", {"preset": "ideal", "pose_delay": 0.1})
)
def test_the_released_turtlebot_file_no_longer_swings(world, velocity):
    changes = {"world": world, "duration": 40, "reference.velocity": velocity}
    result = simulated(sync_nodes.load(released_scenario("0.1.0", "turtlebot3_jazzy"), changes))
    assert swing(result, 30) < 10 and final(result) < 0.04


@pytest.mark.sweep
def test_the_shipped_robots_hold_their_centres_in_gusts_and_proportional_gain_alone_does_not():
    scenario = sync_nodes.load("formation_wind", {"duration": 60})
    result = simulated(scenario)
    assert final(result, "centre_error") < 0.01 and result.summary["robots"]["oscillation"] is None
    assert final(simulated(scenario.replace({"controller.internal": 0})), "centre_error") > 0.04


@pytest.mark.parametrize("world", mostly_swept("tb3", "amcl"))
def test_the_shipped_robots_swap_places_and_park(world):
    summary = simulated(sync_nodes.load("formation_swap", {"world": world})).summary
    assert summary["robots"]["closest"]["distance"] > 0.3
    assert summary["centre_error"]["final"] < 0.04 and len(summary["robots"]["parked"]) == 6


def test_a_parked_robot_that_is_shoved_returns_and_parks_again():
    shove = {"steps": [{"time": 10, "size": [0, 0.2]}, {"time": 10.5, "size": [0, -0.2]}]}
    data = with_usual_gains(ring(reference=AT_REST, duration=30))
    data["agents"]["r3"]["disturbance"] = shove
    result = simulated(data)
    assert 10 < result.time[result._robots.commands.any(axis=(1, 2))][0] < 10.5
    assert off_formation(seen(result, 10)[0]) > 0.05 > 0.02 > off_formation(seen(result, 28)[0])
    assert len(result.summary["robots"]["parked"]) == 5


@pytest.mark.parametrize("wind", [0.015, 0.06])
def test_in_a_steady_wind_a_robot_holds_its_place_instead_of_parking(wind):
    data = ring(count=2, reference=AT_REST, duration=90, disturbance={"constant": [0, wind]})
    result = simulated(with_usual_gains(data))
    error = np.linalg.norm(seen(result, 45)[0] - slots("circle", 2, 1.0), axis=2)
    assert error.max() < 0.035 and np.median(error) < 0.003


@pytest.mark.parametrize("hold", ["centre", "look_ahead"])
def test_a_base_that_refuses_to_back_up_is_never_asked_to(hold):
    plant = {"reverse": False, "hold": hold}
    reference = {"position": [-0.6, 0], "pinned": ["r1"]}
    data = ring(
        yaw=0, plant=plant, reference=reference, world={"preset": "tb3", "max_reverse": 0.02}
    )
    result = simulated(with_usual_gains(data))
    assert result._robots.commands[..., 0].min() == 0 and final(result, "reference_error") < 0.02


def test_a_mixed_fleet_keeps_to_each_robots_limits_and_to_the_slowest_ones_pace():
    data = ring(spread=0.2, reference={"velocity": [0.15, 0], "pinned": ["r1"]})
    data["agents"]["r3"] |= {"max_speed": 0.1, "max_acceleration": 0.2, "lag": 0.3, "world": "slow"}
    result = simulated(data)
    speed, centres = result._robots.commands[..., 0], seen(result, 30)[0]
    assert speed[:, 2].max() <= 0.1 + 1e-12 < 0.15 < speed.max()
    assert np.diff(speed[:, 2]).max() <= 0.2 / 20 + 1e-12
    assert off_formation(centres) < 0.01
    assert (centres[-1] - centres[0])[:, 0] / 10 == pytest.approx(0.09, abs=0.002)


def test_an_ideal_robot_may_also_be_held_by_its_centre():
    data = ring(spread=0.3, wrong=0, world=None)
    assert off_formation(seen(simulated(data), 30)[0]) < 1e-4


def test_drones_with_lag_fly_in_formation():
    plant = {"type": "holonomic", "dimension": 3, "max_speed": 1}
    data = {"agents": 4, "duration": 30, "rate": 20, "formation": "line", "plant": plant}
    data |= {"world": "slow", "controller": {"gains": "auto"}, "disturbance": {"random": 0.1}}
    data["reference"] = {"position": [0, 0, 1], "velocity": [0.3, 0, 0.1], "pinned": ["r2"]}
    result = simulated(data)
    assert final(result, "centre_error") < 0.01 and final(result, "reference_error") < 0.01


# The shared reference.


@pytest.mark.parametrize("wrong", [0.7, 1.3])
def test_robots_stop_soon_after_the_joystick_is_released(wrong):
    floor = Floor(with_usual_gains(ring(wrong=wrong, reference=JOYSTICK)))
    floor.enable(True)
    floor.stick = (0.0, 0.15)
    floor.run(15)
    assert floor.driven("r3", 1) == pytest.approx(0.15, abs=0.003)
    floor.stick, start = (0.0, 0.0), len(floor.paths) - 1
    floor.run(12)
    assert np.linalg.norm(np.diff(floor.centres[start:], axis=0), axis=2).sum(axis=0).max() < 0.15
    assert off_formation(floor.centres[-1:]) < 0.02 and not any(
        e.drives for e in floor.wired.values()
    )


@pytest.mark.parametrize("robot", ["r1", "r3"])
@pytest.mark.parametrize("tolerance", [None, 0])
def test_the_reference_waits_for_a_blocked_robot(robot, tolerance):
    faults = [{"type": "blocked", "robot": robot, "time": 10}]
    data = ring(yaw=0, faults=faults, duration=25, safety={"motion_tolerance": tolerance})
    result, i = simulated(with_usual_gains(data)), int(robot[1]) - 1
    lead = np.linalg.norm(result._target + SLOTS[i] - seen(result)[0][:, i], axis=1)
    assert 0.15 < lead.max() < 0.3


def test_a_distant_goal_is_approached_within_the_fleets_limits():
    floor = Floor(with_usual_gains(ring(reference={"topic": "goal", "pinned": ["r1", "r3"]})))
    floor.enable(True)
    references = []
    for _ in range(500):
        for name in ("r1", "r3"):
            floor[name].pipeline.reference.feed.take(
                Reading(0, b"", (1.5, 1, 0, 0, 0, 0, 1)), floor.now
            )
        floor.tick()
        references.append(floor["r3"].pipeline.last.goal.reference)
    assert floor["r3"].pipeline.governor.sharing.candidate.leads  # the others extrapolate
    velocity = np.diff(references[5:], axis=0) * 20
    assert np.linalg.norm(velocity, axis=1).max() <= 0.2
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=1).max() * 20 <= 0.55
    assert np.abs(floor.centres[-1, :, :2] - SLOTS - [1.5, 1]).max() < 0.02
    assert off_formation(floor.centres) < 0.15


def test_a_goal_that_keeps_moving_is_followed_without_trailing():
    floor = Floor(
        with_usual_gains(ring(count=2, yaw=0, reference={"topic": "goal", "pinned": "r1"}))
    )
    floor.enable(True)
    for k in range(200):
        floor["r1"].pipeline.reference.feed.take(
            Reading(0, b"", (0.01 * k, 0, 0, 0, 0, 0, 1)), floor.now
        )
        floor.tick(2)
    assert floor.centres[-1, :, 0].mean() == pytest.approx(2.0, abs=0.02)


@pytest.mark.parametrize("network", mostly_swept({"loss": 0.3, "jitter": 0.08}, {}))
def test_another_pinned_robot_takes_over_the_reference_and_the_first_comes_back_to_it(network):
    events = [
        {"time": t + k, kind: name}
        for k, name in ((0, "r1"), (12, "r3"))
        for t, kind in ((8, "stop"), (11, "start"))
    ]
    reference = {"velocity": [0.1, 0], "pinned": ["r1", "r3"]}
    data = ring(yaw=0, events=events, network=network, reference=reference, duration=50)
    result = simulated(with_usual_gains(data))
    centres = seen(result, 40)[0]
    assert off_formation(centres) < 0.01 and (centres[-1] - centres[0])[:, 0] == pytest.approx(
        1, abs=0.02
    )
    assert (
        np.diff(seen(result)[0][:, 4, 0]).min() > -0.005
    )  # no one is called back to an old reference


# The parts.


def base_in(world, **plant):
    data = {"agents": 1, "rate": 20, "plant": {"type": "unicycle", **plant}, "world": world}
    return SimulatedBase(agent_settings(sync_nodes.Scenario(data))[0], Pose(), 0.0)


def test_a_simulated_base_solves_the_equations_of_lag_delay_and_acceleration():
    base = base_in(
        {"lag": 0.2, "command_delay": 0.07, "max_acceleration": 0.4, "max_turn_acceleration": 3}
    )
    base.command([0.2, 0, 0, 1.0])
    list(base.run_until(2.0, [0.01, -0.02]))

    def derivative(t, state):
        _, _, yaw, speed, turn = state
        change = np.clip(
            (np.array([0.2, 1.0]) * (t > 0.07) - state[3:]) / 0.2, [-0.4, -3], [0.4, 3]
        )
        return [speed * np.cos(yaw) + 0.01, speed * np.sin(yaw) - 0.02, turn, *change]

    expected = solve(derivative, [0] * 5, [0, 2.0])[-1, :3]
    assert [base.pose.xy.real, base.pose.xy.imag, base.pose.yaw] == pytest.approx(
        expected, abs=1e-3
    )


def test_a_simulated_base_has_its_pose_rate_latency_noise_and_dead_band():
    base = base_in({"pose_rate": 10, "pose_delay": 0.12, "pose_noise": 0.02, "dead_band": 0.01})
    base.command([0.009, 0, 0, 0])
    arrival, stamp, poses = zip(*base.run_until(100.0, [0, 0]), strict=True)
    assert np.diff(stamp) == pytest.approx(0.1) and np.subtract(arrival, stamp) == pytest.approx(
        0.12
    )
    assert np.std([pose.xy.real for pose in poses]) == pytest.approx(0.02, rel=0.1)
    assert base.pose == Pose()


@pytest.mark.parametrize("age", [0.0, 0.1, 0.4])
def test_the_estimate_is_of_now_however_old_the_poses_are(age):
    def derivative(t, state):
        _, _, yaw, speed, turn = state
        command = (
            np.sin(np.floor((t - 0.05) * 20) / 20 * np.array([1.3, 2.1])) * [0.2, 1.5] * (t > 0.05)
        )
        return [speed * np.cos(yaw) + 0.02, speed * np.sin(yaw), turn, *(command - state[3:]) / 0.2]

    time = np.arange(161) / 20
    truth = solve(derivative, [1, 2, 3, 0, 0], time, 1e-8)
    estimator, late = PoseEstimator(DeadReckoning(0.2, 0.05), 0.5, 2), round(age * 20)
    for k, now in enumerate(time):
        if k >= late:
            x, y, yaw = truth[k - late, :3]
            estimator.add(time[k - late], Pose(complex(x, y), 0, np.angle(np.exp(1j * yaw))))
        estimator.model.send(now, Twist(0.2 * np.sin(1.3 * now), 0, 1.5 * np.sin(2.1 * now)))
    xy, _, yaw = estimator.at(time[-1])
    assert [xy.real, xy.imag, np.cos(yaw)] == pytest.approx(
        [*truth[-1, :2], np.cos(truth[-1, 2])], abs=3e-4
    )
