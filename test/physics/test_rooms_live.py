"""IR-SIM as a node, over DDS."""

import numpy as np
import pytest

from support.rooms import TWO_DOORS, convoy, room
from support.routes import off_route

pytest.importorskip("rclpy")

from visualization_msgs.msg import MarkerArray

from support.lab import wait_for


def test_run_starts_the_simulator_and_a_convoy_passes_two_doors(lab):
    markers = lab.listen("/fleet/markers", MarkerArray)
    fence = {"fence": {"min": [-2, -2], "max": [5, 5]}}
    run = lab.run(convoy(duration=65, safety=fence), "--processes", "1")
    wait_for(lambda: markers, "markers")
    drawn = {marker.ns: len(marker.points) for marker in markers[-1].markers}
    assert drawn["obstacles"] == 4 * 8 and drawn["fence"] == 8
    assert run.wait(240) == 0, run.log
    for k, end in enumerate((3.5, 2.9, 2.3, 1.7)):
        poses = [each.pose.position for each in lab.recorded(f"/r{k + 1}/ground_truth")]
        path = np.array([(point.x, point.y) for point in poses])
        assert off_route(path, TWO_DOORS).max() < 0.15
        assert np.abs(path[-1] - [2.4, end]).max() < 0.03
    assert lab.summary()["robots"]["contacts"] == []


def test_a_contact_in_a_live_run_reaches_the_summary(lab):
    data = room([[0.3, 0, 0.2, 3]], "line", 2, duration=8) | {"obstacles": None}
    assert lab.run(data, "--processes", "1").wait(120) == 0
    contacts = lab.summary()["robots"]["contacts"]
    assert {(each["agent"], each["with"]) for each in contacts} == {
        ("r1", "obstacle 1"),
        ("r2", "obstacle 1"),
    }
