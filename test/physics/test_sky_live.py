"""RotorPy as a node, over DDS. However a run ends, the drones land."""

import signal

import numpy as np
import pytest

from support.airfield import drones, wind

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Empty

from support.lab import says, wait_for


class Truth:
    """One drone's true heights."""

    def __init__(self, lab, name):
        self._poses = lab.listen(f"/{name}/ground_truth", PoseStamped)

    @property
    def height(self):
        return self._poses[-1].pose.position.z if self._poses else 0.0

    def lands_softly(self):
        wait_for(lambda: self.height <= 0, "the landing")
        rows = [
            (each.header.stamp.sec + 1e-9 * each.header.stamp.nanosec, each.pose.position.z)
            for each in self._poses[:]
        ]
        seconds, climbs = np.diff(rows, axis=0).T
        return (climbs / seconds).min() > -0.5


def flying(lab, **changes):
    truths = [Truth(lab, name) for name in ("r1", "r2")]
    run = lab.run(drones(2, air=wind(), **changes))
    wait_for(lambda: all(each.height > 0.9 for each in truths), "the take-off")
    return run, truths


def test_a_flight_from_the_operators_take_off_to_ctrl_c(lab):
    truths, statuses = [Truth(lab, name) for name in ("r1", "r2")], lab.statuses()
    commands = lab.listen("/r1/cmd_vel", Twist)
    take_off = lab.node.create_publisher(Empty, "/fleet/takeoff", 1)
    run = lab.run(drones(2, air=wind(), autostart=False))
    for name in ("r1", "r2"):
        says(statuses, f"/{name}/agent", "until fleet/takeoff")
    assert not commands
    wait_for(lambda: take_off.get_subscription_count() >= 4)
    take_off.publish(Empty())
    wait_for(lambda: all(statuses[f"/r{k}/agent"]["flight"] == "holding" for k in (1, 2)))
    assert all(each.height > 0.9 for each in truths)
    run.send_signal(signal.SIGINT)
    assert all(each.lands_softly() for each in truths) and run.end() == 0, run.log
    robots = lab.summary()["robots"]
    assert not robots["contacts"] and "landing" in {stop["reason"] for stop in robots["stops"]}


def test_the_end_of_the_run_lands_the_fleet(lab):
    run, truths = flying(lab, duration=8)
    assert all(each.lands_softly() for each in truths) and run.end() == 0, run.log
    summary = lab.summary()
    assert summary["centre_error"]["final"] < 0.05 and not summary["partial"]


def test_the_death_of_the_launch_lands_the_fleet(lab):
    run, truths = flying(lab)
    family = run.family()
    run.kill()
    assert all(each.lands_softly() for each in truths)
    wait_for(lambda: not any(p.is_running() and p.status() != "zombie" for p in family), "the end")


def test_the_watchdog_lands_a_drone_whose_agent_was_killed(lab):
    run, (first, second) = flying(lab)
    run.member("r2.yaml").kill()
    assert second.lands_softly() and first.height > 0.8


def test_a_kill_stops_the_motors_even_from_a_best_effort_publisher(lab):
    kill = lab.node.create_publisher(Empty, "/fleet/kill", qos_profile_sensor_data)
    _, truths = flying(lab)
    lab.node.create_timer(0.1, lambda: kill.publish(Empty()))
    assert not any(each.lands_softly() for each in truths)


def test_a_namespace_that_parts_a_drone_from_its_watchdogs_kill_is_named(lab):
    lab.write_params(drones(2, plant={"external": True}))
    file = lab.folder / "params" / "r1.yaml"
    file.write_text(file.read_text().replace("/r1/agent:", "/**:"))
    wrong = lab.node_process("agent", "-r", "__ns:=/uav", "--params-file", file)
    right, statuses = lab.agent("r2"), lab.statuses()
    wait_for(lambda: "the watchdog will not hear /uav/fleet/kill" in wrong.log, "the warning")
    wait_for(lambda: "/r2/agent" in statuses)
    assert "will not hear" not in right.log
