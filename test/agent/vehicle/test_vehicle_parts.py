"""The stages of a robot's pipeline, each alone."""

import cmath
import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import linprog, nnls

import sync_nodes
from support.floor import Floor, ring
from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.inputs.estimator import Estimate, Sample
from sync_nodes.agent.reference.leader import PRECEDENCE
from sync_nodes.agent.vehicle.motion_monitor import MotionMonitor
from sync_nodes.agent.vehicle.safety_filter import SafetyFilter
from sync_nodes.control.barrier import Constraint, nearest_safe
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.linear import zero_order_hold
from sync_nodes.plants.vehicles.base import Response
from sync_nodes.wire.state import ReferenceSample


def vehicle(kind="unicycle", **keys):
    return sync_nodes.Scenario({"agents": 1, "plant": {"type": kind, **keys}}).plant


def random_constraints(rng, size, most):
    normals = rng.normal(size=(rng.integers(1, 7), size))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    least = rng.uniform(-0.6, most, len(normals))
    return (
        normals,
        least,
        [Constraint(Vector(n), b) for n, b in zip(normals.tolist(), least, strict=True)],
    )


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_nearest_safe_velocity_meets_the_conditions_of_optimality(size):
    rng, infeasible = np.random.default_rng(size), 0
    for _ in range(150):
        (normals, least, constraints), wanted = (
            random_constraints(rng, size, 0.3),
            rng.normal(size=size),
        )
        program = linprog(np.zeros(size), -normals, -least, bounds=(None, None), method="highs")
        if not program.success:
            least, infeasible = np.minimum(least, 0), infeasible + 1
        found = np.array(nearest_safe(Vector(wanted.tolist()), constraints))
        slack = normals @ found - least
        active = np.vstack([normals[slack < 1e-8], np.zeros(size)])
        assert slack.min() > -1e-9 and nnls(active.T, found - wanted)[1] < 1e-8
    assert infeasible


@pytest.mark.parametrize("keys", [{}, {"kind": "holonomic"}, {"kind": "holonomic", "dimension": 3}])
def test_the_filter_keeps_to_constraints_and_limits_in_the_vehicles_own_inputs(keys):
    rng, robot, eased = np.random.default_rng(0), vehicle(max_speed=0.5, **keys), 0
    size, axes = len(robot.channels), np.isin(range(3), list(robot.drive_axes))

    def twist(most):
        x, y, z = rng.uniform(-most, most, 3) * axes
        return Twist(complex(x, y), z, rng.uniform(-2, 2))

    def shared(command):
        planar = command.planar * cmath.rect(1, yaw)
        return np.array([planar.real, planar.imag, command.climb][:size])

    for _ in range(400):
        yaw, desired, last = rng.uniform(-3, 3), twist(1.0), twist(0.28)
        normals, least, constraints = random_constraints(rng, size, 0.0)
        estimate = Estimate(0.0, Pose(yaw=yaw), [], yaw, 0.0, 0.5, None)
        sent = SafetyFilter(
            robot, Response(0, 0, 2.0, 2.0 * robot.max_turn_rate / robot.top_speed), 0.05
        ).apply(desired, last, estimate, Surroundings(constraints))
        assert (normals @ shared(sent) - least).min() > -1e-9 and sent.speed <= 0.5 + 1e-12
        assert not np.any(np.array(sent.values()[:3])[~axes]) and abs(sent.turn) <= 2
        if np.linalg.norm(shared(sent) - shared(last)) > 0.1 + 1e-9:  # only if it must brake harder
            assert (normals @ shared(last) - least).min() < 0
        else:
            eased += 1
    assert eased > 200


def test_the_filter_leaves_a_safe_command_as_it_is():
    desired, last = Twist(0.3 + 0j, 0.0, 0.5), Twist(0.25 + 0j, 0.0, 0.4)
    estimate = Estimate(0.0, Pose(), [], 0.0, 0.0, 0.5, None)
    near = Surroundings([Constraint(Vector((-1.0, 0.0)), -0.31)])
    assert (
        SafetyFilter(vehicle(), Response(0, 0, 2.0), 0.05).apply(desired, last, estimate, near)
        == desired
    )


def commanded_until_stop(seen, speed=0.05, standing=0, top_speed=0.2, noise=0.0):
    """Command a speed along x. `seen` gives the position from the seconds since, and the tick."""
    monitor = MotionMonitor(0.08, vehicle(max_speed=top_speed))
    for k in range(-standing, 400):
        seconds, command = max(k, 0) / 20, Twist(complex(speed * (k > 0)))
        pose, model = Pose(complex(seen(seconds, k))), Pose(complex(speed * seconds))
        sample = Sample(k / 20, pose, model, command, ZERO, 0.0, (noise, 0.0), 0.0)
        if fault := monitor.update(sample, 0.5):
            return speed * seconds, fault.message
    return None


@pytest.mark.parametrize(("jitter", "distance"), [(0, 0.08), (0.001, 0.16)])
def test_a_pose_that_still_jitters_gets_twice_the_distance_for_a_gust_to_pass(jitter, distance):
    found, _ = commanded_until_stop(lambda _, k: jitter * (k % 2), noise=jitter)
    assert found == pytest.approx(distance + 0.3 * 0.05, abs=0.006)


@pytest.mark.parametrize("top_speed", [0.1, 2.0])
@pytest.mark.parametrize(("headway", "stops"), [(0.15, False), (0.03, True), (-1, True)])
def test_at_top_speed_only_headway_counts_whatever_the_vehicle(top_speed, headway, stops):
    found = commanded_until_stop(
        lambda t, _: (headway + 0.5j) * top_speed * t, top_speed, 0, top_speed
    )
    assert bool(found and "no headway" in found[1]) == stops


@pytest.mark.parametrize(("degrees", "stops"), [(60, False), (80, True), (-180, True)])
def test_a_departure_in_a_wrong_direction_is_noticed_after_the_tolerance(degrees, stops):
    found = commanded_until_stop(lambda t, _: cmath.rect(0.1 * t, math.radians(degrees)), 0.1, 20)
    assert found == ((pytest.approx(0.08, abs=0.006), found[1]) if stops else None)
    assert not stops or "another direction" in found[1]


def test_a_wind_that_blew_while_the_robot_stood_is_no_wrong_direction():
    assert commanded_until_stop(lambda t, k: 0.055 * t + 0.12j * k / 20, 0.055, 20) is None


def test_a_later_term_wins_the_election_and_then_the_greater_identity():
    samples = [
        ReferenceSample(*each, 0, [], []) for each in ((1, 9, 99), (2, 3, 8), (2, 4, 6), (2, 4, 7))
    ]
    assert sorted(samples, key=PRECEDENCE, reverse=True) == samples[::-1]


def test_a_robot_that_is_told_nothing_of_the_reference_still_passes_it_on():
    data = ring(count=3, graph="path", controller={"proportional": 0.3, "internal": 0.1})
    floor = Floor(data, standing=0.5)
    floor.enable(True)
    floor.run(3)
    first, _, last = (each.pipeline for each in floor.wired.values())
    assert last.settings.reference is None and first.last.goal.reference[0] > 0.1
    assert last.last.goal.reference == pytest.approx(first.last.goal.reference, abs=1e-3)


@pytest.mark.parametrize("scale", [0, 1e-3, 1, 300, 1e6])
def test_a_plant_is_sampled_as_by_scipy(scale):
    rng = np.random.default_rng(0)
    a, b = scale * (rng.normal(size=(4, 4)) - 3 * np.eye(4)), rng.normal(size=(4, 2))
    expected = expm(0.02 * np.block([[a, b], [np.zeros((2, 6))]]))[:4]
    assert np.hstack(zero_order_hold(a, b, 0.02)) == pytest.approx(expected, rel=1e-11, abs=1e-15)


@pytest.mark.parametrize(("noise", "stops"), [(2e-4, False), (1e-3, True)])
def test_a_wind_excuses_a_repeated_pose_only_of_a_sensor_without_noise(noise, stops):
    monitor, command = MotionMonitor(0.08, vehicle()), Twist(0.05 + 0j)
    wind = Vector.of(-0.05)
    samples = (
        Sample(k / 20, Pose(), Pose(k / 400 + 0j), command, wind, 0.0, (noise, 0), 0)
        for k in range(200)
    )
    assert any(monitor.update(sample, 0) for sample in samples) == stops
