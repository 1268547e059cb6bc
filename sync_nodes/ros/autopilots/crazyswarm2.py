"""Crazyflies behind a Crazyswarm2 server.

The firmware's default controller ignores a horizontal velocity alone, so each setpoint also has a
position. Setpoints overrule the `land` service, so the stream ends before that is called.
"""

from __future__ import annotations

import math
from typing import Any

from crazyflie_interfaces.msg import FullState, Status
from crazyflie_interfaces.srv import Arm, Land, NotifySetpointsStop
from rclpy.duration import Duration
from std_srvs.srv import Empty

from sync_nodes.ros.autopilots.services import Call, ServiceAutopilot
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.io.diagnostics import stamp_message
from sync_nodes.ros.runtime import qos
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.wire.flight import Setpoint

_QUICK = 0.2  # s for each of two calls; after 0.5 s without setpoints the firmware levels out
_PATIENT = 2.0  # s
_PEAK = 2.2  # the top speed of the firmware's landing, over its mean speed
_SHORTEST_LANDING = 0.5  # s


class Crazyswarm2(ServiceAutopilot):
    def __init__(self, node: FleetNode[Any], commands: Commands, vertical_speed: float) -> None:
        super().__init__(node, commands, "cmd_full_state")
        self._arm, self._land = self.client(Arm, "arm"), self.client(Land, "land")
        self._notify = self.client(NotifySetpointsStop, "notify_setpoints_stop")
        self._emergency = self.client(Empty, "emergency")
        self._message = FullState()
        node.listen(Status, f"{self._prefix}status", self._on_status, qos.SENSOR, raw=False)

    def arm(self) -> None:
        self.failure = None
        self._start(False)
        if self._land.service_is_ready() and not self._arm.service_is_ready():
            self._start(True)  # the simulator has no such service
        else:
            self.call(Call(self._arm, Arm.Request(arm=True), _PATIENT), then=self._start)

    def take_over(self) -> None:
        self._start(True)

    def fly(self, setpoint: Setpoint) -> None:
        if not self.is_streaming:
            return
        message = self._message
        message.header.stamp = stamp_message(self._node.now())
        position = message.pose.position
        turn = message.pose.orientation
        speed = message.twist.linear
        position.x, position.y, position.z = map(float, setpoint.position)
        speed.x, speed.y, speed.z = map(float, setpoint.velocity)
        message.acc.x, message.acc.y, message.acc.z = map(float, setpoint.acceleration)
        turn.z, turn.w = math.sin(setpoint.yaw / 2), math.cos(setpoint.yaw / 2)
        self._commands.publish(message)

    def land(self, height: float, seconds: float) -> None:
        if not self.is_streaming:  # it never took off, or it is landing already
            return
        self._start(False)
        height = min(height, self._message.pose.position.z)  # or it would first rise to the floor
        duration = Duration(seconds=max(_PEAK * seconds, _SHORTEST_LANDING)).to_msg()
        self.call(
            Call(self._notify, NotifySetpointsStop.Request(remain_valid_millisecs=100), _QUICK),
            Call(self._land, Land.Request(height=float(height), duration=duration), _QUICK),
            then=self._stream_unless,
        )

    def kill(self) -> None:
        self._start(False)
        self.call(Call(self._emergency, Empty.Request(), _PATIENT))

    def _start(self, is_armed: bool) -> None:
        self.is_ready = self.is_streaming = is_armed

    def _on_status(self, status: Any) -> None:
        is_low = status.pm_state == Status.PM_STATE_LOW_POWER
        self.low_battery = f"{status.battery_voltage:.1f} V" if is_low else None


connect = Crazyswarm2
