"""Commands, from the client's side, by true positions."""

import numpy as np
import pytest

from support.fleets import mostly_swept
from support.floor import Floor
from support.missions import Client, idle_fleet, leader_of, run_mission
from sync_nodes import SyncNodesError
from sync_nodes.commanding import motions, requests
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.order import Order, read_order


def enabled(data=None, loss=0.0):
    client = Client(Floor(data or idle_fleet(), standing=1.5), loss)
    assert client.do(requests.enable(client))
    return client


@pytest.mark.safety
@pytest.mark.parametrize("seed", mostly_swept(*range(200), quick=range(4)))
def test_every_order_ends_once_and_arrived_is_true(seed):
    assert not run_mission(seed)[0]


def test_a_goal_a_closed_route_a_yaw_and_a_shape_follow_each_other():
    client, left = enabled(loss=0.3), []
    assert client.go([1, 0.5]) and client.off([1, 0.5]) < 0.05
    assert client.go(
        [0, 0.5], [1, 0.5], meanwhile=lambda: left.append(client.feedback.distance_left)
    )
    left = [each for each in left if each is not None]
    assert 1.8 < left[0] < 2.05 and left[-1] < 0.1 and client.off([1, 0.5]) < 0.05
    assert client.go([0, 0], yaw=np.pi / 2)
    assert client.floor.paths[-1][0][:2] == pytest.approx([0, 3**-0.5], abs=0.05)
    assert client.do(motions.reshape(client, "line", None))
    assert np.sort(client.floor.centres[-1, :, 0]) == pytest.approx([-1, 0, 1], abs=0.05)


def test_a_goal_is_refused_before_anything_moves():
    client = Client(Floor(idle_fleet(safety={"fence": {"min": [-2, -2], "max": [2, 2]}})))
    outcome = client.go([1, 0])
    assert outcome.state == "refused" and set(outcome.agents) == {"r1", "r2", "r3"}
    client.do(requests.enable(client))
    outcome = client.go([1.6, 0], [0, 0])
    assert outcome.state == "refused" and "fence" in outcome.message and "r1" in outcome.agents
    assert client.do(requests.take_off(client)).state == "refused" and client.orders == ["{}"]
    for point in ([1], [1, 2, 3], [np.nan, 0], ["a", "b"]):
        with pytest.raises(SyncNodesError, match="point"):
            client.go(point)


def test_a_stop_gives_the_task_up_and_a_new_enable_does_not_resume_it():
    client = enabled()
    start = client.now()
    outcome = client.go([6, 0], meanwhile=lambda: client.now() > start + 3 and client.enable(False))
    assert outcome.state == "failed" and "disabled" in str(outcome)
    assert client.do(requests.enable(client))
    client.wait(2)
    assert client.floor.driven("r1", 3) < 0.05 and 0.3 < client.floor.paths[-1][0][0] < 4


def test_the_operators_keys_end_a_task_for_good():
    client = enabled()
    start = client.now()

    def steer():
        for each in client.floor.wired.values() if start + 3 < client.now() < start + 4 else ():
            each.agent.pipeline.reference.keys.take(Reading(0, b"", [0.0] * 6), client.floor.now)

    outcome = client.go([6, 0], meanwhile=steer)
    assert outcome.state == "failed" and "taken over" in str(outcome)
    client.wait(3)
    assert client.floor.driven("r1", 3) < 0.05


def test_an_order_leaves_a_reference_alone_that_is_not_shared():
    reference = {"velocity": [0.1, 0], "share": False, "pinned": "r1", "weight": 4}
    client = enabled(idle_fleet(reference=reference))
    client.wait(5)
    pipeline = client.floor["r1"].agent.pipeline
    pipeline.task.hear(Order(1, [pipeline.task.instance]))
    client.wait(1)
    assert pipeline.last.goal.reference[0] > 0.55


def test_a_blocked_robot_is_named_and_the_fleet_goes_on_once_it_is_cleared():
    client = enabled()
    client.floor.fault("r2", "blocked")
    outcome = client.go([2, 0])
    assert list(outcome.agents) == ["r2"] and "does not move" in outcome.agents["r2"]
    assert client.do(requests.clear(client, "r1")).state == "refused"
    assert client.do(requests.clear(client, "r9")).state == "refused"
    assert client.do(requests.clear(client, "r2"))
    assert client.go([2, 0]) and client.off([2, 0], ["r1", "r3"]) < 0.05


def test_a_task_that_gets_nowhere_is_given_up():
    client = enabled()
    start = client.now()
    outcome = client.go(
        [9, 0],
        meanwhile=lambda: (
            client.now() > start + 2 and client.floor.cut(["r1", "r2", "r3"], ["r1", "r2", "r3"])
        ),
    )
    assert outcome.state == "failed" and "no progress" in str(outcome)


def test_an_order_replaces_the_scenarios_route_and_a_newer_one_replaces_it():
    client = enabled(idle_fleet(reference={"waypoints": [[0, 0], [0, 9]], "weight": 4}))
    first, start = motions.move(client, Order(0, (), [[9, 0]])), client.now()
    while client.now() < start + 2:
        next(first), client.wait(0.2)
    assert client.go([-1, 0]) and client.do(first).state == "cancelled"
    client.wait(3)
    assert client.off([-1, 0]) < 0.05


def test_a_planners_path_may_start_behind_the_fleet():
    client = enabled()
    assert client.go([1, 0])
    began = len(client.floor.paths)
    assert client.go(*([x, 0] for x in np.arange(0.9, 2.01, 0.05)), is_planned=True)
    assert client.floor.centres[began:, :, 0].mean(axis=1).min() > 0.97


def test_the_scenarios_route_goes_on_when_its_leader_dies():
    floor = Floor(idle_fleet(reference={"waypoints": [[0, 0], [0, 2], [-2, 2]], "weight": 4}))
    floor.enable(True), floor.run(3)
    floor[dead := leader_of(floor)].alive = False
    floor.run(25)
    assert Client(floor).off([-2, 2], floor.wired.keys() - {dead}) < 0.05


def test_without_any_pinned_agent_the_others_say_so():
    floor = Floor(idle_fleet(reference={"velocity": [0.2, 0], "pinned": "r1", "weight": 4}))
    floor.enable(True), floor.run(3)
    floor["r1"].alive = False
    floor.run(4)
    assert floor.reason("r2") == floor.reason("r3") == "no_reference"
    floor.restart("r1"), floor.run(3)
    assert floor.reason("r2") is None


@pytest.mark.parametrize(
    "text",
    ["", "[]", "{}", '{"number": 1}', '{"number": 1.5, "instances": []}', "[" * 10**5]
    + [f'{{"number": 1, "instances": [], {bad}}}' for bad in ('"points": {}', '"yaw": ""')]
    + [
        Order(1, [], points, times=times).encode()
        for points, times in [
            ([[1]], []),
            ([[1, np.nan]], []),
            ([[0, 0], [1, 1]], [2, 1]),
            (["ab"], []),
        ]
    ],
    ids=range(12),
)
def test_a_bad_order_is_ignored(text):
    assert read_order(text, 2) is None


def test_a_goal_at_which_the_fleet_stands_is_reached_at_once():
    client = enabled()
    assert client.go([0, 0]) and client.go([0, 0]) and client.now() < 12


def test_a_robot_that_was_dead_before_is_named_until_it_is_cleared():
    client = enabled(idle_fleet(avoidance=None))
    client.floor["r2"].alive = False
    client.wait(4)
    assert list(client.go([0.5, 0]).agents) == ["r2"]
    assert client.do(requests.clear(client, "r2"))
    client = Client(client.floor)
    assert client.go([1, 0]) and client.do(motions.reshape(client, "column", 1.0))


def test_a_cleared_robot_that_returns_does_not_break_a_change_of_shape():
    client = enabled(idle_fleet(avoidance=None))
    client.floor["r2"].alive = False
    client.wait(4)
    assert client.do(requests.clear(client, "r2"))
    due = client.now() + 2

    def meanwhile():
        if client.now() > due and not client.floor["r2"].alive:
            client.floor.restart("r2")

    outcome = client.do(motions.reshape(client, "column", 2.0), meanwhile)
    first, _, third = client.floor.centres[-1]
    assert client.floor["r2"].alive and set(outcome.agents) <= {"r2"}
    assert np.abs(first - third)[:2] == pytest.approx([2, 0], abs=0.05)


def test_the_fence_is_held_against_the_new_shape_and_the_new_yaw():
    client = enabled(idle_fleet(safety={"fence": {"min": [-2, -2], "max": [2, 2]}}))
    assert client.do(motions.reshape(client, "line", 3)).state == "refused"
    assert client.go([1.5, 0], yaw=0.0).state == "refused" and client.go([1.5, 0], yaw=np.pi)


def test_after_an_order_the_scenarios_topic_is_ignored_until_the_next_disable():
    reference = {"topic": "goal", "message_type": "twist", "weight": 4}
    client = enabled(idle_fleet(reference=reference))
    client.floor.stick = (0.2, 0)
    assert client.do(motions.stand(client))
    client.wait(3)
    assert client.floor.driven("r1", 2) < 0.03
    assert client.do(requests.disable(client)) and client.do(requests.enable(client))
    assert client.floor.driven("r1", 4) > 0.4
