"""`check` simulates robots before it guarantees anything."""

import pytest

import sync_nodes
from support.floor import ring, with_usual_gains
from sync_nodes.design.check import warnings_for

GOOD = with_usual_gains(ring(count=3, spread=0.2, duration=30, rate=10))
ROUTE = {"waypoints": [[0, 0], [8, 0]], "pinned": ["r1"], "weight": 4}


def test_a_good_scenario_is_guaranteed_and_one_line_says_what_was_only_simulated():
    done = []
    report = sync_nodes.check(GOOD, progress=done.append)
    assert report.verdict == "guaranteed" and done[-1] == 1
    assert "only simulated, for 30 s" in report.findings[-1].message


def test_a_scenario_without_an_end_is_rehearsed_past_its_last_event():
    events = [{"time": 100, "formation": "line"}]
    report = sync_nodes.check(GOOD | {"duration": None, "events": events})
    seconds = int(report.findings[-1].message.split("for ")[1].split()[0])
    assert report.verdict == "guaranteed" and 140 < seconds < 260


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"world": {"preset": "tb3", "pose_delay": 0.6}}, "stopped as `stale`"),
        ({"reference": ROUTE}, "the route was not finished"),
        ({"disturbance": {"sinusoids": [{"omega": 1, "amplitude": [0.1, 0]}]}}, "from its slot"),
        (
            {"events": [{"time": 5, "formation": {"shape": "line", "spacing": 0.2}}]},
            "from its slot",
        ),
        (
            {
                "avoidance": None,
                "agents": {"r1": {"initial": [-1, 0, 0]}, "r2": {"initial": [1, 0.1, 3]}},
            },
            "came within",
        ),
    ],
)
def test_what_goes_wrong_in_the_rehearsal_is_not_guaranteed(changes, words):
    report = sync_nodes.check(GOOD | changes)
    assert report.verdict == "not guaranteed"
    assert any(words in each.message for each in report.findings if each.topic == "rehearsal")


def test_a_planned_outage_is_no_flaw_of_the_rehearsal():
    events = [{"time": 3, "stop": "r2"}, {"time": 8, "start": "r2"}]
    report = sync_nodes.check(GOOD | {"events": events, "duration": 50})
    assert [each.verdict for each in report.findings if each.topic == "rehearsal"] == ["guaranteed"]


def test_starting_a_fleet_does_not_wait_for_a_rehearsal():
    scenario = sync_nodes.Scenario(GOOD | {"reference": ROUTE, "duration": 1e6})
    assert not any("rehearsal" in line for line in warnings_for(scenario, refuse=True))


def test_a_route_of_thousands_of_kilometres_is_rehearsed_as_far_as_the_duration_and_is_unfinished():
    route = ROUTE | {"waypoints": [[0, 0], [500_000, 5_000_000]], "turn": True}
    text = str(sync_nodes.check(GOOD | {"duration": 5, "reference": route}))
    assert "route was not finished" in text and "for 5 s" in text


def test_a_long_rehearsal_says_so_before_it_starts(capfd):
    sync_nodes.check(GOOD | {"duration": 1e5})
    assert "minutes" in "".join(capfd.readouterr())


@pytest.mark.parametrize("run", [sync_nodes.check, sync_nodes.simulate])
def test_a_fleet_that_is_too_large_to_simulate_is_refused(run):
    crowd = {"agents": 600, "graph": "grid", "avoidance": {"distance": 0.3, "hear": "complete"}}
    with pytest.raises(sync_nodes.SyncNodesError, match="600 machines with 359,400 links"):
        run(GOOD | crowd)
