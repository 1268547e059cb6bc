"""`sync_nodes.Controller`, in a program that has no ROS."""

import math

import numpy as np
import pytest

from support.bags import STORE
from sync_nodes import Controller, SyncNodesError
from sync_nodes.agent.diagnostics import Status
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.analysis.status import FleetStatus
from sync_nodes.wire.reshape import write_reshape

PAIR = {
    "agents": ["a", "b"],
    "plant": "integrator",
    "controller": {"proportional": 3, "internal": 2},
}
ROBOT = {"agents": 1, "plant": "unicycle", "reference": {"pinned": "r1", "position": [5, 0]}}


class Clock:
    seconds = 1000.001

    def __call__(self):
        return self.seconds


def test_two_controllers_bring_pushed_plants_into_step():
    clock, y, push = Clock(), {"a": 1.0, "b": -1.0}, {"a": 0.3, "b": -0.1}
    controllers = {name: Controller(PAIR, name, clock) for name in y}
    for tick in range(1000):
        clock.seconds += 0.02
        for name, controller in controllers.items():
            controller.enable(tick > 5)
            controller.measure([y[name]])
        steps = {name: controller.step() for name, controller in controllers.items()}
        for name, controller in controllers.items():
            assert tick > 5 or steps[name].command == (0,)
            y[name] += 0.02 * (steps[name].command[0] + push[name])
            for other in controller.neighbours:
                controller.receive(other, steps[other].message)
    assert y["a"] == pytest.approx(y["b"], abs=1e-6)


@pytest.mark.parametrize(
    ("pose", "reason", "ticks"),
    [
        (lambda k: None, "stale", 26),
        (lambda k: (math.nan, 0, math.inf), "bad_value", 1),
        (lambda k: (3, 0, 0), "pose_jump", 1),
        (lambda k: (0, 0, 0), "not_moving", 90),
    ],
)
def test_it_stops_a_robot_as_our_node_does(pose, reason, ticks):
    clock = Clock()
    controller = Controller(ROBOT, "r1", clock)
    controller.enable(True)

    def run(count, pose):
        for k in range(count):
            clock.seconds += controller.period
            if (values := pose(k)) is not None:
                controller.measure(values, clock.seconds)
            command = controller.step().command
        return command

    assert run(10, lambda k: (0, 0, 0))[0] > 0
    assert not np.any(run(ticks, pose)) and controller.status()["reason"] == reason


def test_mistakes_are_named():
    with pytest.raises(SyncNodesError, match="no agent 'r9'"):
        Controller(ROBOT, "r9")
    with pytest.raises(SyncNodesError, match="3 value"):
        Controller(ROBOT, "r1").measure([0, 0])
    with pytest.raises(SyncNodesError, match="no neighbour"):
        Controller(PAIR, "a").receive("c", b"")


class Fleet:
    """Three robots that do just as their Controllers say."""

    def __init__(self, **changes):
        data = {"agents": 3, "rate": 20, "formation": "line", "avoidance": {"distance": 0.3}}
        data |= {"plant": {"type": "holonomic", "lag": 0, "command_delay": 0}}
        data |= {"controller": {"proportional": 0.4, "internal": 0}, "reference": {"pinned": "r1"}}
        self.clock, self.at = Clock(), {f"r{k + 1}": np.array([0.0, k - 1]) for k in range(3)}
        self.agents = {name: Controller(data | changes, name, self.clock) for name in self.at}
        self.run(1)
        self.all("enable", True)

    def all(self, method, *arguments):
        return [getattr(agent, method)(*arguments) for agent in self.agents.values()]

    def run(self, seconds, keys=None):
        for _ in range(20 * seconds):
            self.clock.seconds += 0.05
            for name, agent in self.agents.items():
                agent.measure([*self.at[name], 0])
                if keys:
                    agent.drive(keys)
            for name, (command, message) in zip(self.agents, self.all("step"), strict=True):
                self.at[name] += 0.05 * np.array(command[:2])
                for other in set(self.agents) - {name}:
                    self.agents[other].receive(name, message)


def test_controllers_go_on_once_a_dead_robot_is_cleared():
    fleet = Fleet(safety={"on_fault": "stop"})
    fleet.run(1)
    del fleet.agents["r3"]
    for clears, reason in ((False, "fleet_stop"), (True, "")):
        fleet.run(2)
        if clears:
            fleet.all("clear", "r3")
        fleet.all("enable", True)
        fleet.run(2)
        assert [status["reason"] for status in fleet.all("status")] == [reason] * 2


def test_the_console_lists_reshapes_and_drives_controllers():
    fleet, console = Fleet(), FleetStatus("/lab")
    fleet.run(1)
    for raw in fleet.all("diagnostics", "lab"):
        rows = STORE.deserialize_cdr(raw, "diagnostic_msgs/msg/DiagnosticArray").status
        console.hear(
            [
                Status(Level(s.level), s.message, {v.key: v.value for v in s.values}, s.name)
                for s in rows
            ],
            0,
        )
    assert [(line.name, line.level, len(line.links)) for line in console.lines(0)] == [
        (name, "ok", 2) for name in fleet.at
    ]
    order, slots = console.reshaped("circle", 1.5, 0)
    fleet.all("reshape", write_reshape(0, order, slots))
    fleet.run(15)
    assert np.array([*fleet.at.values()]) == pytest.approx(np.array([*slots.values()]), abs=0.02)
    fleet.run(4, keys=(0.2, 0, 0, 0))
    assert console.can_be_driven and np.mean([*fleet.at.values()], axis=0)[0] > 0.6
