"""Routes, turns, changes of shape and of gains."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from support.bags import header, make
from support.fleets import final, integrators, mostly_swept, simulated
from support.floor import Floor, ring, with_usual_gains
from support.rig import Rig, Wired, serialized
from support.routes import (
    EIGHT,
    ELL,
    distances,
    facing,
    off_route,
    out_of_shape,
    path_message,
    reshaped,
    routed,
)
from sync_nodes import Scenario, SyncNodesError, check
from sync_nodes.design.retuning import refuse_unstable
from sync_nodes.scenario import formations
from sync_nodes.scenario.formations import slots
from sync_nodes.wire.cdr import write_twist
from sync_nodes.wire.reshape import write_reshape

CIRCLE, TRIANGLE = slots("circle", 5, 1.0), slots("circle", 3, 1.0)


@pytest.mark.parametrize(
    ("waypoints", "duration"), [(ELL, 75), pytest.param(EIGHT, 200, marks=pytest.mark.sweep)]
)
def test_robots_keep_their_shape_along_a_route_and_end_turned_and_at_rest(waypoints, duration):
    result = simulated(routed(waypoints, duration))
    centres, (dx, dy) = result._robots.centres, np.subtract(*waypoints[:-3:-1])
    last = complex(*waypoints[-1]) + (CIRCLE @ [1, 1j]) * complex(dx, dy) / math.hypot(dx, dy)
    assert out_of_shape(centres, CIRCLE).max() < 0.03
    assert np.abs(centres[-1] @ [1, 1j] - last).max() < 0.02
    assert not result._robots.commands[-40:].any() and result.summary["centre_error"]["max"] < 0.03
    for point in waypoints:
        assert np.linalg.norm(centres.mean(axis=1) - point, axis=1).min() < 0.1


def drones(**reference):
    reference = {"waypoints": [[0, 0], [4, 0], [4, 4]], "pinned": ["r1", "r2"]} | reference
    data = {"agents": 3, "rate": 20, "duration": 40, "plant": "holonomic", "formation": "circle"}
    return data | {"reference": reference, "controller": {"proportional": 2}}


def test_a_wide_formation_turns_slowly_enough_for_its_outermost_robot():
    result = simulated(drones(turn=True) | {"formation": {"shape": "line", "spacing": 3}})
    speeds = np.linalg.norm(np.diff(result._offsets + result._target[:, None], axis=0), axis=2) * 20
    assert 0.3 < speeds.max() < 0.5 and result.sync_error[100:].max() < 0.01


def test_without_turn_the_formation_keeps_its_angle_and_the_speed_its_limit():
    result = simulated(drones(speed=0.3, pinned="r1"))
    assert result.outputs[-1] == pytest.approx(TRIANGLE + 4, abs=1e-3)
    assert np.linalg.norm(np.diff(result._target, axis=0), axis=1).max() * 20 == pytest.approx(
        0.3, rel=0.02
    )


def test_another_pinned_agent_finishes_the_route_without_going_back():
    for leader in ("r1", "r2"):
        result = simulated(
            drones() | {"graph": "complete", "events": [{"time": 15, "stop": leader}]}
        )
        assert result.outputs[-1, 2] == pytest.approx(TRIANGLE[2] + 4, abs=1e-3)
        assert result.outputs[300:, 2, 0].min() > 3.5 + TRIANGLE[2, 0]


def steered(**reference):
    floor = Floor(
        with_usual_gains(ring(count=3, yaw=0.0, reference={"pinned": ["r1"]} | reference)), 0.5
    )
    floor.enable(True)
    return floor, floor["r1"].pipeline.reference


def pose(x, y, yaw):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0.0), turn)
    return make("geometry_msgs/PoseStamped", header(1), place)


def assert_stands_at(floor, x, y, yaw):
    expected = complex(x, y) + (TRIANGLE @ [1, 1j]) * np.exp(1j * yaw)
    assert np.abs(floor.centres[-1, :, :2] @ [1, 1j] - expected).max() < 0.02
    assert not any(each.drives for each in floor.wired.values())


@pytest.mark.parametrize("turn", [True, False])
def test_a_goal_turns_the_formation_to_its_yaw_only_if_asked(turn):
    floor, reference = steered(topic="goal_pose", turn=turn)
    reference.feed.hear(serialized(pose(0.8, 0.3, -1.2)), floor.now)
    floor.run(20)
    assert_stands_at(floor, 0.8, 0.3, -1.2 * turn)


def test_a_path_that_is_planned_anew_every_second_is_followed_without_a_halt():
    floor, reference = steered(topic="plan", message_type="path", turn=True)
    route = [(x, 0.0) for x in np.arange(0, 1.5, 0.05)] + [
        (1.5 + d, d) for d in np.arange(0, 1.01, 0.05)
    ]
    for _ in range(36):
        here = np.linalg.norm(route - floor.centres[-1, :, :2].mean(axis=0), axis=1).argmin()
        if here < len(route) - 6:
            path = make(
                "nav_msgs/Path", header(floor.now.ros), [pose(*p, 0.0) for p in route[here:]]
            )
            reference.feed.hear(serialized(path), floor.now)
        floor.run(1)
    assert_stands_at(floor, 2.5, 1.0, math.pi / 4)
    speeds = np.linalg.norm(np.diff(floor.centres.mean(axis=1), axis=0), axis=1) * 20
    assert speeds[200:360].min() > 0.05 and out_of_shape(floor.centres, TRIANGLE).max() < 0.03


@pytest.mark.parametrize("heading", mostly_swept(1.2, 0))
@pytest.mark.parametrize(
    "mode", mostly_swept("bend", "straight", "turn", quick=("bend", "straight"))
)
def test_planning_anew_from_the_fleet_or_from_one_robot_does_not_slow_it(mode, heading):
    turn, bend = mode != "straight", mode == "bend"
    goal = 3 * np.array([math.cos(heading), math.sin(heading)])

    def seconds(start_of, every):
        floor, reference = steered(topic="plan", message_type="path", turn=turn, bend=bend)
        while math.dist(floor.centres[-1, :, :2].mean(axis=0), goal) > 0.05 and floor.time < 80:
            if floor.ticks % every == 0 or not reference.feed.reading:
                points = np.linspace(start_of(floor.centres[-1, :, :2]), goal, 60)
                reference.feed.hear(path_message(points), floor.now)
            floor.tick()
        return floor.time

    def rearmost(centres):
        return goal * min(centres @ goal) / 9 if centres.mean(axis=0) @ goal > 1 else 0 * goal

    once = seconds(lambda centres: centres.mean(axis=0), 10**6)
    assert once < 50
    assert seconds(lambda centres: centres.mean(axis=0), 20) < once + 1.5
    assert seconds(rearmost, 20) < once + 1.5


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize("robot", [0, 1])
def test_a_path_that_is_planned_anew_from_a_robot_beside_the_centre_does_not_lead_astray(
    turn, robot
):
    floor, reference = steered(topic="plan", message_type="path", turn=turn)
    for _ in range(40):
        points = np.linspace(floor.centres[-1, robot, :2], [3, 0], 60)
        reference.feed.hear(path_message(points), floor.now)
        floor.run(1)
    middle = floor.centres[:, :, :2].mean(axis=1)
    assert np.abs(middle[:, 1]).max() < 0.15 and math.dist(middle[-1], [3, 0]) < 0.02
    assert middle[:, 0].max() < 3.02


def convoy(shape="column", **changes):
    reference = {"waypoints": ELL, "turn": True, "bend": True, "pinned": ["r1"]}
    places = slots(shape, 4, 0.6).tolist()
    agents = {f"r{k + 1}": {"initial": [*place, 0]} for k, place in enumerate(places)}
    keys = {"agents": agents, "formation": {"shape": shape, "spacing": 0.6}, "duration": 70}
    return with_usual_gains(ring(reference=reference, **keys | changes))


@pytest.mark.parametrize("changes", mostly_swept({"network": {"loss": 0.3}, "graph": "path"}, {}))
def test_a_column_that_bends_keeps_to_its_route_and_ends_along_it(changes):
    centres = simulated(convoy(**changes))._robots.centres
    assert off_route(centres, ELL).max() < 0.07
    assert np.abs(centres[-1] - [[3, y] for y in (3.9, 3.3, 2.7, 2.1)]).max() < 0.02


def test_slots_beside_the_route_keep_their_distance_from_it_on_an_arc():
    turns = np.linspace(0, 2, 40)
    data = convoy("grid", duration=45, avoidance=None)
    data["reference"]["waypoints"] = np.c_[2 * np.sin(turns), 2 - 2 * np.cos(turns)].tolist()
    centres = simulated(data)._robots.centres[300:420] @ [1, 1j] - 2j
    assert np.abs(np.abs(centres) - [2.3, 1.7, 2.3, 1.7]).max() < 0.02
    assert np.abs(2 * np.angle(centres[:, 0] / centres[:, 2]) - 0.6).max() < 0.03


def test_a_column_stays_bent_while_it_is_disabled_and_when_another_robot_takes_the_lead():
    data = convoy()
    data["reference"]["pinned"] = ["r3", "r4"]
    floor = Floor(data)
    floor.enable(True)
    floor.ticks_until(lambda: floor.centres[-1, 1, 1] > 0.3)
    floor.enable(False)
    floor.run(2)
    floor.enable(True)
    floor.run(3)
    pinned = {name: floor[name].pipeline.governor.sharing for name in ("r3", "r4")}
    floor.restart(leader := next(name for name, each in pinned.items() if each.candidate.leads))
    floor.run(2)
    floor[leader].agent.hear_enable(True, floor.now)
    floor.run(55)
    assert off_route(floor.centres, ELL).max() < 0.1
    assert np.abs(floor.centres[-1, :, :2] - [[3, y] for y in (3.9, 3.3, 2.7, 2.1)]).max() < 0.03


def test_check_knows_where_a_bent_formation_fits_and_where_its_slots_crowd():
    fence = {"fence": {"min": [-1.1, -0.2], "max": [3.2, 4.1]}}
    rigid = convoy(safety=fence)
    rigid["reference"]["bend"] = False
    assert check(rigid, margin=False).verdict == "cannot work"
    assert check(convoy(safety=fence), margin=False).verdict == "guaranteed"
    assert "As the formation bends" in str(check(convoy("grid"), margin=False))


@pytest.mark.parametrize("keys", [False, True])
def test_a_joystick_or_the_operators_keys_drive_an_arc_in_the_formations_own_frame(keys):
    floor, reference = (
        steered() if keys else steered(topic="cmd_vel", message_type="twist", turn=True)
    )
    for _ in range(100):
        (reference.keys if keys else reference.feed).hear(write_twist([0.08, 0, 0, 0.1]), floor.now)
        floor.run(0.1)
    floor.run(8)
    yaw = facing(floor.centres[-1], TRIANGLE)
    assert yaw == pytest.approx(1.03, abs=0.05)
    assert_stands_at(floor, 0.8 * math.sin(yaw), 0.8 * (1 - math.cos(yaw)), yaw)


def test_slots_are_assigned_for_the_least_travel():
    present, wanted = np.random.default_rng(0).normal(size=(5, 2)), slots("wedge", 5, 0.7)
    least = min(
        ((wanted[list(order)] - present) ** 2).sum() for order in itertools.permutations(range(5))
    )
    assert ((formations.assigned(present, "wedge", 0.7) - present) ** 2).sum() == pytest.approx(
        least
    )


@pytest.mark.parametrize("loss", [pytest.param(0, marks=pytest.mark.sweep), 0.3])
def test_seven_robots_go_from_circle_to_line_to_wedge_without_a_collision(loss):
    result = simulated(reshaped(network={"loss": loss}))
    for time, shape in ((9, "circle"), (45, "line"), (80, "wedge")):
        seen = np.sort(distances(result._robots.centres[20 * time]), axis=None)
        assert seen == pytest.approx(np.sort(distances(slots(shape, 7, 1)), axis=None), abs=0.025)
    assert result.summary["robots"]["closest"]["distance"] > 0.6
    assert result.summary["centre_error"]["max"] < 0.06  # against the shape of each moment


def plane(**changes):
    plant = {"type": "integrator", "dimension": 2, "max_input": 2}
    return integrators(plant=plant, formation="circle", rate=20, duration=None, **changes)


def outputs(rig):
    return np.array([each.pipeline.last.output for each in rig.wired.values()])


def order(rig, shape):
    return write_reshape(0, *rig.status().reshaped(shape, 0.5, 0))


def test_a_live_order_reshapes_this_run_but_not_a_later_one():
    rig, later = Rig(plane()), Rig(plane())
    rig.tick(400)
    message = order(rig, "column")
    for fleet in (rig, later):
        for each in fleet.wired.values():
            each.agent.hear_reshape(message)
            each.agent.hear_reshape(message[:-20])
        fleet.tick(700)
    assert np.ptp(outputs(rig), axis=0) == pytest.approx([1.5, 0], abs=1e-4)
    assert np.ptp(outputs(later), axis=0) == pytest.approx([2**0.5] * 2, abs=1e-4)


def test_an_order_that_is_heard_late_or_twice_makes_no_slot_leap():
    rig = Rig(plane())
    rig.tick(400)
    orders, offsets = [], []
    for shape in ("column", "line", None):
        orders += [order(rig, shape)] if shape else orders[:1]
        for tick in range(160):
            for each in rig.wired.values() if tick == 60 else ():
                each.agent.hear_reshape(orders[-1])
            offsets.append(rig["r1"].agent.pipeline.governor.formation.offsets[0])
            rig.tick()
    assert np.linalg.norm(np.diff(offsets, axis=0), axis=1).max() < 2 / 20  # max_input for a tick
    rig.tick(400)
    assert np.ptp(outputs(rig), axis=0) == pytest.approx([0, 1.5], abs=1e-3)


def test_an_agent_that_restarts_takes_the_slot_of_an_earlier_order_at_once():
    rig = Rig(plane())
    rig.tick(100)
    message = order(rig, "column")
    rig["r1"].agent.hear_reshape(message)
    rig.tick(200)
    before, rig.wired["r1"] = rig["r1"].agent, Wired(rig.members[0], rig.now)
    rig["r1"].agent.hear_reshape(message)
    rig.tick(5)
    assert rig["r1"].agent.pipeline.governor.formation.offsets == pytest.approx(
        before.pipeline.governor.formation.offsets
    )
    assert before.pipeline.governor.formation.offsets[0] != pytest.approx(rig.members[0].offset)


def test_a_change_of_shape_keeps_the_spacing_unless_it_gives_one():
    data = plane(events=[{"time": 0, "formation": "line"}]) | {"duration": 10}
    result = simulated(data | {"formation": {"shape": "grid", "spacing": 0.4}})
    assert np.ptp(result._offsets[-1], axis=0) == pytest.approx([0, 1.2])


def test_live_agents_reshape_as_the_simulator_does():
    data = plane(events=[{"time": 1, "formation": "line"}], disturbance=None)
    rig = Rig(data)
    rig.tick(61)
    assert outputs(rig) == pytest.approx(simulated(data | {"duration": 3}).outputs[-1], abs=1e-9)


@pytest.mark.parametrize(
    ("controller", "gains"),
    [
        ({"proportional": 0.2, "internal": 0.2}, {"proportional": 2.5, "internal": 1.0}),
        ({"law": "observer", "proportional": 0.2}, {"proportional": 2.0, "bandwidth": 3.0}),
    ],
)
def test_gains_change_without_a_kick_and_then_act(controller, gains):
    """Offsets that a leaking plant must be held at keep the command away from zero."""
    agents = {"a": {"initial": 0}, "b": {"initial": 0, "offset": 4}}
    data = {"agents": agents, "plant": {"type": "linear", "A": -0.5, "B": 1, "C": 1}}
    changed, kept = (Rig(data | {"controller": controller}) for _ in range(2))
    for rig in (changed, kept):
        rig.tick(50)
    agent = changed["a"].agent
    agent.pipeline.retune(replace(agent.settings.controller, **gains))
    gaps = []
    for ticks in (3, 100, 4000):
        for rig in (changed, kept):
            rig.tick(ticks)
        gaps.append([float(np.diff(outputs(rig)[:, 0])[0]) for rig in (changed, kept)])
    # Taken at once, the new p would move the output by over 0.3 in the first three ticks.
    assert abs(gaps[0][0] - gaps[0][1]) < 0.03 and gaps[1][0] > gaps[1][1] + 0.1
    assert gaps[2][0] == pytest.approx(4, abs=1e-4)


def test_gains_that_would_be_unstable_are_refused():
    """On a ring of four at 50 Hz, the quickest mode is unstable from p = 2 · 50 / 4."""
    rig = Rig(integrators(controller={"internal": 0}))
    agent, law = rig["r1"].agent, rig.members[0].controller
    refuse_unstable(agent.settings, agent.machine.plant, replace(law, proportional=24))
    with pytest.raises(SyncNodesError, match="would be unstable"):
        refuse_unstable(agent.settings, agent.machine.plant, replace(law, proportional=26))


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ({"waypoints": [[1, 2, 3], [4, 5, 6]]}, "must have 2 value"),
        ({"share": False}, "need a shared reference"),
        ({"velocity": [1, 0]}, "takes no topic, velocity"),
    ],
)
def test_a_route_that_cannot_be_followed_is_refused(reference, words):
    with pytest.raises(SyncNodesError, match=words):
        Scenario(drones(**reference))


def test_the_shipped_tour_learns_its_gusts_turns_and_changes_shape():
    result = simulated("formation_tour")
    assert (
        result.summary["robots"]["closest"]["distance"] > 0.5
        and not result.summary["robots"]["stops"]
    )
    assert np.ptp(result._offsets[-1], axis=0) == pytest.approx([4 / 2**0.5, 2 / 2**0.5], abs=0.05)
    assert final(result, "centre_error") < 0.03


def test_a_vehicle_that_takes_world_velocities_is_given_them():
    plant = {"type": "holonomic", "external": True, "command_frame": "world", "frame": "map"}
    data = {
        "agents": 1,
        "plant": plant,
        "autostart": True,
        "reference": {"pinned": "r1", "position": [1, 0]},
    }
    rig = Rig(data, {"r1": (0, 0, 1.0)})
    rig.tick(10)
    vx, vy, *_ = rig["r1"].commands[-1]
    assert vx > 0.05 and vy == pytest.approx(0, abs=1e-9)
    origin = {"agents": {"r1": {"odom_origin": [0, 0, 2.0]}}, "duration": 15, "world": "tb3"}
    assert simulated(data | origin)._robots.centres[-1, 0] == pytest.approx([1, 0], abs=0.02)
