"""`sync_nodes.Controller`, in a program that has no ROS."""

import math

import numpy as np
import pytest

from sync_nodes import Controller, SyncNodesError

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
