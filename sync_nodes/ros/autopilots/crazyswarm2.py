"""Crazyflies behind a Crazyswarm2 server.

The firmware's default controller ignores a horizontal velocity alone, so each setpoint also has a
position. The server only forwards requests, so only `status` tells what has become of one.
"""

from __future__ import annotations

import math
import time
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

_QUICK = 0.2  # s for each call of a handover; after 0.5 s without setpoints the firmware levels out
_DRAINING = 0.08  # s for the last setpoints to arrive, each of which would cancel a landing
_STATUS_AGE = 3.0  # s; by default it comes once a second
_PATIENT = 2.0  # s
_PEAK = 2.2  # the top speed of the firmware's landing, over its mean speed
_SHORTEST_LANDING = 0.5  # s
_GROUNDED = {
    Status.SUPERVISOR_INFO_IS_LOCKED: "the Crazyflie is locked, as after an emergency stop or 2 s "
    "without setpoints; only switching it off and on ends that",
    Status.SUPERVISOR_INFO_IS_TUMBLED: "the Crazyflie has tumbled; put it upright, and switch it "
    "off and on if it has crashed",
}


class Crazyswarm2(ServiceAutopilot):
    def __init__(self, node: FleetNode[Any], commands: Commands, vertical_speed: float) -> None:
        super().__init__(node, commands, "cmd_full_state")
        self._arm, self._land = self.client(Arm, "arm"), self.client(Land, "land")
        self._notify = self.client(NotifySetpointsStop, "notify_setpoints_stop")
        self._emergency = self.client(Empty, "emergency")
        self._message = FullState()
        self._status_at = -math.inf  # a steady time, as are the next two
        self._ready_by = self._land_at = math.inf
        self._landing = Land.Request()
        node.listen(Status, f"{self._prefix}status", self._on_status, qos.SENSOR, raw=False)

    def arm(self) -> None:
        self.failure = None
        self._start(False)
        if self._land.service_is_ready() and not self._arm.service_is_ready():
            self._start(True)  # the simulator has no such service
        else:
            self.call(Call(self._arm, Arm.Request(arm=True), _PATIENT), then=self._await_status)

    def take_over(self) -> None:
        self._start(True)

    def poll(self) -> None:
        now = time.monotonic()
        if now > self._ready_by:
            self._ready_by = math.inf
            self.fail("the Crazyflie has not armed; read its console in the server's log")
        if now > self._land_at:
            # Its planner stops the motors unless it has a plan when the setpoints lose their
            # priority. So `land` comes first, and again in case a late setpoint has cancelled it.
            self._land_at, land = math.inf, Call(self._land, self._landing, _QUICK)
            release = Call(self._notify, NotifySetpointsStop.Request(), _QUICK)
            self.call(land, release, land, then=self._stream_unless)
        super().poll()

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
        was_streaming = self.is_streaming
        self._start(False)
        if not was_streaming:  # it never took off, or it is landing already
            return
        height = min(height, self._message.pose.position.z)  # or it would first rise to the floor
        duration = Duration(seconds=max(_PEAK * seconds, _SHORTEST_LANDING)).to_msg()
        self._landing = Land.Request(height=float(height), duration=duration)
        self._land_at, self.is_busy = time.monotonic() + _DRAINING, True

    def kill(self) -> None:
        self._start(False)
        self._land_at = math.inf
        self.call(Call(self._emergency, Empty.Request(), _PATIENT))

    def _await_status(self, is_sent: bool) -> None:
        if is_sent and time.monotonic() < self._status_at + _STATUS_AGE:
            self._ready_by = time.monotonic() + _STATUS_AGE
        else:  # with its logging off, there is no way to know
            self._start(is_sent)

    def _start(self, is_armed: bool) -> None:
        self.is_ready = self.is_streaming = is_armed
        self._ready_by = math.inf

    def _on_status(self, status: Any) -> None:
        is_low = status.pm_state == Status.PM_STATE_LOW_POWER
        self.low_battery = f"{status.battery_voltage:.1f} V" if is_low else None
        self._status_at, info = time.monotonic(), status.supervisor_info
        self.refusal = next((text for bit, text in _GROUNDED.items() if info & bit), None)
        if self.refusal and (self.is_ready or self._ready_by < math.inf):
            self._start(False)
            self.fail(self.refusal)
        elif self._ready_by < math.inf and info & Status.SUPERVISOR_INFO_CAN_FLY:
            self._start(True)


connect = Crazyswarm2
