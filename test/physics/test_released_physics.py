"""The scenarios that release 0.3.0 shipped for outside simulators."""

import pytest

from support.release import assert_same_flight_or_drive


@pytest.mark.parametrize(
    ("name", "tolerance"), [("cluttered_room", 0.02), ("drones_in_gusts", 0.03)]
)
def test_a_released_scenario_takes_the_same_course(name, tolerance):
    assert_same_flight_or_drive(name, tolerance)
