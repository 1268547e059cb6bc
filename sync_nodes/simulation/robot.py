"""A simulated robot: the live agent's pipeline, on a simulated base."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sync_nodes.agent.flight.pipeline import FlightPipeline
from sync_nodes.agent.pipeline import Pipeline
from sync_nodes.agent.plant.ideal import IdealRobotPipeline, ModelPipeline
from sync_nodes.agent.robot.pipeline import RobotPipeline
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.dead_reckoning import Pose
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.consistency import agent_plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.base import SimulatedBase
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.state import Vector

STANDING = 2.0  # s for which the robots have stood in the wind, and reported, when the run begins
_EPOCH = 100.0  # s, so that no stamp is zero or less


def simulated_pipeline(settings: AgentSettings) -> Pipeline:
    """Return the pipeline of a live agent that simulates its own plant."""
    plant = agent_plant(settings)
    if settings.is_real_robot:
        return simulated_robot(settings)
    return (IdealRobotPipeline if isinstance(plant, Vehicle) else ModelPipeline)(settings, plant)


def simulated_robot(settings: AgentSettings, base: SimulatedBase | None = None) -> SimulatedRobot:
    """Return the pipeline of a real robot or drone, on a simulated base."""
    return (SimulatedDrone if settings.flies else SimulatedRobot)(settings, base)


class SimulatedRobot(RobotPipeline):
    """The base lives in the run's own time, so a late tick changes nothing.

    Without a `base` from an outside simulator, it makes its own, on an empty floor.
    """

    def __init__(self, settings: AgentSettings, base: SimulatedBase | None = None) -> None:
        self._given_base = base
        plant = replace(settings.vehicle().settings, applied_topic=None, zero_timeout=None)
        obstacles = settings.obstacles if base else None
        obstacles = obstacles and replace(obstacles, upside_down=False)
        if settings.obstacles and not plant.needs_estimator and not settings.world:
            plant = replace(plant, lag=0.0)  # it stays a real robot without them
        super().__init__(replace(settings, plant=plant, obstacles=obstacles), self._to_base)
        self._poses, self.feed = self.estimator.reader.feed, None
        self._calm = self._wind = self.output

    def reset(self) -> None:
        super().reset()
        x, y, *z, yaw = self.settings.initial or [0.0] * self.plant.states
        self._start, self._step, self._now = Pose(complex(x, y), sum(z), yaw), 0, now_at(0.0)
        self.base = self._given_base

    def run(self, tick: Tick, disturbance: Vector) -> None:
        time = tick.step * (1 / self.settings.rate)
        is_gap = tick.step != self._step + 1 and not self._given_base
        if self.base is None or is_gap:
            (xy, z, yaw), self._wind = self._true_pose, disturbance
            x, y, *up = (STANDING * part * self.plant.can_stand for part in disturbance)
            upwind = Pose(xy - complex(x, y), z - sum(up), yaw)
            self.base = SimulatedBase(self.settings, upwind, time - STANDING)
            self.estimator.reset()
        self._step, self._now = tick.step, now_at(time)
        for arrival, stamp, pose in self.base.run_until(time, self._wind):
            self._poses.take(self.base.reading(now_at(stamp).ros, pose), now_at(arrival))
        self._wind = disturbance
        super().run(Tick(tick.number, tick.step, tick.driven, self._now), self._calm)
        self._transmit(self._now)

    def send(self, now: Now) -> None:
        """Each tick's command has gone out with it."""

    def halt(self, now: Now) -> None:
        super().halt(self._now)

    def _plant_stops(self, now: Now) -> list[Stop]:
        return super()._plant_stops(self._now)

    @property
    def _true_pose(self) -> Pose:
        return self.base.pose if self.base else self._start

    def _to_base(self, values: Sequence[float]) -> None:
        if self.base:
            self.base.command(values)


class SimulatedDrone(SimulatedRobot, FlightPipeline):
    """It takes velocities, whichever autopilot the real one has."""


def now_at(time: float) -> Now:
    """Return a simulated robot's clocks at a time of the run."""
    return Now(round((_EPOCH + time) * NANOSECONDS), _EPOCH + time)
