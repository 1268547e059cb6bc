"""Stand-ins for PX4 behind MAVROS, and for Crazyflies behind Crazyswarm2. They are not those.

They follow what upstream's source does with the requests that our adapters make. Each drone is a
point mass under a position loop. Run this as a program: `stand_ins.py px4|crazyflie NAME...`.
Each drone reports its true state as JSON on `<name>/truth`, and takes changes on `<name>/meddle`.
"""

import json
import math
import sys
import time

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import ParameterType, ParameterValue
from rcl_interfaces.srv import GetParameters
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Empty, String

GRAVITY, PERIOD = 9.81, 0.02


def vector(message):
    return np.array([message.x, message.y, message.z])


class Airframe:
    """Positions are in the drone's own frame, in which the floor is at `floor`."""

    def __init__(self, node, name, place, floor, pose_topic):
        self.node, self.floor, self.time = node, floor, 0.0
        self.position, self.velocity = np.array([*place, floor], float), np.zeros(3)
        self.is_tracked, self.impact, self.fall, self.highest = True, 0.0, 0.0, 0.0
        self._rng, self._began, self._reported_at = np.random.default_rng(0), time.monotonic(), 0.0
        self._poses = node.create_publisher(PoseStamped, pose_topic, qos_profile_sensor_data)
        self._truth = node.create_publisher(String, f"/{name}/truth", 10)
        node.create_subscription(
            String, f"/{name}/meddle", lambda m: vars(self).update(json.loads(m.data)), 10
        )
        node.create_timer(PERIOD, self._step)

    @property
    def height(self):
        return self.position[2] - self.floor

    def serve(self, kind, name, handle):
        def answer(request, response):
            handle(request, response)
            return response

        self.node.create_service(kind, name, answer)

    def _step(self):
        while self.time + 0.005 < time.monotonic() - self._began:
            self.time += 0.005
            acceleration = self.control()
            if acceleration is None:
                self.fall += 0.005 * (self.height > 0.05)
                acceleration = np.array([0, 0, -GRAVITY])
            self.velocity = self.velocity + 0.005 * np.clip(acceleration, -GRAVITY, GRAVITY)
            if self.height + 0.005 * self.velocity[2] <= 0:
                self.impact = max(self.impact, -self.velocity[2] * (self.height > 0))
                self.position[2], self.velocity = self.floor, np.zeros(3)
            self.position = self.position + 0.005 * self.velocity
            self.highest = max(self.highest, self.height)
        if self.is_tracked:
            pose = PoseStamped()
            pose.header.stamp, pose.header.frame_id = self.node.get_clock().now().to_msg(), "map"
            place = pose.pose.position
            place.x, place.y, place.z = (self.position + self._rng.normal(0, 0.001, 3)).tolist()
            self._poses.publish(pose)
        if self.time > self._reported_at + 1:
            self._reported_at = self.time
            self.report()
        figures = {
            key: getattr(self, key) for key in ("height", "impact", "fall", "highest", "mode")
        }
        self._truth.publish(String(data=json.dumps(figures | {"xy": self.position[:2].tolist()})))


class Px4(Airframe):
    """PX4's take-off ramp, offboard rules, land detector and failsafes, at their default settings.

    `mode` is PX4's, or DISARMED. Its estimate puts the floor at z = -3.
    """

    def __init__(self, node, name, number, options):
        from mavros_msgs import msg, srv

        prefix = f"/{name}/mavros" + "/mavros" * ("doubled" in options)
        super().__init__(node, name, (0, 0), -3.0, f"{prefix}/local_position/pose")
        self.flight_mode, self.is_armed, self.may_arm = "AUTO.LOITER", False, True
        self.offboard_loss = 0 if "default_failsafe" in options else 4
        self._state_type, self._setpoint, self._hold = msg.State, None, self.position
        self._first_at = self._heard_at = self._armed_at = -math.inf
        self._ramp_at = self._landed_at = math.inf
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._states = node.create_publisher(msg.State, f"{prefix}/state", latched)
        node.create_publisher(
            Empty, f"/uas{1 if 'same_ids' in options else number}/mavlink_source", 1
        )
        node.create_subscription(
            msg.PositionTarget, f"{prefix}/setpoint_raw/local", self._hear, qos_profile_sensor_data
        )
        self.serve(srv.SetMode, f"{prefix}/set_mode", self._set_mode)
        self.serve(srv.CommandBool, f"{prefix}/cmd/arming", self._arm)
        self.serve(srv.CommandTOL, f"{prefix}/cmd/land", self._land)
        self.serve(srv.CommandLong, f"{prefix}/cmd/command", self._command)
        self.serve(GetParameters, f"{prefix}/param/get_parameters", self._parameter)

    @property
    def mode(self):
        return self.flight_mode if self.is_armed else "DISARMED"

    def report(self):
        self._states.publish(
            self._state_type(connected=True, armed=self.is_armed, mode=self.flight_mode)
        )

    def control(self):
        if not self.is_armed:
            return None
        if self.flight_mode == "OFFBOARD" and self.time > self._heard_at + 1:  # COM_OF_LOSS_T
            # Position mode needs a remote control. Without one, it falls back on Return.
            self.flight_mode = "AUTO.LAND" if self.offboard_loss == 4 else "AUTO.RTL"
        goal, velocity, push = self._hold, np.zeros(3), np.zeros(3)
        if self.flight_mode == "OFFBOARD":
            (goal, velocity, push), self._hold = self._setpoint, self.position
        wanted = velocity + np.array([0.95, 0.95, 1]) * (goal - self.position)
        wanted[2] = {"AUTO.LAND": -0.7, "AUTO.RTL": 3}.get(self.flight_mode, wanted[2])
        if self.time > self._armed_at + 1 and wanted[2] > 0:  # COM_SPOOLUP_TIME
            self._ramp_at = min(self._ramp_at, self.time)
        ramp = min(max((self.time - self._ramp_at) / 3, 0), 1)  # MPC_TKO_RAMP_T
        wanted[2] = min(wanted[2], -GRAVITY / 4 + ramp * (1.5 + GRAVITY / 4))
        has_landed = (
            self.height <= 0 and wanted[2] < 0 and (ramp == 1 or self.flight_mode == "AUTO.LAND")
        )
        self._landed_at = min(self._landed_at, self.time) if has_landed else math.inf
        self.is_armed = self.time < self._landed_at + 1 + 2  # the detector, and COM_DISARM_LAND
        return push + np.array([1.8, 1.8, 4]) * (wanted - self.velocity)

    def _hear(self, target):
        self._first_at = self._first_at if self.time < self._heard_at + 1 else self.time
        self._heard_at = self.time
        self._setpoint = tuple(
            map(vector, (target.position, target.velocity, target.acceleration_or_force))
        )

    def _set_mode(self, request, response):
        response.mode_sent = True  # whatever PX4 makes of it
        if (
            request.custom_mode != "OFFBOARD"
            or self._first_at + 1 < self.time < self._heard_at + 0.5
        ):
            self.flight_mode = request.custom_mode

    def _arm(self, request, response):
        response.success = self.may_arm if request.value else self.height <= 0
        if response.success:
            self.is_armed, self._armed_at, self._ramp_at = request.value, self.time, math.inf

    def _land(self, _, response):
        self.flight_mode, response.success = "AUTO.LAND", True

    def _command(self, request, response):
        response.success = (request.command, request.param1, request.param2) == (400, 0, 21196)
        self.is_armed &= not response.success

    def _parameter(self, request, response):
        assert request.names == ["COM_OBL_RC_ACT"]
        response.values = [
            ParameterValue(type=ParameterType.PARAMETER_INTEGER, integer_value=self.offboard_loss)
        ]


class Crazyflie(Airframe):
    """The firmware's supervisor, its setpoints' priorities and its planner, behind a slow radio.

    It must be armed, as a brushless one must. `mode` is the supervisor's state.
    """

    RADIO = 0.03  # s that the server takes for a request

    def __init__(self, node, name, number, options):
        from crazyflie_interfaces import msg, srv
        from std_srvs.srv import Empty as Trigger

        super().__init__(node, name, (0, 1.2 * number), 0.0, f"/{name}/pose")
        self.mode, self.may_arm, self._status_type = "disarmed", True, msg.Status
        self._setpoint, self._set_at, self._has_priority = None, -math.inf, False
        self._plan, self._thrust_at = None, -math.inf
        self._statuses = node.create_publisher(msg.Status, f"/{name}/status", 10)
        node.create_subscription(msg.FullState, f"/{name}/cmd_full_state", self._hear, 10)
        for kind, service, handle in (
            (srv.Arm, "arm", self._arm),
            (srv.Land, "land", self._land),
            (srv.NotifySetpointsStop, "notify_setpoints_stop", self._release),
            (Trigger, "emergency", lambda _: setattr(self, "mode", "locked")),
        ):
            self.serve(
                kind,
                f"/{name}/{service}",
                lambda request, _, handle=handle: self._forward(handle, request),
            )

    def report(self):
        info = {"ready": 2 + 8, "flying": 2 + 8, "tumbled": 32, "locked": 64}.get(self.mode, 0)
        self._statuses.publish(self._status_type(supervisor_info=info, battery_voltage=4.0))

    def control(self):
        if not self._has_priority:  # without a plan, the planner turns the motors off
            self._setpoint, self._set_at = self._planned(), self.time
        age = self.time - self._set_at
        if self.mode == "flying" and age > 2:
            self.mode = "locked"
        elif self.mode == "flying" and self.time > self._thrust_at + 2 + 3:
            self.mode = "disarmed"
        if self.mode not in ("ready", "flying") or not self._setpoint:
            return None
        self.mode, self._thrust_at = "flying", self.time
        goal, velocity, push = self._setpoint
        acceleration = push + 12 * (goal - self.position) + 6 * (velocity - self.velocity)
        return acceleration * [age < 0.5, age < 0.5, 1]  # it levels out

    def _forward(self, handle, request):
        """The answer says only that the request has gone to the radio."""
        handle(request)
        time.sleep(self.RADIO)

    def _hear(self, state):
        self._setpoint = tuple(map(vector, (state.pose.position, state.twist.linear, state.acc)))
        self._set_at, self._has_priority, self._plan = self.time, True, None

    def _arm(self, request):
        if self.mode == "disarmed" and request.arm and self.may_arm:
            self.mode = "ready"

    def _release(self, _):
        """The firmware ignores `remain_valid_millisecs`."""
        self._has_priority = False

    def _land(self, request):
        seconds = request.duration.sec + 1e-9 * request.duration.nanosec
        self._plan = self._plan or (self.time, seconds, self.position.copy(), request.height)

    def _planned(self):
        if not self._plan:
            return None
        began, seconds, start, height = self._plan
        if (done := (self.time - began) / seconds) >= 1:
            self._plan = None
            return None
        drop = np.array([0, 0, height - start[2]])
        shape = np.polynomial.Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
        return start + drop * shape(done), drop * shape.deriv()(done) / seconds, np.zeros(3)


if __name__ == "__main__":
    kind, *words = sys.argv[1:]
    rclpy.init()
    node = rclpy.create_node("stand_ins")
    names, options = [w for w in words if w[0] != "-"], {w.strip("-") for w in words}
    for k, name in enumerate(names):
        {"px4": Px4, "crazyflie": Crazyflie}[kind](node, name, k + 1, options)
    rclpy.spin(node)
