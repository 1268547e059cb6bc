"""Routes as people give them: files, loops, and events at waypoints."""

import numpy as np
import pytest
import yaml

import sync_nodes
from support.missions import idle_fleet
from support.routes import off_route
from sync_nodes.scenario.route_file import read_route

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]
RVIZ = {
    "waypoints": {
        f"waypoint{k}": {"pose": [*point, 0], "orientation": [1, 0, 0, 0]}
        for k, point in enumerate(SQUARE)
    }
}
ECHOED = {"poses": [{"pose": {"position": {"x": x, "y": y, "z": 0.0}}} for x, y in SQUARE]}


def simulate(duration, reference, **changes):
    data = idle_fleet(duration=duration, reference={"weight": 4} | reference, **changes)
    return sync_nodes.simulate(data)


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("list.yaml", str(SQUARE), "utf-8"),
        ("rviz.yaml", yaml.safe_dump(RVIZ), "utf-8-sig"),
        ("echo.yaml", yaml.safe_dump(ECHOED) + "---\n", "utf-8"),
        ("named.csv", "Y,X,yaw\n0,0,1\n0,2,1\n2,2,1\n2,0,1\n", "utf-8"),
        ("sorted.yaml", "{w10: [2, 2], w11: [0, 2], w8: [0, 0], w9: [2, 0]}", "utf-8"),
        ("keys.json", str([{"x": x, "y": y} for x, y in SQUARE]), "utf-8"),
        ("excel.csv", "x;y\r\n0;0\r\n2;0\r\n2;2\r\n0;2\r\n", "utf-16"),
    ],
)
def test_a_scenario_takes_a_route_from_a_file_beside_it(name, text, encoding, tmp_path):
    (tmp_path / name).write_text(text, encoding)
    (tmp_path / "fleet.yaml").write_text(yaml.safe_dump(idle_fleet(reference={"waypoints": name})))
    assert sync_nodes.load(tmp_path / "fleet.yaml").settings.reference.waypoints == SQUARE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no route"),
        ("[[0, 0], [1]]", "differ"),
        ("[[0, .nan]]", "point 0"),
        ("waypoints: [{latitude: 38.1, longitude: -122.4, yaw: 0}]", "GPS"),
    ],
)
def test_a_file_that_is_no_route_is_refused(text, words, tmp_path):
    (tmp_path / "route.yaml").write_text(text)
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        read_route(tmp_path / "route.yaml")


def test_a_first_row_with_a_typographic_minus_is_no_heading(tmp_path):
    (tmp_path / "route.csv").write_text("\u22121,0\n3,1\n", "utf-8")
    assert read_route(tmp_path / "route.csv") == [[-1, 0], [3, 1]]


@pytest.mark.parametrize("points", [None, [[1, 2]], [[1, 2], [1, 2]], [1, 2], [1, 2, 1, 2]])
def test_a_loop_needs_two_places(points):
    with pytest.raises(sync_nodes.SyncNodesError, match="two different"):
        sync_nodes.Scenario(
            idle_fleet(reference={"waypoints": points, "loop": True} if points else {"loop": True})
        )


def test_ideal_robots_with_an_event_at_a_waypoint_are_measured_and_rehearsed():
    data = {"agents": 3, "plant": "holonomic", "formation": "circle", "rate": 20, "duration": 40}
    data |= {"reference": {"waypoints": [[0, 0], [1, 0], [3, 0]]}, "controller": {"gains": "auto"}}
    data |= {"events": [{"waypoint": 1, "formation": "column"}]}
    result = sync_nodes.simulate(data)
    assert np.sort(result._robots.centres[-1, :, 0]) == pytest.approx([2, 3, 4], abs=0.02)
    assert "rehearsal" in [finding.topic for finding in sync_nodes.check(data).findings]


def test_a_loop_goes_round_without_a_halt():
    result = simulate(90, {"waypoints": SQUARE, "loop": True, "speed": 0.5})
    middle = result._robots.centres[result.time > 5].mean(axis=1)
    turns = np.ptp(np.unwrap(np.angle((middle - 1) @ [1, 1j]))) / (2 * np.pi)
    assert turns > 2.2 and off_route(middle, [*SQUARE, [0, 0]]).max() < 0.1
    assert np.linalg.norm(middle[10:] - middle[:-10], axis=1).min() > 0.04


def test_joints_loop_too():
    reference = {"waypoints": [[0.3], [0]], "loop": True}
    data = {"agents": 2, "duration": 12, "plant": {"type": "joints", "joints": ["a"]}}
    position = sync_nodes.simulate(data | {"reference": reference}).outputs[:, 0, 0]
    assert np.count_nonzero(np.diff(position > 0.15)) > 6


@pytest.mark.parametrize("speed", [0.2, 0.5])
def test_events_wait_for_their_waypoints_at_any_speed(speed):
    events = [{"waypoint": 1, "formation": "line"}, {"waypoint": 2, "stop": "r3"}]
    route = {"waypoints": [[0, 0], [1.5, 0], [4, 0], [5, 0]], "speed": speed}
    result = simulate(45, route, events=events, avoidance=None)
    x = result._robots.centres[..., 0]
    width = np.ptp(x, axis=1)
    assert 1.5 < x[np.argmax(width < 0.8)].mean() < 2.6
    assert x[-1] == pytest.approx([5, 5, 4], abs=0.25) and not result.summary["partial"]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([{"waypoint": 4, "formation": "line"}], "no waypoint 4"),
        ([{"formation": "line"}], "a time or a waypoint"),
        ([{"waypoint": 1, "start": "r1"}], "needs a time"),
        ([{"waypoint": 1, "formation": "line"}, {"time": 1, "formation": "grid"}], "all have"),
    ],
)
def test_an_event_that_cannot_happen_is_refused(events, words):
    with pytest.raises(sync_nodes.SyncNodesError, match=words):
        sync_nodes.Scenario(idle_fleet(reference={"waypoints": SQUARE}, events=events))


def test_drones_whose_pinned_agent_has_gone_hold_and_then_land():
    data = {"agents": 3, "rate": 20, "duration": 25, "formation": "circle"}
    data |= {
        "plant": {"type": "quadrotor", "hold_timeout": 3},
        "events": [{"time": 8, "stop": "r1"}],
    }
    reference = {"waypoints": [[0, 0, 1], [9, 0, 1]], "pinned": "r1"}
    result = sync_nodes.simulate(data | {"reference": reference})
    stops = [s["reason"] for s in result.summary["robots"]["stops"] if s["agent"] == "r2"]
    assert stops[1:] == ["no_reference", "landing", "on_ground"]
