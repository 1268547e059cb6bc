"""Wheeled robots on a slope in MuJoCo: a plant that is not our model of one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import mujoco

from sync_nodes.control import Array

_TIMESTEP = 0.002
_RADIUS, _TRACK = 0.033, 0.16  # metres, as the robots' own drivers believe them to be

_WHEEL = """
    <body pos="0 {y} 0">
      <joint name="{name}" axis="0 1 0" armature="0.0002"/>
      <geom type="sphere" size="{radius}" mass="0.05" friction="1.2"/>
    </body>"""
_ROBOT = """
  <body name="robot{k}" pos="{x} {y} {z}" euler="0 0 {yaw}">
    <freejoint/>
    <geom type="box" size="0.06 0.06 0.015" pos="-0.025 0 0.01" mass="1"/>
    <geom type="sphere" size="0.01" pos="-0.08 0 -0.023" mass="0.01" condim="1" priority="1"/>
    {wheels}
  </body>"""
_WORLD = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{timestep}" gravity="{gravity}" integrator="implicitfast"/>
  <worldbody><geom type="plane" size="0 0 1"/>{robots}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""


class SlopeWorld:
    """Differential-drive robots whose wheels are up to `mismatch` off their nominal radius.

    Their speed servos give way under load, so the slope pulls them as well. Poses are in the
    floor's frame: it is gravity that is tilted.
    """

    def __init__(self, poses: Array, slope: float, mismatch: float) -> None:
        robots = motors = ""
        for k, (x, y, yaw) in enumerate(poses):
            wheels = ""
            for side, sign in (("left", 1), ("right", -1)):
                radius = _RADIUS * (1 + mismatch * math.cos(2.4 * k + 1.1 - 1.1 * sign))
                wheels += _WHEEL.format(name=f"{side}{k}", y=sign * _TRACK / 2, radius=radius)
                motors += f'<velocity joint="{side}{k}" kv="0.03"/>'
            robots += _ROBOT.format(
                k=k, x=x, y=y, z=_RADIUS * (1 + mismatch), yaw=yaw, wheels=wheels
            )
        downhill = 9.81 * math.sin(slope)
        gravity = f"{-0.8 * downhill} {-0.6 * downhill} {-9.81 * math.cos(slope)}"
        xml = _WORLD.format(timestep=_TIMESTEP, gravity=gravity, robots=robots, motors=motors)
        self._model = mujoco.MjModel.from_xml_string(xml)
        self._data = mujoco.MjData(self._model)

    def drive(self, robot: int, speed: float, turn_rate: float) -> None:
        """Set a robot's wheel speeds, as a driver that trusts the nominal radius would."""
        spin = turn_rate * _TRACK / 2
        self._data.ctrl[2 * robot : 2 * robot + 2] = (
            (speed - spin) / _RADIUS,
            (speed + spin) / _RADIUS,
        )

    def step(self, seconds: float) -> None:
        """Advance the physics."""
        mujoco.mj_step(self._model, self._data, nstep=round(seconds / _TIMESTEP))

    def pose(self, robot: int) -> Sequence[float]:
        """Return the axle's x, y, z, and the quaternion's w, x, y, z."""
        start = self._model.jnt_qposadr[3 * robot]
        return self._data.qpos[start : start + 7].tolist()
