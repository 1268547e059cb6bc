"""The node that offers a fleet's commands as services and actions."""

from __future__ import annotations

import importlib.util
import itertools
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import rclpy
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool, Trigger

from sync_nodes.commanding.outcome import REFUSED, CommandError, Feedback, Outcome
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.process import StopRequest
from sync_nodes.ros.fleet import Fleet
from sync_nodes.ros.io.sources import message_class
from sync_nodes.ros.runtime.transport import starting_ros, use_our_profile
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.order import Order

_PATH, _TRAJECTORY = "nav2_msgs/action/FollowPath", "control_msgs/action/FollowJointTrajectory"
_THREADS = 6  # a goal, the one that replaces it, and requests to cancel or stop meanwhile


class Server:
    """Its namespace is the fleet's. A new goal replaces the one that is under way."""

    def __init__(self, node: Any, stop: StopRequest) -> None:
        self._node, self._stop, self.fleet = node, stop, Fleet(node.get_namespace())
        self._goals, self.busy = itertools.count(), set[int]()
        fleet, group = self.fleet, ReentrantCallbackGroup()
        services: list[tuple[Any, str, Callable[[Any], Outcome]]] = [
            (SetBool, "fleet/enable", lambda ask: fleet.enable() if ask.data else fleet.disable()),
            (Trigger, "fleet/takeoff", lambda _: fleet.take_off()),
            (Trigger, "fleet/land", lambda _: fleet.land()),
        ]
        for kind, name, command in services:
            node.create_service(kind, name, partial(_answer, command), callback_group=group)
        self._actions = [
            ActionServer(
                node,
                action := message_class(kind),
                name,
                execute_callback=partial(execute, action),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=group,
            )
            for kind, name, execute in (
                (_PATH, "fleet/follow_path", self._follow_path),
                (_TRAJECTORY, "fleet/follow_joint_trajectory", self._follow_trajectory),
            )
            if importlib.util.find_spec(kind.partition("/")[0])
        ]

    def _follow_path(self, action: Any, goal: Any) -> Any:
        places = [each.pose.position for each in goal.request.path.poses]
        points = [[at.x, at.y, at.z] for at in places]
        points = points if any(z for *_, z in points) else [point[:2] for point in points]

        def tell(left: float) -> None:
            goal.publish_feedback(action.Feedback(distance_to_goal=left))

        error = self._execute(goal, lambda: Order(0, (), points, is_planned=True), tell)
        result = action.Result()
        if error and hasattr(result, "error_code"):  # Humble's has no fields, and Iron's no text
            result.error_code = result.UNKNOWN
        if error and hasattr(result, "error_msg"):
            result.error_msg = str(error)
        return result

    def _follow_trajectory(self, action: Any, goal: Any) -> Any:
        result, trajectory = action.Result(), goal.request.trajectory

        def order() -> Order:
            joints, names, points = self._joints(), list(trajectory.joint_names), trajectory.points
            if not joints or set(joints) != set(names):
                result.error_code = result.INVALID_JOINTS
                raise SettingsError(f"the fleet's joints are {some_of(list(joints)) or 'none'}")
            if any(len(point.positions) != len(names) for point in points):
                raise SettingsError("a point does not have one position for each joint")
            times = [p.time_from_start.sec + 1e-9 * p.time_from_start.nanosec for p in points]
            if any(later <= earlier for earlier, later in itertools.pairwise(times)):
                raise SettingsError("the trajectory's times do not rise")

            def rows(field: str) -> Sequence[Sequence[float]]:
                given = [getattr(point, field) for point in points]
                is_whole = all(len(row) == len(names) for row in given)
                return [[row[names.index(j)] for j in joints] for row in given if is_whole]

            return Order(0, (), rows("positions"), times=times, velocities=rows("velocities"))

        def tell(_: float) -> None:
            feedback = action.Feedback(joint_names=list(joints := self._joints()))
            feedback.header.stamp = self._node.get_clock().now().to_msg()
            feedback.actual.positions = list(joints.values())
            goal.publish_feedback(feedback)

        if error := self._execute(goal, order, tell):
            has_begun = isinstance(error, CommandError) and error.outcome.state != REFUSED
            code = result.PATH_TOLERANCE_VIOLATED if has_begun else result.INVALID_GOAL
            result.error_code, result.error_string = result.error_code or code, str(error)
        return result

    def _joints(self) -> dict[str, float]:
        """Return the positions of the first machine that has any."""
        machines = (agent["joints"] for agent in self.fleet.status()["agents"])
        return {name: each["position"] for name, each in next(filter(None, machines), {}).items()}

    def _execute(
        self, goal: Any, order: Callable[[], Order], tell: Callable[[float], None]
    ) -> SyncNodesError | None:
        """Carry a goal out, and end it. Return why, if it was aborted."""

        def watch(feedback: Feedback) -> bool:
            if feedback.distance_left is not None:
                tell(feedback.distance_left)
            return not (goal.is_cancel_requested or self._stop.made)

        self.busy.add(number := next(self._goals))
        try:
            self.fleet._move(order(), None, watch)
        except SyncNodesError as error:
            is_asked = goal.is_cancel_requested
            (goal.canceled if is_asked else goal.abort)()
            return None if is_asked else error
        finally:
            self.busy.discard(number)
        goal.succeed()
        return None


def _answer(command: Callable[[Any], Outcome], request: Any, response: Any) -> Any:
    try:
        response.success, response.message = True, str(command(request))
    except SyncNodesError as error:
        response.success, response.message = False, str(error)
    return response


def serve(arguments: Sequence[str], stop: StopRequest) -> int:
    """Run until asked to end. Any goal is cancelled first."""
    use_our_profile()
    with starting_ros():
        rclpy.init(args=["", *arguments], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node("fleet_server")
    server, executor = Server(node, stop), MultiThreadedExecutor(_THREADS)
    executor.add_node(node)
    with server.fleet:
        while not stop.made or server.busy:
            executor.spin_once(0.1)
            time.sleep(0.002)  # or it would poll a goal that a thread is yet to take
    executor.shutdown()
    rclpy.try_shutdown()
    return 0
