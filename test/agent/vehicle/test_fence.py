"""`safety.fence`, judged by true centres."""

import numpy as np
import pytest

import sync_nodes
from support.fleets import mostly_swept, seen, simulated
from support.floor import Floor, ring, with_usual_gains
from support.sequences import crowd
from sync_nodes.wire.cdr import Reading

pytestmark = pytest.mark.safety

FENCE = {"fence": {"min": [-1.5, -1.5], "max": [2, 1.5]}}
JOYSTICK = {"topic": "cmd_vel", "message_type": "twist", "pinned": ["r3"]}


def fenced(**changes):
    return with_usual_gains(ring(count=4, yaw=0, safety=FENCE, **changes))


def is_inside(centres, fence=FENCE["fence"]):
    centres = centres[..., : len(fence["min"])]
    return ((centres >= fence["min"]) & (centres <= fence["max"])).all()


def rests(floor):
    return not np.any([each.commands[-40:] for each in floor.wired.values()])


@pytest.mark.parametrize("preset", mostly_swept("tb3", "slow", "amcl"))
@pytest.mark.parametrize("hold", ["centre", "look_ahead"])
def test_the_fleet_comes_to_rest_at_the_fence_and_can_be_steered_back(preset, hold):
    floor = Floor(fenced(preset=preset, reference=JOYSTICK, plant={"hold": hold}, avoidance=None))
    floor.enable(True)
    floor.stick = (0.15, 0.03)
    floor.run(22)
    furthest = (
        2 - 0.1 - 0.2 * (hold == "look_ahead")
    )  # the margin; the look-ahead, allowed and real
    assert rests(floor) and floor.centres[-1, :, 0].max() == pytest.approx(furthest, abs=0.03)
    assert floor.centres[-1, :, 1].mean() < 0.3  # it has not slid along the fence
    leader = floor["r3"].agent
    assert leader.statuses(floor.now)[0].message == "parked; the formation is at the fence"
    floor.stick = (-0.15, 0.0)
    floor.run(8)
    assert leader.statuses(floor.now)[0].message == "running"
    assert floor.centres[-1, :, 0].max() < 1.3 and is_inside(floor.centres)


def test_quick_drones_stop_below_the_ceiling():
    data = crowd("drone", 3, 2.0, 0, rate=20)
    data["reference"] |= {"velocity": [0, 0, 1.7]}
    floor = Floor(data, 1)
    floor.enable(True)
    floor.run(20)
    fence = data["safety"]["fence"]
    assert is_inside(floor.centres, fence) and rests(floor)
    assert floor.centres[-1, :, 2].max() > fence["max"][2] - 0.15


def test_a_formation_that_turns_or_grows_at_the_fence_moves_inward():
    events = [{"time": 12, "formation": {"shape": "circle", "spacing": 1.5}}]
    result = simulated(
        fenced(events=events, duration=45, reference={"velocity": [0.15, 0], "pinned": "r3"})
    )
    centres = seen(result)[0]
    assert is_inside(centres) and len(result.summary["robots"]["parked"]) == 4
    assert np.linalg.norm(centres[-1, 0] - centres[-1, 1]) == pytest.approx(1.5, abs=0.03)


def test_a_path_that_leaves_the_fence_is_followed_up_to_it():
    floor = Floor(fenced(reference={"topic": "plan", "message_type": "path", "pinned": ["r1"]}))
    floor.enable(True)
    floor["r1"].pipeline.reference.feed.take(Reading(0, b"", (0, 0, 0, 5, 0, 0)), floor.now)
    floor.run(30)
    assert is_inside(floor.centres) and rests(floor) and floor.centres[-1, :, 0].max() > 1.85


@pytest.mark.parametrize("yaw", [0, 1.5, 3])
def test_a_robot_that_starts_outside_only_moves_inward(yaw):
    data = fenced(duration=25, reference={"position": [0, 0], "pinned": ["r2"]})
    data["agents"]["r1"]["initial"] = [2.8, 1.4, yaw]
    centres = seen(simulated(data))[0][:, 0]
    outside = np.linalg.norm(np.maximum(centres - [2, 1.5], 0), axis=1)
    assert (outside - np.minimum.accumulate(outside)).max() < 0.003 and outside[-1] == 0
    assert "r1 starts outside" in str(sync_nodes.check(data, margin=False))


def test_without_a_reference_robots_whose_slots_are_outside_rest_at_the_fence():
    agents = {
        "a": {"initial": [0, 0.5, 0], "offset": [-3, 0]},
        "b": {"initial": [1, 0.5, 0], "offset": [3, 0]},
    }
    data = {"rate": 20, "duration": 15, "agents": agents, "plant": "holonomic", "safety": FENCE}
    result = simulated(data)
    assert is_inside(seen(result)[0]) and not result._robots.commands[-40:].any()
    assert seen(result)[0][-1, :, 0] == pytest.approx([-1.4, 1.9], abs=0.1)


LINE = {"formation": {"shape": "line", "spacing": 0.9}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"formation": {"shape": "circle", "spacing": 2.2}},
            "formation is 0.311 m too large for the fence along y",
        ),
        (
            {"events": [{"time": 1, "formation": {"shape": "line"}}]},
            "after change 1 is 0.2 m too large",
        ),
        (
            {"reference": {"position": [1.5, 0], "pinned": "r1"}},
            "at (1.5, 0), r1's slot does not fit",
        ),
        (
            {"reference": {"waypoints": [[0, 0], [1, 0], [1, 1]], "pinned": "r1"}},
            "r2's slot does not fit",
        ),
        (LINE | {"reference": {"waypoints": [[-1, 0], [1.5, 0]], "pinned": "r1"}}, None),
        (
            LINE | {"reference": {"waypoints": [[1.5, 0], [0, 0]], "turn": True, "pinned": "r1"}},
            "does not fit",
        ),
        ({}, None),
    ],
)
def test_check_refuses_a_route_or_shape_that_does_not_fit(changes, words):
    report = sync_nodes.check(fenced(**changes), margin=False)
    assert (report.verdict == "cannot work") == bool(words)
    assert (words or "The formation fits") in str(report)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"safety.fence.min": [0, 0, 0]}, "min needs 2 values, not 3"),
        ({"safety.fence.max": [2, -2]}, "-1.5 to -2 does not"),
        ({"safety.fence.max": None}, "max"),
        ({"reference.share": False}, "remove reference.share"),
    ],
)
def test_a_wrong_fence_is_refused_by_name(changes, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        sync_nodes.Scenario(fenced()).replace(changes)
