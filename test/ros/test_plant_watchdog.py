"""The watchdog of an external plant that is no robot, over DDS."""

import pytest
from std_msgs.msg import Float64, Float64MultiArray

from support.lab import wait_for


@pytest.mark.parametrize(
    ("kind", "keys", "value", "zero"),
    [
        (Float64, {"message_type": "float64"}, 0.0, 0.0),
        (Float64MultiArray, {"dimension": 2}, [0.0, 0.0], [0.0, 0.0]),
    ],
)
def test_a_plant_whose_agent_is_killed_gets_zero(lab, kind, keys, value, zero):
    position = [1] * keys.get("dimension", 1)
    data = {"agents": 1, "autostart": True, "rate": 20, "plant": {"type": "external"} | keys}
    sensor, commands = lab.node.create_publisher(kind, "/r1/measurement", 10), []
    lab.node.create_timer(0.05, lambda: sensor.publish(kind(data=value)))
    lab.on("/r1/command", kind, lambda message: commands.append(message))
    run = lab.run(data | {"reference": {"position": position, "pinned": "r1"}})
    wait_for(lambda: commands and commands[-1] != kind(data=zero), "a command")
    wait_for(lambda: lab.node.count_publishers("/r1/command") == 2, "a watchdog")
    count = len(commands)
    wait_for(lambda: len(commands) > count + 10)
    assert commands[-1] != kind(data=zero)
    run.member("executables agent").kill()
    wait_for(lambda: commands[-1] == kind(data=zero), "zero")


def test_a_watchdog_that_is_told_to_end_repeats_the_zero_that_it_may_owe(lab):
    lab.write_params({"agents": 1, "plant": {"type": "external", "message_type": "float64"}})
    commands = lab.listen("/r1/command", Float64)
    watchdog = lab.node_process(
        "watchdog", "-r", "__ns:=/r1", "--params-file", "params/r1.watchdog.yaml"
    )
    agent, push = lab.node.create_publisher(Float64, "/r1/command", 10), Float64(data=1.0)
    wait_for(
        lambda: agent.get_subscription_count() == lab.node.count_publishers("/r1/command") == 2
    )
    wait_for(lambda: agent.publish(push) or commands[-20:] == [push] * 20)
    wait_for(lambda: commands[-1] != push, "a stop, which shows that both hear each other")
    wait_for(lambda: agent.publish(push) or commands[-20:] == [push] * 20)
    count = len(commands)
    watchdog.terminate()
    assert watchdog.end() == 0
    wait_for(lambda: sum(each.data == 0 for each in commands[count:]) > 2, "several zeros")
