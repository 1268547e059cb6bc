"""The adapters for MAVROS and Crazyswarm2, flown over DDS against stand-ins for those."""

import json
import math
import signal
import sys

import pytest

pytest.importorskip("rclpy")
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, Empty, String

from support import stand_ins
from support.interfaces import environment_with
from support.lab import says, wait_for

HEIGHT = 0.8
KINDS = {"mavros": ("px4", "mavros_msgs"), "crazyswarm2": ("crazyflie", "crazyflie_interfaces")}
each_autopilot = pytest.mark.parametrize("autopilot", KINDS)


class Flight:
    """One or two drones, their stand-ins, and the operator's topics."""

    def __init__(self, lab, autopilot, *options, names=("r1",), **plant):
        kind, package = KINDS[autopilot]
        self._lab, self._names, env = lab, names, environment_with(package)
        self.statuses, self.truths = lab.statuses(), {}
        for name in names:
            lab.on(
                f"/{name}/truth",
                String,
                lambda m, n=name: self.truths.update({n: json.loads(m.data)}),
            )
        self._meddler = lab.node.create_publisher(String, "/r1/meddle", 1)
        self._requests = {
            t: lab.node.create_publisher(Empty, f"/fleet/{t}", 1)
            for t in ("takeoff", "land", "kill")
        }
        self._enable = lab.node.create_publisher(Bool, "/fleet/enable", 10)
        lab.start(sys.executable, stand_ins.__file__, kind, *names, *options, env=env)
        agents = {name: {"offset": [0, 1.2 * (k + 1), 0]} for k, name in enumerate(names)}
        for own in agents.values() if kind == "px4" else ():
            own["odom_origin"] = [*own["offset"][:2], 0]
        data = {
            "rate": 25,
            "agents": agents,
            "plant": {"type": "quadrotor", "external": True, "autopilot": autopilot}
            | {"takeoff_height": HEIGHT, **plant},
            "controller": {"law": "observer"},
            "reference": {"waypoints": [[0, 0, HEIGHT], [0.6, 0, HEIGHT]], "pinned": "r1"},
            "avoidance": {"distance": 0.3},
        }
        self.run = lab.run(data, env=env)

    def __getitem__(self, key):
        return self.truths["r1"][key]

    def says(self, words):
        return says(self.statuses, "/r1/agent", words)

    def ask(self, topic):
        wait_for(lambda: self._requests[topic].get_subscription_count() >= 2 * len(self._names))
        self._requests[topic].publish(Empty())

    def enable(self, *words):
        for word in words:
            self._enable.publish(Bool(data=word))

    def meddle(self, **changes):
        wait_for(self._meddler.get_subscription_count)
        self._meddler.publish(String(data=json.dumps(changes)))

    def is_in(self, phase):
        return all(
            self.statuses.get(f"/{name}/agent", {}).get("flight") == phase for name in self._names
        )

    def stand(self):
        for name in self._names:
            wait_for(
                lambda name=name: (
                    self.statuses.get(f"/{name}/agent", {}).get("reason") == "on_ground"
                )
            )
        wait_for(lambda: self._lab.node.count_publishers("/r1/watchdog_landing"), "the watchdog")
        return self

    def take_off(self):
        self.stand().ask("takeoff")
        wait_for(lambda: self.is_in("holding"), "the take-off")
        return self

    def lands(self, hardest=0.5):
        """Wait until all stand with their motors off. None may have fallen."""
        for name in self._names:
            truth = lambda name=name: self.truths[name]  # noqa: E731
            wait_for(
                lambda truth=truth: truth()["mode"] in ("DISARMED", "disarmed"),
                "the motors to stop",
            )
            assert truth()["height"] == 0 and truth()["fall"] == 0 and truth()["impact"] < hardest


@each_autopilot
def test_two_drones_take_off_fly_a_route_and_land(lab, autopilot):
    flight = Flight(lab, autopilot, names=("r1", "r2")).take_off()
    flight.enable(True)
    wait_for(lambda: all(abs(each["xy"][0] - 0.6) < 0.03 for each in flight.truths.values()))
    assert flight["height"] == pytest.approx(HEIGHT, abs=0.1) and flight["highest"] < HEIGHT + 0.2
    flight.run.send_signal(signal.SIGINT)
    flight.lands()
    assert flight.run.end() == 0
    # The monitor may outlive the agents for a moment, and then misses them.
    errors = [line for line in flight.run.log.splitlines() if "[ERROR]" in line]
    assert not [line for line in errors if "missing agents" not in line]
    assert "ros2 bag play" in flight.run.log


@each_autopilot
def test_without_a_pose_the_autopilot_lands_it_and_the_motors_never_pause(lab, autopilot):
    flight = Flight(lab, autopilot).take_off()
    flight.meddle(is_tracked=False)
    flight.lands(hardest=0.8)  # PX4's own landing is at 0.7 m/s


@each_autopilot
def test_the_watchdog_lands_it_before_the_autopilots_own_timeout(lab, autopilot):
    flight = Flight(lab, autopilot, "--default_failsafe").take_off()
    flight.run.member("executables agent").kill()
    flight.lands()
    assert flight["highest"] < HEIGHT + 0.2


@each_autopilot
def test_an_agent_that_resumes_after_the_watchdogs_landing_leaves_it_on_the_ground(lab, autopilot):
    flight = Flight(lab, autopilot).take_off()
    agent = flight.run.member("executables agent")
    agent.suspend()
    wait_for(lambda: flight["height"] == 0, "the landing")
    flight.meddle(highest=0.0)
    wait_for(lambda: flight["highest"] == 0)
    agent.resume()
    wait_for(lambda: flight.is_in("on_ground"))
    flight.lands()
    assert flight["highest"] < 0.03


@each_autopilot
def test_a_drone_that_does_not_arm_stays_on_the_ground_and_says_so(lab, autopilot):
    flight = Flight(lab, autopilot).stand()
    flight.meddle(may_arm=False)
    flight.ask("takeoff")
    flight.says({"mavros": "cmd/arming has refused", "crazyswarm2": "has not armed"}[autopilot])
    wait_for(lambda: flight.is_in("on_ground"))
    assert flight["highest"] == 0


def test_a_quick_take_off_allows_for_px4s_spool_up_and_a_kill_disarms(lab):
    flight = Flight(lab, "mavros", vertical_speed=1.0, max_speed=1.0).take_off()
    assert flight.statuses["/r1/agent"]["reason"] == "disabled"
    flight.ask("kill")
    wait_for(lambda: flight["mode"] == "DISARMED" and flight["fall"] > 0)


def test_one_low_reading_of_the_battery_topic_holds_though_the_autopilot_says_all_is_well(lab):
    battery = lab.node.create_publisher(BatteryState, "/r1/battery", 1)
    flight = Flight(lab, "crazyswarm2", battery_topic="battery").take_off()
    battery.publish(BatteryState(percentage=0.05))
    flight.lands()
    assert flight.says("5% is left")["reason"] == "low_battery"


def test_when_a_pilot_takes_over_px4_gets_no_more_requests(lab):
    flight = Flight(lab, "mavros").take_off()
    flight.meddle(flight_mode="POSCTL")
    flight.says("its pilot or its failsafe has the drone")
    wait_for(lambda: flight.is_in("on_ground"))
    assert flight["mode"] == "POSCTL" and flight["height"] > 0.5


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("same_ids", "share /uas1"),
        ("doubled", "but one on /r1/mavros/mavros/local_position/pose"),
        ("default_failsafe", "COM_OBL_RC_ACT is 0"),
    ],
)
def test_a_wrong_setting_of_mavros_or_px4_is_named(lab, option, words):
    flight = Flight(lab, "mavros", f"--{option}", names=("r1", "r2"))
    status = flight.says(words)
    assert (status["reason"] == "on_ground") == (
        option == "default_failsafe"
    )  # others forbid a start


def test_after_a_kill_a_crazyflie_is_locked_whatever_the_operator_sends(lab):
    flight = Flight(lab, "crazyswarm2").take_off()
    flight.ask("kill")
    flight.says("fleet/kill")
    wait_for(lambda: flight["mode"] == "locked" and flight["height"] == 0)
    wait_for(
        lambda: flight.enable(False, True) or "is locked" in flight.statuses["/r1/agent"]["message"]
    )
    assert flight.statuses["/r1/agent"]["reason"] == "autopilot"


def test_a_tumbled_crazyflie_says_why_it_will_not_fly(lab):
    flight = Flight(lab, "crazyswarm2").stand()
    flight.meddle(mode="tumbled")
    assert flight.says("has tumbled")["reason"] == "autopilot"
    flight.meddle(mode="disarmed")
    assert math.isclose(flight.take_off()["height"], HEIGHT, abs_tol=0.1)
