"""Joints over DDS. The stand-in for ros2_control follows its source."""

import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

import sync_nodes
from support.joint_bench import jacks, links
from support.lab import PATIENT_LINKS, says, settings, wait_for


class ControllerManager:
    """One broadcaster for all machines, and a forward controller for each.

    A controller holds its last command, and fails for good on one of the wrong length.
    """

    def __init__(self, lab, rigs, joints):
        self.rigs, self.failed, self.truths, self._joints = rigs, set(), [], joints
        self._node = node = lab.named_node("controller_manager")
        self._states = node.create_publisher(JointState, "/joint_states", 10)
        for name in rigs:
            node.create_subscription(
                Float64MultiArray, f"/{name}_controller/commands", self._listener(name), 1
            )
        self._time = time.monotonic()
        node.create_timer(0.01, self._update)

    def _listener(self, name):
        def hear(message):
            if len(message.data) != len(self._joints[name]):
                self.failed.add(name)
            elif name not in self.failed:
                self.rigs[name].command = np.array(message.data)

        return hear

    def _update(self):
        seconds = round(time.monotonic() - self._time, 3)
        self._time += seconds
        state = {"gripper": float("nan")}
        for name, rig in reversed(self.rigs.items()):
            rig.advance(self._time, seconds)
            state |= reversed(
                dict(zip(self._joints[name], rig.truth.tolist(), strict=True)).items()
            )
        self.truths.append([rig.truth for rig in self.rigs.values()])
        message = JointState(name=list(state), position=list(state.values()))
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._states.publish(message)

    def is_at(self, position, within):
        return (
            len(self.truths) > 30 and np.abs(np.array(self.truths[-30:]) - position).max() < within
        )


def fleet(lab, rigs, channels, plant, **data):
    joints = {name: [f"{name}_{joint}" for joint in channels] for name in rigs}
    agents = {
        name: {"joints": own, "command_topic": f"/{name}_controller/commands"}
        for name, own in joints.items()
    }
    plant |= {"type": "joints", "joints": channels, "external": True, "measurement_timeout": 1}
    plant |= {"measurement_topic": "/joint_states"}
    manager, statuses = ControllerManager(lab, rigs, joints), lab.statuses()
    run = lab.run(
        {"agents": agents, "plant": plant, "duration": 600, "links": {"timeout": 1}} | data
    )
    for name in rigs:
        says(statuses, f"/{name}/agent", "enable")
    assert np.ptp(manager.truths, axis=0).max() < 0.001
    enable = lab.node.create_publisher(Bool, "/fleet/enable", 10)
    is_driving = lambda: all("running" in statuses[f"/{n}/agent"]["message"] for n in rigs)  # noqa: E731
    wait_for(lambda: enable.publish(Bool(data=True)) or is_driving(), "the start")
    return manager, run, statuses


def test_a_lift_on_one_joint_states_rises_level_and_holds_when_an_agent_is_killed(lab, cli):
    reference = {"waypoints": [[0.5], [0.1], [0.9]], "speed": 0.05}
    data = {"reference": reference, "controller": {"reject": {"omega": [3]}}}
    manager, run, _ = fleet(lab, jacks(), ["z"], {"max_speed": 0.1, "prismatic": ["z"]}, **data)
    wait_for(lambda: np.min(manager.truths[-1]) > 0.48, "the top")
    assert np.median(np.ptp(manager.truths[-200:], axis=1)) < 0.001
    status = lab.start(*lab.CLI, "status")
    assert status.end() == 0 and "z" in status.log and " m" in status.log
    wait_for(lambda: np.max(manager.truths[-1]) < 0.3, "the way down")
    run.member("executables agent").kill()
    wait_for(lambda: manager.is_at(manager.truths[-1], 1e-9), "a standstill")
    assert np.ptp(manager.truths[-1]) < 0.06 and not manager.failed
    run.terminate()
    run.end()
    assert lab.summary()["channels"] == ["z"]


def test_arms_follow_a_trajectory_whose_joints_come_in_another_order(lab):
    plan = lab.node.create_publisher(JointTrajectory, "/plan", 1)
    reference = {"topic": "/plan", "message_type": "joint_trajectory"}
    manager, _, _ = fleet(lab, links(), ["s", "e"], {"command": "position"}, reference=reference)
    wait_for(plan.get_subscription_count)
    points = [
        JointTrajectoryPoint(positions=positions, time_from_start=Duration(sec=seconds))
        for seconds, positions in ((2, [0.0, 0.5, 0.0]), (4, [-0.4, 0.5, 9.0]))
    ]
    plan.publish(JointTrajectory(joint_names=["e", "s", "gripper"], points=points))
    wait_for(lambda: manager.is_at([0.5, -0.4], 0.005), "the end of the trajectory")
    assert np.abs(np.array(manager.truths) - [0.5, 0]).max(axis=(1, 2)).min() < 0.06
    assert not manager.failed


def test_the_shipped_followers_go_where_a_leader_arm_is(lab):
    leader, outputs = lab.node.create_publisher(JointState, "/leader/joint_states", 1), []
    pose = JointState(name=["trigger", "elbow", "shoulder"], position=[0.0, -1.2, -0.7])
    lab.node.create_timer(0.02, lambda: leader.publish(pose))
    lab.on("/right/output", JointState, lambda message: outputs.append(message.position[:2]))
    lab.run("leader_follower", *settings("duration=600", "rate=50", PATIENT_LINKS))
    wait_for(lambda: outputs and np.allclose(outputs[-1], [-0.7, -1.2], atol=0.005), "the pose")


def test_the_shipped_lift_gives_the_same_in_lockstep_as_offline_and_its_bag_opens(lab):
    assert lab.run("lift", "--set", "duration=12", "--lockstep").wait(120) == 0
    offline = sync_nodes.simulate(sync_nodes.load("lift", {"duration": 12}))
    recorded = sync_nodes.analyze(lab.folder / "out")
    assert recorded.summary["joints"]["stops"] == [] and recorded.channels == ["height"]
    assert recorded.outputs[-1] == pytest.approx(offline.outputs[-1], abs=1e-9)
    assert np.ptp(recorded.outputs[-50:], axis=1).max() < 0.001 < 0.5 < recorded.outputs[-1].min()


def test_one_joint_of_our_own_bag_has_its_own_inputs_and_its_own_route(lab):
    data = {
        "agents": 2,
        "rate": 25,
        "duration": 6,
        "plant": {"type": "joints", "joints": ["a", "b"]},
    }
    data["reference"] = {"waypoints": [[0.6, -0.5]]}
    assert lab.run(data, "--lockstep").end() == 0
    both, one = (
        sync_nodes.analyze(lab.folder / "out", joints=names) for names in (["b", "a"], "a")
    )
    assert one.summary["doubts"] == both.summary["doubts"] == []
    assert np.array_equal(one.inputs[..., 0], both.inputs[..., 1], equal_nan=True)
    assert np.nanmax(one.inputs) > 0.1 > np.nanmax(both.inputs[len(both.time) // 10 :, :, 0])
