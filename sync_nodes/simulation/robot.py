"""A simulated robot or drone: the pipeline that hardware gets, on a simulated base."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sync_nodes.agent.agent import Simulation
from sync_nodes.agent.assembly import external_pipeline
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.machines.robot import Robot
from sync_nodes.agent.pipeline import TickRecord
from sync_nodes.agent.timing.clock import Tick
from sync_nodes.agent.vehicle.driver import pose_and_command
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.simulation.clock import now_at
from sync_nodes.simulation.ideal import IdealSimulation
from sync_nodes.simulation.joints import JointSimulation

STANDING = 2.0  # s for which the robots have stood in the wind, and reported, when the run begins


def simulation_of(settings: AgentSettings, base: SimulatedBase | None = None) -> Simulation:
    """Return what an agent runs that simulates its own plant."""
    if settings.has_joints:
        return JointSimulation(settings)
    return (
        RobotSimulation(settings, base) if settings.uses_full_model else IdealSimulation(settings)
    )


class RobotSimulation:
    """The base lives in the run's own time, so a late tick changes nothing.

    Without a `base` from an outside simulator, it makes its own, on an empty floor. A drone takes
    velocities, whichever autopilot the real one has.
    """

    def __init__(self, settings: AgentSettings, base: SimulatedBase | None = None) -> None:
        plant = replace(settings.vehicle().settings, applied_topic=None, zero_timeout=None)
        obstacles = settings.obstacles if base else None
        obstacles = obstacles and replace(obstacles, upside_down=False)
        self._settings = replace(settings, plant=plant, obstacles=obstacles).with_full_model()
        self.pipeline = external_pipeline(self._settings, self._to_base, None, lambda _: self._now)
        assert isinstance(self.pipeline.machine, Robot | Drone)
        self.machine: Robot | Drone = self.pipeline.machine
        self._given_base, self._vehicle = base, settings.vehicle()
        self._calm = self._wind = Vector.zero(len(self._vehicle.channels))
        self.reset()

    def reset(self) -> None:
        *position, yaw = self._settings.initial or [0.0] * self._vehicle.states
        self._pose = Pose(Vector(position).xy, Vector(position).z, yaw)
        self._base, self._step, self._now = self._given_base, 0, now_at(0.0)

    def run(self, tick: Tick, disturbance: Vector) -> TickRecord:
        time, sensing = tick.step * (1 / self._settings.rate), self.machine.sensing
        is_gap = tick.step != self._step + 1 and not self._given_base
        if self._base is None or is_gap:
            (xy, z, yaw), self._wind = self._pose, disturbance
            blown = disturbance * (STANDING * self._vehicle.can_stand)
            upwind = Pose(xy - blown.xy, z - blown.z, yaw)
            self._base = SimulatedBase(self._settings, upwind, time - STANDING)
            sensing.estimator.reset()
        self._step, self._now = tick.step, now_at(time)
        for arrival, stamp, pose in self._base.run_until(time, self._wind):
            sensing.feed.take(self._base.reading(now_at(stamp).ros, pose), now_at(arrival))
        self._wind, self._pose = disturbance, self._base.pose
        record = self.pipeline.run(Tick(tick.number, tick.step, tick.driven, tick.now), self._calm)
        self.pipeline.send(tick.now)
        truth = pose_and_command(self._vehicle, self._pose, record.action.command)
        return record._replace(telemetry=truth)

    def _to_base(self, values: Sequence[float]) -> None:
        if self._base:
            self._base.command(values)
