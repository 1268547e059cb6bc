"""External plants: driving them, and every reason to stop."""

import math
import signal

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Float64, Float64MultiArray
from visualization_msgs.msg import MarkerArray

from support.base import Base
from support.lab import entries, says, wait_for, wait_for_more
from sync_nodes.scenario.formations import slots

pytestmark = pytest.mark.safety

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ROBOT = {"type": "unicycle", "external": True}
# Most bases here stay where they are, so that their agents never stop pushing.
ONE = {
    "agents": 1,
    "plant": ROBOT,
    "safety": {"motion_tolerance": 0},
    "reference": {"position": [5, 1], "pinned": ["r1"]},
}


def driven(lab, *rules, data=ONE, **base):
    """One robot that stays where it is, being driven toward a distant reference."""
    lab.write_params(data)
    robot, agent = Base(lab, "r1", [0, 0, 0], **base), lab.agent("r1", "autostart:=true", *rules)
    robot.wait_until_driven()
    return robot, agent


def test_a_robot_waits_for_enable_and_stops_within_two_ticks_of_disable(lab):
    lab.write_params(ONE | {"rate": 10})
    robot, enable = Base(lab, "r1", [0, 0, 0]), lab.node.create_publisher(Bool, "/fleet/enable", 1)
    lab.agent("r1")
    wait_for(lambda: len(robot.commands) > 15 and enable.get_subscription_count())
    assert not any(map(any, robot.commands))
    enable.publish(Bool(data=True))
    wait_for(lambda: robot.commands[-1][0] > 0.45)
    assert max(speed for speed, _ in robot.commands) <= 0.5
    enable.publish(Bool(data=False))
    before = len(robot.commands)
    robot.wait_until_stopped(5)
    assert sum(map(any, robot.commands[before:])) <= 2


def test_a_stale_or_non_finite_pose_stops_the_robot_until_poses_return(lab):
    statuses = lab.statuses()
    robot, _ = driven(lab)
    robot.silent = True
    robot.wait_until_stopped(10)
    says(statuses, "/r1/agent", "stale")
    robot.silent = False
    robot.wait_until_driven()
    robot.pose[0] = math.nan
    robot.wait_until_stopped(10)
    says(statuses, "/r1/agent", "non-finite")
    robot.pose[0] = 0
    robot.wait_until_driven()


@pytest.mark.parametrize("jumped", [[1, 0, 0], [0, 0, 3]])
def test_a_pose_jump_stops_the_robot_until_it_is_enabled_anew(lab, jumped):
    statuses, enable = lab.statuses(), lab.node.create_publisher(Bool, "/fleet/enable", 10)
    robot, _ = driven(lab)
    robot.pose = jumped
    says(statuses, "/r1/agent", "jumped")
    enable.publish(Bool(data=True))
    robot.wait_until_stopped(50)
    for word in (False, True):
        enable.publish(Bool(data=word))
    robot.wait_until_driven()


def test_odometry_that_restarts_after_a_gap_is_a_jump(lab):
    statuses = lab.statuses()
    robot, _ = driven(lab)
    robot.silent = True
    robot.wait_until_stopped(100)
    robot.pose, robot.silent = [1.5, 0, 0], False
    says(statuses, "/r1/agent", "jumped")
    robot.wait_until_stopped(100)


def test_a_robot_that_missed_a_false_does_not_drive_among_disabled_ones(lab):
    lab.write_params(ONE | {"agents": 2, "formation": "line"})
    robots = [Base(lab, name, [0, 3 * k, 0]) for k, name in enumerate(("r1", "r2"))]
    statuses = lab.statuses()
    lab.agent("r1", "autostart:=true")
    lab.agent("r2")
    wait_for(lambda: statuses.get("/r1/agent link r2", {}).get("loss", "unknown") != "unknown")
    wait_for_more(robots[0].commands, 25)
    assert not any(map(any, robots[0].commands))


def test_a_joystick_does_not_run_ahead_of_a_robot_at_its_limit(lab):
    reference = {"topic": "/joy_vel", "message_type": "twist", "pinned": ["r1"]}
    stick, push = lab.node.create_publisher(Twist, "/joy_vel", 1), Twist()
    push.linear.x = 2.0
    lab.node.create_timer(0.05, lambda: stick.publish(push))
    outputs = lab.listen("/r1/output")
    driven(lab, data=ONE | {"reference": reference, "controller": {"proportional": 3}})
    wait_for_more(outputs, 100)
    wait_for(lambda: entries(outputs[-1])["reference.x"] - entries(outputs[-1])["x"] > 0.1)
    wait_for_more(outputs, 100)
    assert 0 < entries(outputs[-1])["reference.x"] - entries(outputs[-1])["x"] < 0.3


def test_a_goal_in_another_frame_is_not_followed(lab):
    lab.write_params(
        ONE | {"plant": ROBOT | {"frame": "map"}, "reference": {"topic": "goal", "pinned": "r1"}}
    )
    planner, goal = lab.node.create_publisher(PoseStamped, "/goal", 1), PoseStamped()
    goal.header.frame_id, goal.pose.position.x = "camera", 3.0
    lab.node.create_timer(0.1, lambda: planner.publish(goal))
    statuses, robot = lab.statuses(), Base(lab, "r1", [0, 0, 0])
    lab.agent("r1", "autostart:=true")
    says(statuses, "/r1/agent", "frame 'camera' instead of plant.frame 'map'")
    assert not any(map(any, robot.commands))


def test_losing_all_neighbours_stops_the_robot_and_a_watchdog_stops_the_killed_one(lab):
    lab.write_params(ONE | {"agents": 2, "autostart": True, "formation": "line"})
    robots = [Base(lab, name, [0, 3 * k, 0]) for k, name in enumerate(("r1", "r2"))]
    statuses, agents = lab.statuses(), [lab.agent("r1"), lab.agent("r2")]
    lab.node_process("watchdog", "-r", "__ns:=/r2", "--params-file", "params/r2.watchdog.yaml")
    wait_for(lambda: lab.node.count_subscribers("/r2/cmd_vel") == 2)
    for robot in robots:
        robot.wait_until_driven()
        wait_for_more(robot.commands, 50)
    agents[1].kill()
    for robot in robots:
        robot.wait_until_stopped(5)
    says(statuses, "/r1/agent", "no neighbour")


def test_a_watchdog_that_never_heard_its_agent_stops_the_base_once_the_launch_is_frozen(lab):
    lab.write_params(ONE)
    robot, launch = Base(lab, "r1", [0, 0, 0]), lab.start("sleep", "300")
    words = "-r", "__ns:=/r1", "--params-file", "params/r1.watchdog.yaml"
    lab.node_process("watchdog", *words, env={"SYNC_NODES_PARENT": str(launch.pid)})
    wait_for(lambda: lab.node.count_publishers("/r1/cmd_vel") == 1)
    assert not robot.commands
    launch.send_signal(signal.SIGSTOP)
    robot.wait_until_stopped(3)
    launch.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_zero_goes_out_on_a_signal(lab, number):
    robot, agent = driven(lab)
    agent.send_signal(number)
    assert agent.end() == 0 and "Traceback" not in agent.log
    robot.wait_until_stopped()


def test_zero_goes_out_at_the_end_of_the_run(lab):
    robot, agent = driven(lab, "duration:=5")
    assert agent.end() == 0
    robot.wait_until_stopped()


def test_zero_goes_out_on_an_exception(lab):
    robot, agent = driven(lab, "plant.max_jump:=1e30")
    robot.pose[0] = 1e20  # finite, but past what the agent accepts as its own output
    assert agent.end() == 1 and "diverged" in agent.log and "Traceback" not in agent.log
    robot.wait_until_stopped()


@pytest.mark.parametrize(
    ("base", "words"),
    [
        (None, "no publisher on /r1/odom"),
        ({"kind": PoseStamped}, "wrong type on /r1/odom"),
        ({"command": TwistStamped}, "set plant.enable_stamped_cmd_vel to true"),
        ({"command_qos": LATCHED}, "incompatible QoS on /r1/cmd_vel"),
        ({"command": None}, "nobody listens on /r1/cmd_vel"),
        ({"frame": "odom"}, "give each robot an odom_origin"),
    ],
)
def test_a_robot_that_cannot_be_driven_gets_an_error_that_says_why(lab, base, words):
    lab.write_params(ONE)
    # A recorder hears the commands, but does not count as the base.
    sent = lab.listen("/r1/cmd_vel", Twist, node="rosbag2_recorder")
    if base is not None:
        Base(lab, "r1", [0, 0, 0], **base)
    agent = lab.agent("r1", "autostart:=true")
    wait_for(lambda: any("[ERROR]" in line and words in line for line in agent.log.splitlines()))
    before = len(sent)
    wait_for_more(sent, 30)
    assert all(twist == Twist() for twist in sent[before + 5 :])


def test_a_listener_without_a_name_counts_as_the_base_only_once_it_stays_so(lab):
    """A recorder is found so at first, and a bare DDS program always."""
    lab.write_params(ONE)
    sent = lab.listen("/r1/cmd_vel", Twist, node="_NODE_NAME_UNKNOWN_")
    Base(lab, "r1", [0, 0, 0], command=None)
    agent = lab.agent("r1", "autostart:=true")
    wait_for(lambda: sent and sent[-1] != Twist())
    assert sent[0] == Twist() and "nobody listens" in agent.log


@pytest.mark.sweep
def test_two_robots_with_their_own_odometry_follow_a_planner_in_formation(lab):
    agents = {
        "r1": {"odom_origin": [1, 0, 0], "offset": [0, 0]},
        "r2": {"odom_origin": [1, 1, math.pi / 2], "offset": [0, 0.7]},
    }
    data = {
        "agents": agents,
        "plant": ROBOT | {"enable_stamped_cmd_vel": True, "park_within": 0},
        "controller": {"gains": "auto", "delay_margin": 0.1},
        "reference": {"topic": "goal", "pinned": ["r1"]},
        "disturbance": 0.3,
    }
    robots = [
        Base(lab, name, [0, 0, 0], rolls=True, frame="odom", command=TwistStamped, slip=0.02)
        for name in agents
    ]
    enable = lab.node.create_publisher(Bool, "/fleet/enable", 1)
    goal = lab.node.create_publisher(PoseStamped, "/goal", 1)
    lab.node.create_timer(0.5, lambda: enable.publish(Bool(data=True)))
    target = PoseStamped()
    target.pose.position.x, target.pose.position.y = 1.8, 0.2
    lab.node.create_timer(0.2, lambda: goal.publish(target))
    markers = lab.listen("/fleet/markers", MarkerArray)
    run = lab.run(data)

    def miss(robot, x, y):
        return math.hypot(
            robot.pose[0] + 0.1 * math.cos(robot.pose[2]) - x,
            robot.pose[1] + 0.1 * math.sin(robot.pose[2]) - y,
        )

    wait_for(lambda: max(miss(robots[0], 0.8, 0.2), miss(robots[1], -0.1, -0.8)) < 2e-3)
    drawn = {marker.ns: marker for marker in markers[-1].markers}
    assert [(p.x, p.y) for p in drawn["slots"].points] == [
        pytest.approx(p) for p in ((1.8, 0.2), (1.8, 0.9))
    ]
    assert len(drawn["links"].points) == 2 and drawn["names"].text == "r2"
    assert "injector" not in lab.node.get_node_names()
    run.send_signal(signal.SIGINT)
    assert run.end() == 0
    assert (lab.folder / "out" / "paths.png").exists()
    for robot in robots:
        robot.wait_until_stopped()


def test_a_joystick_leads_a_holonomic_robot_that_the_injector_pushes_when_asked(lab):
    data = {
        "agents": 1,
        "plant": {"type": "holonomic", "external": True, "pose_type": "pose"},
        "controller": {"internal": 0},
        "reference": {"topic": "/joy_vel", "message_type": "twist", "pinned": ["r1"]},
        "disturbance": {"constant": [0.1, 0]},
        "disturb_external": True,
        "autostart": True,
        "safety": ONE["safety"],
    }
    robot = Base(lab, "r1", [2, 3, math.pi / 2], kind=PoseStamped)
    stick = lab.node.create_publisher(Twist, "/joy_vel", 1)
    lab.run(data)
    wait_for(lambda: robot.twists and robot.twists[-1].linear.y == pytest.approx(-0.1))
    assert robot.twists[-1].linear.x == pytest.approx(0)
    push = Twist()
    push.linear.y = 0.2
    lab.node.create_timer(0.05, lambda: stick.publish(push))
    wait_for(lambda: robot.twists[-1].linear.x > 0.2)
    assert robot.twists[-1].angular.z == 0


def test_generic_external_plants_synchronize(lab):
    levels = {"r1": [0.0, 1.0], "r2": [2.0, -1.0]}
    lab.write_params(
        {
            "agents": 2,
            "plant": {"type": "external", "dimension": 2},
            "autostart": True,
            "controller": {"proportional": 2},
        }
    )
    for push, name in enumerate(levels):
        out = lab.node.create_publisher(Float64MultiArray, f"/{name}/measurement", 1)

        def step(command, name=name, out=out, push=push):
            levels[name] = [
                y + 0.02 * (u + 0.1 * push) for y, u in zip(levels[name], command.data, strict=True)
            ]
            out.publish(Float64MultiArray(data=levels[name]))

        lab.on(f"/{name}/command", Float64MultiArray, step)
        lab.agent(name)
    wait_for(lambda: math.dist(*levels.values()) < 1e-3)


@pytest.mark.sweep
def test_real_sensors_are_averaged_and_a_silent_one_leaves_the_average(lab):
    readings = {"r1": 10.0, "r2": 20.0, "r3": 60.0}
    lab.write_params(
        {
            "agents": {name: {"input": {"topic": "heat", "timeout": 0.5}} for name in readings},
            "plant": "average",
        }
    )
    sensors = {name: lab.node.create_publisher(Float64, f"/{name}/heat", 1) for name in readings}

    def measure():
        for name, value in list(readings.items()):
            sensors[name].publish(Float64(data=value))

    lab.node.create_timer(0.1, measure)
    estimates = lab.listen("/r1/output")
    for name in readings:
        lab.agent(name)
    for average in (30, 15):
        wait_for(
            lambda average=average: (
                estimates[25:]
                and all(abs(entries(m)["y"] - average) < 1e-3 for m in estimates[-25:])
            )
        )
        readings.pop("r3", None)


@pytest.mark.sweep
def test_mujoco_robots_hold_their_centres_within_a_centimetre(lab):
    pytest.importorskip("mujoco")
    poses = {f"r{k}": lab.listen(f"/r{k}/pose", PoseStamped) for k in (1, 2, 3, 4)}
    # In real time, one process of four agents cannot keep up beside other tests.
    world = lab.node_process("mujoco_robots", "-p", "speed:=0.5")
    wait_for(lambda: all(poses.values()))
    run = lab.run("mujoco_slope", "--use-sim-time", "--processes", "1", "--set", "duration=30")
    assert run.wait(240) == 0
    world.terminate()
    assert world.end() == 0
    summary = lab.summary()
    assert summary["reference_error"]["final"] < 0.01
    # The run may begin before the agents have discovered the world.
    stops = summary["robots"]["stops"]
    assert {stop["reason"] for stop in stops} <= {"stale", "no_publisher", "no_listener", "alone"}
    assert all(stop["until"] and stop["time"] < 0.5 for stop in stops)

    # MuJoCo's own poses, from a second before the robots stopped.
    def place(pose):
        return pose.pose.position.x, pose.pose.position.y

    tables = [
        {(m.header.stamp.sec, m.header.stamp.nanosec): place(m) for m in each}
        for each in poses.values()
    ]
    stamps = sorted(set.intersection(*map(set, tables)))
    centres = np.array([[table[stamp] for table in tables] for stamp in stamps])
    under_way = centres[(centres[:, 0, 0] < centres[-1, 0, 0] - 0.15)][-100:] - slots(
        "circle", 4, 1
    )
    assert under_way[-1, 0, 0] > 3
    assert np.linalg.norm(under_way - under_way.mean(axis=1, keepdims=True), axis=2).max() < 0.01
