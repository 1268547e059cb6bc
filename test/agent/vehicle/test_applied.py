"""Robots behind a multiplexer, a smoother or a collision monitor."""

import numpy as np
import pytest

from support.fleets import mostly_swept
from support.floor import Floor, ring, with_usual_gains
from support.routes import out_of_shape
from sync_nodes.scenario.formations import slots
from sync_nodes.wire.cdr import write_twist

pytestmark = pytest.mark.safety

TRIANGLE, ZERO = slots("circle", 3, 1.0), [0.0] * 4
IN_WORLD_FRAME = {"type": "holonomic", "max_speed": 0.2, "command_frame": "world"}


class Gated(Floor):
    """A `gate` turns r2's commands into those that its base gets, or into None for silence."""

    def __init__(self, applied="out", plant=None, zero_timeout=None, **changes):
        self.gate, self.reasons = lambda command: command, set()
        data = with_usual_gains(ring(count=3, yaw=0.5, **changes))
        keys = {"applied_topic": applied, "zero_timeout": zero_timeout}
        super().__init__(data | {"plant": (plant or data["plant"]) | keys})
        self.enable(True)
        self.run(8)
        self.reasons.clear()

    def pass_on(self, name, command):
        command = self.gate(command) if name == "r2" else command
        self.bases[name].command(command or ZERO)
        if command and self[name].machine.applied.is_used:
            self[name].machine.applied.feed.hear(write_twist(command), self.now)
        self.reasons.add(self.reason(name))

    def assert_recovers(self):
        self.gate = lambda command: command
        self.run(20)
        assert self.driven("r2", 5) == pytest.approx(0.5, abs=0.02)
        assert out_of_shape(self.centres[-100:], TRIANGLE).max() < 0.02 and not self.complaints()


def test_without_the_applied_commands_a_collision_monitor_looks_like_a_fault():
    floor = Gated(applied=None)
    floor.gate = lambda command: ZERO
    floor.run(6)
    assert floor.reason("r2") == "not_moving"


@pytest.mark.parametrize("on_fault", mostly_swept("stop", "continue"))
@pytest.mark.parametrize(
    "output",
    [lambda command: ZERO, lambda command: None, lambda command: [0, 0, 0, command[3]]],
    ids=["zeros", "silence", "turns only"],
)
def test_being_held_is_a_state_that_ends_by_itself_and_the_fleet_waits(output, on_fault):
    floor = Gated(safety={"on_fault": on_fault})
    floor.gate = output
    floor.run(20)
    assert floor.reason("r2") == "held" and floor.driven("r1", 10) < 0.02
    held_at = len(floor.paths)
    floor.assert_recovers()
    assert floor.reasons == {None, "held"}
    ahead = floor.centres[held_at:, 1, 0] - floor.centres[held_at:, 0, 0] - np.diff(TRIANGLE[:2, 0])
    assert ahead.max() < 0.03  # the hold was not learnt as a disturbance


@pytest.mark.parametrize("plant", [None, IN_WORLD_FRAME], ids=["unicycle", "world frame"])
def test_a_robot_that_is_driven_by_hand_sends_zero_and_then_returns_to_its_slot(plant):
    floor = Gated(plant=plant, safety={"on_fault": "stop"})
    floor.gate = lambda command: [-0.15, 0.0, 0.0, -0.3]
    floor.run(4)
    assert floor.reason("r2") == "overridden" and not floor["r2"].drives
    floor.assert_recovers()
    assert floor.reasons == {None, "overridden"} and floor.closest() > 0.3


def test_a_smoother_and_a_slowdown_are_no_stop_and_the_fleet_keeps_together():
    floor, last = Gated(), np.zeros(4)
    last[0] = 0.1

    def smoothed(command):
        last[:] += np.clip(0.3 * np.array(command) - last, -0.004, 0.004) * [1, 1, 1, 10]
        return last.tolist()

    floor.gate = smoothed
    floor.run(30)
    assert 0.4 < floor.driven("r1", 10) < 0.65
    assert out_of_shape(floor.centres, TRIANGLE).max() < 0.26
    floor.assert_recovers()
    assert floor.reasons == {None}


def test_a_base_that_gets_its_commands_and_does_not_move_is_still_a_fault():
    floor = Gated()
    floor.fault("r2", "blocked")
    floor.run(4)
    assert floor.reason("r2") == "not_moving"


@pytest.mark.parametrize(("timeout", "zeros"), [(None, 200), (0.5, 21)])
def test_a_stopped_agent_falls_silent_after_the_zero_timeout(timeout, zeros):
    floor = Gated(applied=None, zero_timeout=timeout)
    commands, before = floor["r2"].commands, len(floor["r2"].commands)
    for _ in range(100):  # as the console repeats it
        floor.enable(False)
        floor.tick()
    sent = commands[before:]
    assert not np.any(sent) and len(sent) == pytest.approx(zeros, abs=1)
    floor.enable(True)
    assert floor.driven("r2", 5) > 0.3
