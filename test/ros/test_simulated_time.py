"""What is said when simulated time is forgotten, stands or starts again."""

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock

from support.lab import says, wait_for, wait_for_more

PLANT = {"type": "holonomic", "external": True, "pose_type": "pose", "pose_topic": "pose"}
ROBOT = {"agents": 1, "rate": 20, "plant": PLANT, "reference": {"position": [0, 0]}}


class World:
    """A robot that stands, in a time that runs at `speed`."""

    def __init__(self, lab, speed):
        self.time, self.speed = 100.0, speed
        self._clock = lab.node.create_publisher(Clock, "/clock", 1)
        self._poses = lab.node.create_publisher(PoseStamped, "/r1/pose", 1)
        lab.node.create_timer(0.02, self._step)

    def _step(self):
        self.time += 0.02 * self.speed
        pose = PoseStamped()
        pose.header.stamp = Time(sec=int(self.time), nanosec=int(self.time % 1 * 1e9))
        pose.header.frame_id, pose.pose.orientation.w = "map", 1.0
        self._clock.publish(Clock(clock=pose.header.stamp))
        self._poses.publish(pose)


def test_a_forgotten_use_sim_time_is_named(lab):
    World(lab, 0.25)
    statuses = lab.statuses()
    lab.write_params(ROBOT)
    lab.agent("r1")
    says(statuses, "/r1/agent", "set use_sim_time")


@pytest.mark.sweep
@pytest.mark.safety
def test_a_simulator_that_starts_paused_is_named_and_a_reset_gives_a_doubt(lab):
    world, statuses, outputs = World(lab, 0), lab.statuses(), lab.listen("/r1/output")
    run = lab.run(ROBOT, "--use-sim-time")
    says(statuses, "/r1/agent", "is the simulator paused?")
    world.speed = 1
    wait_for_more(outputs, 60)
    world.time = 0.0
    wait_for(lambda: outputs[-1].header.stamp.sec < 1, "the reset")
    wait_for_more(outputs, 10)
    run.terminate()
    run.end()
    assert "world is reset" in " ".join(lab.summary()["doubts"])
