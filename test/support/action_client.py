"""A real action client, in a process that has the action's package. It prints what it sees."""

import json
import sys

import rclpy
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

ENDS = {
    GoalStatus.STATUS_SUCCEEDED: "succeeded",
    GoalStatus.STATUS_CANCELED: "cancelled",
    GoalStatus.STATUS_ABORTED: "aborted",
}


def path_goal(goal, given):
    for x, y in given["points"]:
        goal.path.poses.append(pose := PoseStamped())
        pose.pose.position.x, pose.pose.position.y = float(x), float(y)


def trajectory_goal(goal, given):
    goal.trajectory.joint_names = given["joints"]
    for k, point in enumerate(given["points"]):
        when = Duration(sec=2 * k + 2)
        goal.trajectory.points.append(JointTrajectoryPoint(positions=point, time_from_start=when))


def main(kind, goals):
    if kind == "path":
        from nav2_msgs.action import FollowPath as Action
    else:
        from control_msgs.action import FollowJointTrajectory as Action
    rclpy.init()
    node = rclpy.create_node("client")
    client = ActionClient(node, Action, f"/fleet/follow_{kind}")
    assert client.wait_for_server(60)
    for given in goals:
        goal, feedback = Action.Goal(), []
        (path_goal if kind == "path" else trajectory_goal)(goal, given)
        sent = client.send_goal_async(goal, lambda m, seen=feedback: seen.append(m.feedback))
        rclpy.spin_until_future_complete(node, sent)
        ended = sent.result().get_result_async()
        while not ended.done():
            rclpy.spin_once(node, timeout_sec=0.1)
            if len(feedback) > given.get("cancel_after", 1e9):
                given["cancel_after"] = 1e9
                sent.result().cancel_goal_async()
        result = ended.result().result
        told = [
            f.distance_to_goal if kind == "path" else list(f.actual.positions) for f in feedback
        ]
        text = getattr(result, "error_msg", "") or getattr(result, "error_string", "")
        print(json.dumps([ENDS[ended.result().status], result.error_code, text, told]), flush=True)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
