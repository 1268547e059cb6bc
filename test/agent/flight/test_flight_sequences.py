"""The invariants of flight, under random commands and faults. `make sequences` flies 5,000."""

import pytest

from support.fleets import mostly_swept
from support.flight_sequences import fly_sequence
from sync_nodes.agent.flight import airspace, height
from sync_nodes.agent.flight.takeoff import TakeOffRequest
from sync_nodes.agent.flight.watchdog import FlightWatchdog

pytestmark = pytest.mark.safety


@pytest.mark.parametrize("seed", mostly_swept(*range(200), quick=range(4)))
def test_no_sequence_breaks_an_invariant_of_flight(seed):
    assert not fly_sequence(seed).flaws


@pytest.mark.parametrize("seed", mostly_swept(11370, 13054))
def test_no_drone_gives_way_into_the_floor(seed):
    assert not fly_sequence(seed).flaws


@pytest.mark.parametrize("seed", mostly_swept(11528, 13986, 14463, 14650))
def test_poses_that_fall_behind_in_the_air_are_not_taken_for_a_wrong_clock(seed):
    assert not fly_sequence(seed).flaws


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("owner", "name", "broken", "words"),
    [
        (airspace, "_sightings", lambda context: (), "too close"),
        (TakeOffRequest, "is_granted", lambda *_: True, "unasked"),
        (FlightWatchdog, "step", lambda *_: None, "let go above the floor"),
        (height.HeightTracker, "is_down", False, "left hovering"),
    ],
)
def test_the_judge_notices_each_broken_invariant(monkeypatch, owner, name, broken, words):
    monkeypatch.setattr(owner, name, broken)
    assert any(words in flaw for seed in range(60) for flaw in fly_sequence(seed).flaws)
