"""Formations, limits and collision avoidance, in the simulator."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sync_nodes
from support.continuous import solve
from support.fleets import final, mostly_swept, simulated
from support.release import released_scenario
from support.rig import Rig
from sync_nodes.control.barrier import Barrier, Constraint, nearest_safe
from sync_nodes.control.vector import Vector
from sync_nodes.design.completion import complete
from sync_nodes.scenario.formations import SHAPES, slots
from sync_nodes.simulation.fleet import Fleet

pytestmark = pytest.mark.safety


def robot_of(**plant):
    return sync_nodes.Scenario({"agents": 1, "plant": plant}).plant


def ideal(name, **changes):
    """A scenario as it was first released: ideal robots, held by their look-ahead points."""
    return complete(sync_nodes.load(released_scenario("0.1.0", name), changes))


@pytest.mark.sweep
def test_an_ideal_hexagon_follows_its_reference_exactly_through_the_wind():
    scenario = ideal("formation_wind", duration=80)
    result = sync_nodes.simulate(scenario)
    places = (
        result.outputs[-400:] - scenario.offsets - np.outer(result.time[-400:], [0.15, 0])[:, None]
    )
    error = np.ptp(places, axis=(0, 1)).max()
    baseline = sync_nodes.simulate(scenario.replace({"controller.internal": 0}))
    assert error < 1e-6 and abs(places[..., 1]).max() < 1e-6
    assert final(baseline, "reference_error") > 1000 * error
    assert error < final(result, "centre_error") < 0.1


def test_the_unicycle_step_solves_the_unicycle_equations():
    robot = robot_of(type="unicycle", max_speed=1, max_turn_rate=5)
    x = np.array([[0.3, -0.2, 1.0]])
    wind = np.array([[0.05, -0.1]])
    command = np.array([[0.3, -0.2]])
    speed, _, _, turn = robot.twist(x, command, 0.02)[0]
    expected = solve(
        lambda _, s: [*(speed * np.array([np.cos(s[2]), np.sin(s[2])]) + wind[0]), turn],
        x[0],
        [0, 0.02],
    )
    after = robot.step(x, command, wind, 0.02)
    assert after[0] == pytest.approx(expected[-1], abs=1e-9)
    assert (robot.output(after) - robot.output(x)) / 0.02 == pytest.approx(command + wind, abs=1e-3)


def test_a_holonomic_command_is_turned_into_the_body_frame():
    twist = robot_of(type="holonomic", dimension=3).twist(
        np.array([[0, 0, 0, np.pi / 2]]), np.array([[0.3, 0.1, 0.2]]), 0.02
    )
    assert twist[0] == pytest.approx([0.1, -0.3, 0.2, 0])


def test_the_speed_limit_keeps_the_direction():
    agents = {"r1": {"initial": [30, 40, 0, 1]}}
    plant = {"type": "holonomic", "dimension": 3, "max_speed": 0.5}
    result = simulated(
        {"agents": agents, "plant": plant, "duration": 10, "reference": {"pinned": "r1"}}
    )
    assert result.outputs[-1, 0] == pytest.approx([27, 36, 0])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [2, 5, 8])
def test_named_shapes_have_their_spacing(shape, count):
    points = slots(shape, count, 0.7)
    assert pdist(points).min() == pytest.approx(0.7)
    assert points.mean(axis=0) == pytest.approx(0)


@pytest.fixture(scope="module")
def swap():
    return ideal("formation_swap", duration=30)


def centres_and_outputs(scenario):
    blocks = list(Fleet(scenario).run())
    return np.concatenate([b.robots.centres for b in blocks]), np.concatenate(
        [b.outputs for b in blocks]
    )


def closest(centres):
    first, second = np.triu_indices(centres.shape[1], 1)
    return np.linalg.norm(centres[:, first] - centres[:, second], axis=2).min()


@pytest.mark.parametrize("seed", mostly_swept(*range(50), quick=range(8)))
def test_robots_swap_places_without_coming_too_close(swap, seed):
    rng = np.random.default_rng(seed)
    starts = np.column_stack(
        [-swap.offsets + rng.uniform(-0.1, 0.1, (6, 2)), rng.uniform(-3, 3, 6)]
    )
    agents = {f"r{k + 1}": {"initial": start} for k, start in enumerate(starts)}
    centres, outputs = centres_and_outputs(swap.replace({"agents": agents, "seed": seed}))
    assert closest(centres) >= 0.3
    assert np.abs(outputs[-1] - swap.offsets).max() < 0.01


def test_without_the_filter_the_swap_collides(swap):
    assert closest(centres_and_outputs(swap.replace({"avoidance": None}))[0]) < 0.3


def test_the_filter_is_inactive_in_formation():
    plain = ideal("formation_wind", duration=30, **{"reference.share": False})
    guarded = plain.replace({"avoidance": {"distance": 0.2, "hear": "complete"}})
    assert sync_nodes.simulate(guarded).outputs == pytest.approx(
        sync_nodes.simulate(plain).outputs, abs=1e-12
    )


@pytest.mark.parametrize("kind", ["unicycle", "holonomic"])
def test_ideal_robots_avoid_each_other_on_arrays_exactly_as_live_agents_do(kind):
    plant = {"type": kind, "max_speed": 0.5}
    places = [[-1, 0], [1, 0.1], [0.1, -1], [0, 1]]
    data = {
        "rate": 10,
        "duration": 6,
        "agents": {
            f"r{k}": {"initial": [x, y, 0], "offset": [-x, -y]} for k, (x, y) in enumerate(places)
        },
        "graph": "complete",
        "plant": plant,
        "controller": {"proportional": 0.2, "internal": 0},
        "events": [{"time": 1.5, "stop": "r1"}],
    }
    rig = Rig(data | {"avoidance": {"distance": 0.3}})
    live = [rig.tick() or rig["r0"].pipeline.last.output for _ in range(61)]
    outputs = sync_nodes.simulate(data | {"avoidance": {"distance": 0.3}}).outputs[:, 0]
    assert outputs == pytest.approx(np.array(live), abs=1e-9)
    assert np.abs(outputs - sync_nodes.simulate(data).outputs[:, 0]).max() > 0.05


def test_a_robot_that_is_boxed_in_does_not_move_closer():
    barrier = Barrier(0.5, 2)
    least = barrier.least(0.3, yields=False)
    bounds = [Constraint(Vector(normal), least) for normal in ([1, 0], [-1, 0], [0, 1], [0, -1])]
    safe = nearest_safe(Vector((0.4, 0.1)), bounds)
    assert safe == pytest.approx([0, 0], abs=1e-9)


def test_after_30_s_of_saturation_there_is_no_large_overshoot():
    changes = {"reference": {"position": [16, 0], "pinned": ["r1", "r4"]}, "duration": 160}
    scenario = ideal("formation_wind", **changes)
    result = sync_nodes.simulate(scenario)
    past_the_goal = (result.outputs - scenario.offsets)[..., 0] - 16
    assert past_the_goal[30 * 50].max() < 0
    assert past_the_goal.max() < 0.3
    assert final(result, "reference_error") < 1e-3


@pytest.mark.parametrize("velocity", mostly_swept(0.15, 0))
@pytest.mark.parametrize("robot", [0, 1])
def test_after_one_robot_is_held_for_30_s_there_is_no_large_overshoot(robot, velocity):
    """The robot is held by hand: its agent does not know, and goes on commanding."""
    scenario = ideal("formation_wind", duration=130, **{"reference.velocity": [velocity, 0]})
    fleet, ticks = Fleet(scenario), iter(range(10**6))
    free_step = scenario.plant.move

    def step(x, *rest):
        after, tick = free_step(x, *rest), next(ticks)
        if 3000 <= tick < 4500:
            after[robot] = x[robot] - [0.5 * (tick == 3000), 0, 0]
        return after

    scenario.plant.move = step
    error = np.concatenate(
        [b.outputs - scenario.offsets - b.reference[:, None] for b in fleet.run()]
    )
    assert error[4500, robot, 0] < -0.4
    assert error[4500:, :, 0].max() < 0.3
    assert np.abs(error[-100:]).max() < 1e-3
