"""Machines with joints in MuJoCo. Their servos are soft, so gravity and friction show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sync_nodes.control.vector import Vector
from sync_nodes.errors import SettingsError

_TIMESTEP = 0.002
_SETTLING = 2.0  # s in which an arm sags into its first pose
_WORLD = """
<mujoco>
  <option timestep="{timestep}" integrator="implicitfast"><flag contact="disable"/></option>
  {machine}
</mujoco>"""
# A carriage of 10 kg on a vertical rail.
_COLUMN = """
  <worldbody><body>
    <joint name="rail" type="slide" axis="0 0 1" armature="40" frictionloss="12"/>
    <geom type="box" size="0.1 0.1 0.02" mass="10"/>
    <geom type="box" size="0.1 0.1 0.1" pos="0 0 0.12" mass="{payload}"/>
  </body></worldbody>
  <actuator><velocity joint="rail" kv="10000" forcerange="-2500 2500"/></actuator>"""
# A level shaft with a flywheel. The payload is 5 cm off its axis, and so pulls once a turn.
_MOTOR = """
  <worldbody><body>
    <joint name="shaft" axis="0 1 0" damping="0.005" frictionloss="0.03"/>
    <geom type="cylinder" size="0.12 0.02" zaxis="0 1 0" mass="3.5"/>
    <geom type="sphere" size="0.01" pos="0.05 0 0" mass="{payload}"/>
  </body></worldbody>
  <actuator><velocity joint="shaft" kv="0.6" forcerange="-2 2"/></actuator>"""
# Two links in a vertical plane, with the payload at the tip.
_ARM = """
  <default><joint axis="0 -1 0" armature="0.2" damping="0.5" frictionloss="0.1"/></default>
  <worldbody><body>
    <joint name="shoulder"/>
    <geom type="capsule" size="0.03" fromto="0 0 0 0.35 0 0" mass="1.5"/>
    <body pos="0.35 0 0">
      <joint name="elbow"/>
      <geom type="capsule" size="0.025" fromto="0 0 0 0.25 0 0" mass="0.8"/>
      <geom type="sphere" size="0.04" pos="0.25 0 0" mass="{payload}"/>
    </body>
  </body></worldbody>
  <actuator>
    <position joint="shoulder" kp="400" kv="30"/><position joint="elbow" kp="200" kv="12"/>
  </actuator>"""
_MACHINES = {"column": (_COLUMN, 10.0), "motor": (_MOTOR, 0.1), "arm": (_ARM, 0.5)}  # and kg


def require_mujoco() -> Any:
    """Return the module, or say how to install it."""
    try:
        import mujoco
    except ImportError as error:
        raise SettingsError(
            "world.simulator: mujoco needs MuJoCo; run: python3 -m pip install 'mujoco>=3'"
        ) from error
    return mujoco


class MujocoMachine:
    """One of `world.machine`. A brake holds all its joints or none."""

    def __init__(self, kind: str, position: Sequence[float], payload: float | None) -> None:
        self._mujoco, (machine, usual) = require_mujoco(), _MACHINES[kind]
        machine = machine.format(payload=usual if payload is None else payload)
        xml = _WORLD.format(timestep=_TIMESTEP, machine=machine)
        self._model = self._mujoco.MjModel.from_xml_string(xml)
        self._data = self._mujoco.MjData(self._model)
        self._data.qpos[:] = position
        if kind == "arm":
            self.step(position, _SETTLING)

    @property
    def position(self) -> Vector:
        return Vector(self._data.qpos.tolist())

    def step(self, setpoint: Sequence[float | None], seconds: float) -> None:
        if None in setpoint:
            self._data.qvel[:] = 0
            return
        count = max(round(seconds / _TIMESTEP), 1)
        self._data.ctrl[:], self._model.opt.timestep = setpoint, seconds / count
        self._mujoco.mj_step(self._model, self._data, count)
