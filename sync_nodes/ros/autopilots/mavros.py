"""PX4 behind MAVROS.

PX4 enters offboard mode only while setpoints arrive. Once it has left that mode, a pilot or a
failsafe has the drone, so nothing more is sent or asked for, except a kill.
"""

from __future__ import annotations

import math
import re
import time
from typing import Any

from mavros_msgs.msg import PositionTarget, State
from mavros_msgs.srv import CommandBool, CommandLong, CommandTOL, SetMode
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters

from sync_nodes.ros.autopilots.services import Call, ServiceAutopilot
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.diagnostics import stamp_message
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.flight import Setpoint

_OFFBOARD = "OFFBOARD"
_LEAD_IN = 1.2  # s of setpoints before offboard mode is asked for
_QUICK = 0.5  # s; about 1 s without setpoints starts PX4's failsafe
_PATIENT = 3.0  # s; the state comes once a second
_ARM_DISARM, _EVEN_IN_FLIGHT = 400, 21196.0  # MAVLink's command, and its second parameter
_OFFBOARD_LOSS, _LAND_MODE = "COM_OBL_RC_ACT", 4  # PX4's parameter, and the value that lands
_MAVLINK = re.compile(r"/uas\d+/mavlink_source")  # MAVROS's own topic, outside any namespace
_CHECKS = 1.0  # s between two looks at its settings, on the ground


class Mavros(ServiceAutopilot):
    spool_up = 4.5  # s: COM_SPOOLUP_TIME and MPC_TKO_RAMP_T, at their defaults, and some delay

    def __init__(self, node: FleetNode[Any], commands: Commands, vertical_speed: float) -> None:
        super().__init__(node, commands, "setpoint_raw/local")
        self._mode = self.client(SetMode, "set_mode")
        self._land = self.client(CommandTOL, "cmd/land")
        self._arming = self.client(CommandBool, "cmd/arming")
        self._command = self.client(CommandLong, "cmd/command")
        # MAVROS takes east, north and up, and converts them to this frame itself.
        self._message = PositionTarget(
            coordinate_frame=PositionTarget.FRAME_LOCAL_NED,
            type_mask=PositionTarget.IGNORE_YAW_RATE,
        )
        self._parameters = self.client(GetParameters, "param/get_parameters")
        self._state, self._checked_at = State(), -math.inf
        self._failsafe: Any = None  # the future answer
        self._ask_at = self._ready_by = math.inf  # steady times
        node.listen(State, f"{self._prefix}state", self._on_state, qos.SENSOR, raw=False)

    def arm(self) -> None:
        self.failure, self.is_ready, self.is_streaming = None, False, True
        self._ask_at = time.monotonic() + _LEAD_IN

    def take_over(self) -> None:
        self.is_ready = self.is_streaming = self._state.mode in (_OFFBOARD, "")

    def poll(self) -> None:
        if not self.is_streaming and time.monotonic() > self._checked_at + _CHECKS:
            self._checked_at = time.monotonic()
            self._check_system_ids()
            self._check_failsafe()
        if time.monotonic() > self._ask_at:
            self._ask_at = math.inf
            self.call(
                Call(self._mode, SetMode.Request(custom_mode=_OFFBOARD), _PATIENT, "mode_sent"),
                Call(self._arming, CommandBool.Request(value=True), _PATIENT, "success"),
                then=self._await_state,
            )
        if time.monotonic() > self._ready_by:
            self._ready_by = math.inf
            self.fail(f"PX4 is not armed in offboard mode, but in '{self._state.mode}'")
        super().poll()

    def fly(self, setpoint: Setpoint) -> None:
        if self.is_streaming:
            message = self._message
            message.header.stamp, message.yaw = stamp_message(self._node.now()), float(setpoint.yaw)
            position, speed = message.position, message.velocity
            position.x, position.y, position.z = map(float, setpoint.position)
            speed.x, speed.y, speed.z = map(float, setpoint.velocity)
            push = message.acceleration_or_force
            push.x, push.y, push.z = map(float, setpoint.acceleration)
            self._commands.publish(message)

    def land(self, height: float, seconds: float) -> None:
        if not self.is_streaming:
            return
        self.is_streaming, self._ask_at, self._ready_by = False, math.inf, math.inf
        if self.is_ready:
            here = dict.fromkeys(("yaw", "latitude", "longitude", "altitude"), math.nan)
            request = CommandTOL.Request(**here)
            self.call(Call(self._land, request, _QUICK, "success"), then=self._stream_unless)
        else:  # it has not left the ground
            self.call(Call(self._arming, CommandBool.Request(value=False), _PATIENT, "success"))
        self.is_ready = False

    def kill(self) -> None:
        self.is_ready = self.is_streaming = False
        self._ask_at = self._ready_by = math.inf
        request = CommandLong.Request(command=_ARM_DISARM, param1=0.0, param2=_EVEN_IN_FLIGHT)
        self.call(Call(self._command, request, _PATIENT, "success"))

    def _check_system_ids(self) -> None:
        node, self.refusal = self._node, None
        for topic, _ in node.get_topic_names_and_types():
            if _MAVLINK.fullmatch(topic) and node.count_publishers(topic) > 1:
                self.refusal = (
                    f"several MAVROS nodes share {topic.rpartition('/')[0]}, so each of their "
                    "drones would get every setpoint; give each its own MAV_SYS_ID and tgt_system"
                )

    def _check_failsafe(self) -> None:
        """MAVROS has no value until it has read PX4's parameters, so this goes on asking."""
        if self._failsafe and self._failsafe.done():
            values = self._failsafe.result().values
            known = [v.integer_value for v in values if v.type == ParameterType.PARAMETER_INTEGER]
            self.warning = None
            if known and known[0] != _LAND_MODE:
                self.warning = (
                    f"PX4's {_OFFBOARD_LOSS} is {known[0]}, so without setpoints it would not "
                    f"land, and may climb to return; set it to {_LAND_MODE}"
                )
        elif self._failsafe:
            self._parameters.remove_pending_request(self._failsafe)
        self._failsafe = None
        if self._parameters.service_is_ready():
            self._failsafe = self._parameters.call_async(
                GetParameters.Request(names=[_OFFBOARD_LOSS])
            )

    def _await_state(self, is_armed: bool) -> None:
        if is_armed and not self.is_ready:
            self._ready_by = time.monotonic() + _PATIENT

    def _on_state(self, state: Any) -> None:
        self._state = state
        is_ours = state.connected and state.armed and state.mode == _OFFBOARD
        if is_ours and self.is_streaming and self._ask_at == math.inf:
            self.is_ready, self._ready_by = True, math.inf
        elif self.is_ready and not is_ours:
            self.is_ready = self.is_streaming = False
            now = f"is in '{state.mode}'" if state.armed else "has disarmed"
            now = now if state.connected else "is no longer connected"
            self.fail(f"PX4 {now}, so its pilot or its failsafe has the drone")


connect = Mavros
