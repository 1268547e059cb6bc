"""Machines with joints on MuJoCo, under `Controller`s, in stepped time and judged by the truth.

The machines share no code with the package's own. Each holds its last command for good, as a
forward controller of ros2_control does.
"""

import functools
import json
from collections import deque
from typing import ClassVar

import mujoco
import numpy as np

import sync_nodes
from sync_nodes.design.completion import complete

START = 1.7e9  # s of ROS time
WATCHDOG = 0.36  # s from an agent's last command until its watchdog sends zero


class Rig:
    XML: ClassVar[str]
    takes_position = False
    wraps = False

    def __init__(self, start, **values):
        xml = f'<mujoco><option timestep="0.001" integrator="implicitfast"/>{self.XML}</mujoco>'
        self.model = mujoco.MjModel.from_xml_string(xml.format(**values))
        self.model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:] = start
        self.command = np.array(start, float, ndmin=1) * self.takes_position
        self.jammed, self.top_speed = False, np.inf

    @property
    def truth(self):
        return self.data.qpos.copy()

    def force(self, time):
        return 0.0

    def advance(self, time, seconds):
        if self.jammed or not (self.takes_position or self.command.any()):  # or else its brake
            self.data.qvel[:] = 0
            return
        self.data.ctrl[:] = self.command.clip(-self.top_speed, self.top_speed)
        self.data.qfrc_applied[:] = self.force(time)
        mujoco.mj_step(self.model, self.data, round(seconds / 0.001))


class Jack(Rig):
    """It sinks by 1.2 mm/s for each kilogram. A further load swings at 3 rad/s."""

    XML = """<worldbody><body><joint name="j" type="slide" axis="0 0 1" frictionloss="8"/>
        <geom size="0.1" mass="{mass}"/></body></worldbody>
        <actuator><velocity joint="j" kv="8000"/></actuator>"""

    def __init__(self, start=0.2, mass=15, phase=0.0, swing=40):
        super().__init__(start, mass=mass)
        self.phase, self.swing = phase, swing

    def force(self, time):
        return self.swing * np.sin(3 * time + self.phase)


class Spindle(Rig):
    """An unbalanced rotor on a level shaft. Its encoder wraps."""

    XML = """<worldbody><body><joint name="j" axis="1 0 0" armature="0.02" frictionloss="{drag}"/>
        <geom size="0.01" pos="0 {y} {z}" mass="0.08"/></body></worldbody>
        <actuator><velocity joint="j" kv="0.5"/></actuator>"""
    wraps = True

    def __init__(self, start=0.0, drag=0.02, phase=0.0):
        super().__init__(start, drag=drag, y=0.05 * np.cos(phase), z=0.05 * np.sin(phase))


class TwoLinks(Rig):
    """Position servos that give way under the load."""

    XML = """
        <default><joint axis="1 0 0" armature="0.25" damping="1" frictionloss="0.05"/></default>
        <worldbody><body><joint name="a"/><geom size="0.03" pos="0 0.15 0" mass="1"/>
        <body pos="0 0.3 0"><joint name="b"/><geom size="0.03" pos="0 0.2 0" mass="{mass}"/>
        </body></body></worldbody>
        <actuator><position joint="a" kp="300" kv="25"/><position joint="b" kp="120" kv="10"/>
        </actuator>"""
    takes_position = True

    def __init__(self, start=(0.0, 0.0), mass=0.5):
        super().__init__(start, mass=mass)
        self.advance(0.0, 2.0)


def lift(**changes):
    plant = {"type": "joints", "joints": ["z"], "max_speed": 0.1}
    data = {"agents": ["a", "b", "c"], "plant": plant, "controller": {"reject": {"omega": [3]}}}
    data |= {"reference": {"waypoints": [[0.6], [0.3]]}}
    data |= {"safety": {"fence": {"min": [0], "max": [1]}, "max_sync_error": 0.01}}
    return _changed(data, changes)


def jacks(starts=(0.2, 0.2, 0.2)):
    loads = zip("abc", starts, (12, 24, 18), (0, 2, 4), strict=True)
    return {name: Jack(start, mass, phase) for name, start, mass, phase in loads}


def motors(**changes):
    plant = {"type": "joints", "joints": ["z"], "continuous": ["z"], "max_speed": 5}
    data = {"agents": ["a", "b", "c"], "plant": plant, "controller": {"reject": {"omega": [3]}}}
    return _changed(data | {"reference": {"velocity": [3]}}, changes)


def spindles(starts=(0.0, 0.0, 0.0)):
    loads = zip("abc", starts, (0.02, 0.05, 0.03), (0, 2, 4), strict=True)
    return {name: Spindle(start, drag, phase) for name, start, drag, phase in loads}


def arms(**changes):
    plant = {"type": "joints", "joints": ["shoulder", "elbow"], "command": "position"}
    data = {"agents": ["a", "b"], "plant": plant}
    data |= {"reference": {"waypoints": [[0.6, -0.5], [-0.3, 0.8]]}}
    data |= {"safety": {"fence": {"min": [-1, -1], "max": [1, 1]}, "max_sync_error": 0.05}}
    return _changed(data, changes)


def links(start=(0.0, 0.0)):
    return {"a": TwoLinks(), "b": TwoLinks(start, 1.2)}


def _changed(data, changes):
    return _completed(json.dumps([data, {k.replace("__", "."): v for k, v in changes.items()}]))


@functools.cache
def _completed(text):
    data, changes = json.loads(text)
    return complete(sync_nodes.Scenario(data).replace(changes))


class JointBench:
    """Readings and commands each take `delay` seconds.

    Attributes:
        mute, frozen, killed: names of machines whose encoder is silent or repeats, or agent dead.
        cut: pairs of sender and listener.
        stops: when each (name, reason) was first reported since the first enable.
    """

    def __init__(self, scenario, rigs, step=0.01, delay=0.02, noise=1e-5, seed=0, agents=None):
        self.rigs, self.step, self.noise, self.time = rigs, step, noise, 0.0
        self.scenario, self._random = scenario, np.random.default_rng(seed)
        self.agents = agents or {name: self.new_agent(name) for name in rigs}
        self.mute, self.frozen, self.killed, self.cut = set(), set(), set(), set()
        self.stops, self.truths, self.commands = {}, [], {name: [] for name in rigs}
        ticks = round(delay / step)
        self._readings = {name: deque([None] * ticks) for name in rigs}
        self._sent = {name: deque([()] * ticks) for name in rigs}
        self._shown, self._commanded_at = {}, dict.fromkeys(rigs, 0.0)
        self.run(1.5).stops.clear()

    def new_agent(self, name):
        return sync_nodes.Controller(self.scenario, name, lambda: START + self.time)

    def enable(self, on=True):
        for agent in self.agents.values():
            agent.enable(on)
        return self

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / self.step)):
            self.time = (len(self.truths) + 1) * self.step
            each_step()
            for name, rig in self.rigs.items():
                self._sent[name].append(self._command(name, self._reading(name, rig)))
                if command := self._sent[name].popleft():
                    rig.command, self._commanded_at[name] = np.array(command), self.time
                    self.commands[name].append((self.time, *command))
                elif self.time > self._commanded_at[name] + WATCHDOG and not rig.takes_position:
                    rig.command = 0 * rig.command
            for rig in self.rigs.values():
                rig.advance(self.time, self.step)
            self.truths.append([rig.truth for rig in self.rigs.values()])
        return self

    def last(self, seconds=1e9):
        """True positions, as (time, machine, joint)."""
        return np.array(self.truths[-round(seconds / self.step) :])

    def apart(self, seconds=1e9):
        """The widest difference between two machines."""
        positions = self.last(seconds) - self.last(seconds)[:, :1]
        if next(iter(self.rigs.values())).wraps:
            positions = np.angle(np.exp(1j * positions))
        return np.ptp(positions, axis=1).max()

    def _reading(self, name, rig):
        if name not in self.frozen:
            values = rig.truth + self._random.normal(0, self.noise, len(rig.truth))
            self._shown[name] = np.angle(np.exp(1j * values)) if rig.wraps else values
        reading = None if name in self.mute else (self._shown[name], START + self.time)
        self._readings[name].append(reading)
        return self._readings[name].popleft()

    def _command(self, name, reading):
        if name in self.killed:
            return ()
        agent = self.agents[name]
        if reading:
            agent.measure(*reading)
        command, message = agent.step()
        for listener, other in self.agents.items() if message else ():
            is_heard = (name, listener) not in self.cut and listener not in self.killed
            if is_heard and name in other.neighbours:
                other.receive(name, message)
        if len(self.truths) % 10 == 9 and (status := agent.status())["state"] == "stopped":
            self.stops.setdefault((name, status["reason"]), self.time)
        return command
