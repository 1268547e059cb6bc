"""A simulated machine with joints: the pipeline that hardware gets, behind a forward controller."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Protocol

from sync_nodes.agent.assembly import external_pipeline
from sync_nodes.agent.machines.joints import JointMachine
from sync_nodes.agent.pipeline import TickRecord
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.control import keyed_random
from sync_nodes.control.joint_motion import short_way
from sync_nodes.control.vector import Vector
from sync_nodes.plants.joints import USUAL_AGE
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.world import World, active_faults
from sync_nodes.simulation.clock import now_at
from sync_nodes.simulation.mujoco_joints import MujocoMachine, require_mujoco
from sync_nodes.wire.cdr import Reading

_EPSILON = 1e-9
_STANDING = 0.5  # s for which the encoders have reported when the run begins


class Mechanism(Protocol):
    """Drives and what they move."""

    @property
    def position(self) -> Vector: ...

    def step(self, setpoint: Sequence[float | None], seconds: float) -> None:
        """Follow a velocity or a position for each joint. With None, its brake holds it."""


class LaggingJoints:
    """Each joint follows its setpoint with a first-order lag."""

    def __init__(self, position: Vector, lags: Sequence[float], takes_position: bool) -> None:
        self.position, self._lags, self._takes_position = position, lags, takes_position
        self._speeds = [0.0] * len(position)

    def step(self, setpoint: Sequence[float | None], seconds: float) -> None:
        moved = []
        for k, (x, wanted, lag) in enumerate(zip(self.position, setpoint, self._lags, strict=True)):
            closed = -math.expm1(-seconds / lag) if lag else 1.0
            if wanted is None:
                self._speeds[k] = 0.0
            elif self._takes_position:
                x += (wanted - x) * closed
            else:
                x += wanted * seconds + (self._speeds[k] - wanted) * lag * closed
                self._speeds[k] += (wanted - self._speeds[k]) * closed
            moved.append(x)
        self.position = Vector(moved)


class SimulatedMachine:
    """A forward controller, which holds its last command, and a joint state broadcaster.

    A velocity of exactly zero closes the brakes. Times are seconds into the run.
    """

    def __init__(self, settings: AgentSettings, position: Vector, time: float) -> None:
        plant, world = settings.joints(), settings.world or World()
        self._plant, self._world, self._faults = plant, world, settings.faults.rows()
        self._takes_position, count = plant.settings.command == "position", plant.states
        lags = plant.lags if world.lag is None else [world.lag] * count
        self.mechanism: Mechanism = (
            MujocoMachine(world.machine, position, world.payload)
            if world.machine
            else LaggingJoints(position, lags, self._takes_position)
        )
        delay = world.command_delay
        self._delays = plant.delays if delay is None else [delay] * count
        self._setpoint = list(position) if self._takes_position else [0.0] * count
        self._commands: list[deque[tuple[float, float]]] = [deque() for _ in range(count)]
        self._readings: deque[tuple[float, Vector]] = deque()
        self._interval = 1 / (world.pose_rate or settings.rate)
        self._next_reading = math.ceil(time / self._interval - _EPSILON)
        self._random = random.Random(keyed_random.key(settings.seed, str(settings.name), "joints"))
        self._timeout = settings.watchdog_delay
        self._time = self._commanded_at = time
        self._shown, self._active = self.mechanism.position, active_faults(self._faults, time)

    def command(self, values: Sequence[float]) -> None:
        if values and "cut" not in self._active:
            self._commanded_at = self._time
            for queue, value, delay in zip(self._commands, values, self._delays, strict=True):
                queue.append((self._time + delay, value))

    def run_until(self, end: float, load: Vector) -> list[tuple[float, Vector]]:
        """Move on, under a load that adds to the velocities. Return the readings that arrive."""
        active = self._active = active_faults(self._faults, end)
        if not self._takes_position and self._time > self._commanded_at + self._timeout:
            self._setpoint = [0.0] * len(load)  # from the watchdog
        while True:
            for k, queue in enumerate(self._commands):
                while queue and queue[0][0] <= self._time + _EPSILON:
                    self._setpoint[k] = queue.popleft()[1]
            if self._next_reading * self._interval <= self._time + _EPSILON:
                self._readings.append((self._time, self._measured()))
                self._next_reading += 1
            if self._time >= end - _EPSILON:
                break
            due = (queue[0][0] for queue in self._commands if queue)
            until = min(end, self._next_reading * self._interval, *due)
            self.mechanism.step(self._driven(load), until - self._time)
            self._time = until
        age = USUAL_AGE if self._world.pose_delay is None else self._world.pose_delay
        arrived = []
        while self._readings and self._readings[0][0] + active.get("late", age) <= end + _EPSILON:
            arrived.append(self._readings.popleft())
        return [] if "mute" in active or "cut" in active else arrived

    def _driven(self, load: Vector) -> Sequence[float | None]:
        if "blocked" in self._active or not (self._takes_position or any(self._setpoint)):
            return [None] * len(load)
        return load + self._setpoint

    def _measured(self) -> Vector:
        if "frozen" not in self._active:
            noise = self._world.pose_noise or 0.0
            self._shown = Vector(self._random.gauss(x, noise) for x in self.mechanism.position)
        jump = self._active.get("jump", 0.0)
        return short_way(Vector(x + jump for x in self._shown), self._plant.wraps)


class JointSimulation:
    """The machine lives in the run's own time, so a late tick changes nothing."""

    def __init__(self, settings: AgentSettings) -> None:
        self._settings, self._plant = settings, settings.joints()
        if settings.world and settings.world.machine:
            require_mujoco()  # now, or its import would delay the first tick
        self.pipeline = external_pipeline(settings, self._command, None, lambda _: self._now)
        assert isinstance(self.pipeline.machine, JointMachine)
        self._feed, self._calm = self.pipeline.machine.feed, Vector.zero(self._plant.states)
        self.reset()

    def reset(self) -> None:
        self._position = Vector(self._settings.initial) or self._calm
        self._machine: SimulatedMachine | None = None
        self._step, self._now, self._load = 0, now_at(0.0), self._calm

    def run(self, tick: Tick, disturbance: Vector) -> TickRecord:
        time = tick.step / self._settings.rate
        if self._machine is None or tick.step != self._step + 1:
            self._machine = SimulatedMachine(self._settings, self._position, time - _STANDING)
        self._step, self._now = tick.step, now_at(time)
        for stamp, values in self._machine.run_until(time, self._load):
            self._feed.take(Reading(now_at(stamp).ros, b"", values), self._now)
        # A position controller has no velocity to disturb, so there the agent adds it to its own.
        if self._plant.settings.command == "velocity":
            self._load, disturbance = disturbance, self._calm
        record = self.pipeline.run(Tick(tick.number, tick.step, tick.driven, tick.now), disturbance)
        self.pipeline.send(tick.now)
        self._position = self._machine.mechanism.position
        in_turn = record.output + short_way(self._position - record.output, self._plant.wraps)
        return record._replace(telemetry=in_turn)

    def _command(self, values: Sequence[float]) -> None:
        if self._machine:
            self._machine.command(values)
