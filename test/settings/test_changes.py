"""`--set` reaches every key, through every shorthand."""

import pytest

from sync_nodes import Scenario, SyncNodesError

SHORT = {
    "agents": 3,
    "plant": "unicycle",
    "formation": "circle",
    "world": "tb3",
    "disturbance": [0.1, 0.2],
    "reference": {"pinned": "r1", "position": [1, 2]},
    "avoidance": {"distance": 0.2, "hear": "complete"},
    "events": [{"time": 1, "formation": "line"}, {"time": 2, "stop": "r2"}],
    "faults": [{"type": "mute", "robot": "r1"}],
}


@pytest.mark.parametrize(
    ("changes", "spelt_out"),
    [
        ({"agents.r1.leader": True}, {"agents": {"r1": {"leader": True}, "r2": {}, "r3": {}}}),
        ({"agents": ["r2", "r1"], "agents.r1.lag": 1}, {"agents": {"r2": {}, "r1": {"lag": 1}}}),
        ({"formation.spacing": 2}, {"formation": {"shape": "circle", "spacing": 2}}),
        ({"plant.lag": 0.1}, {"plant": {"type": "unicycle", "lag": 0.1}}),
        ({"world.lag": 0.1}, {"world": {"preset": "tb3", "lag": 0.1}}),
        ({"disturbance.noise": 1}, {"disturbance": {"constant": [0.1, 0.2], "noise": 1}}),
        ({"reference.position.1": 5}, {"reference": {"pinned": "r1", "position": [1, 5]}}),
        ({"reference.pinned.1": "r3"}, {"reference": {"pinned": ["r1", "r3"], "position": [1, 2]}}),
        ({"graph.columns": 1}, {"graph": {"type": "cycle", "columns": 1}}),
        ({"graph": "path", "graph.edges": [["r1", "r3"]]}, {"graph": [["r1", "r3"]]}),
        ({"graph": ["path", "star"], "graph.1.type": "cycle"}, {"graph": ["path", "cycle"]}),
        ({"faults.time": 4}, {"faults": {"type": "mute", "robot": "r1", "time": 4}}),
        (
            {"events.0.formation.spacing": 3, "events.1": None},
            {"events": {"time": 1, "formation": {"shape": "line", "spacing": 3}}},
        ),
    ],
)
def test_a_change_is_what_writing_it_out_gives(changes, spelt_out):
    assert Scenario(SHORT).replace(changes).settings == Scenario(SHORT | spelt_out).settings


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("agents.r9.leader", "no agent 'r9'"),
        ("events.time", "item's number"),
        ("events.5.time", "list of 2"),
        ("rate.fast", "must be a number"),
        ("formation.spasing", "did you mean 'spacing'"),
    ],
)
def test_a_key_that_leads_nowhere_is_named(key, words):
    with pytest.raises(SyncNodesError, match=words):
        Scenario(SHORT).replace({key: 1})
