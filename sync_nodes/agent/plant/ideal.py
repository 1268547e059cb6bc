"""The pipelines of live agents that step their own plants' equations."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.avoidance import detour
from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.law.stage import Nominal
from sync_nodes.agent.plant.model import IdealRobots, Models
from sync_nodes.agent.plant.pipeline import PlantPipeline
from sync_nodes.agent.supervisor.stops import Level, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint, Presence, Vector

_THIS_AGENT = np.ones(1, bool)


class ModelPipeline(PlantPipeline):
    """Any ideal plant, or the averaging filter."""

    def __init__(self, settings: AgentSettings, plant: Plant) -> None:
        super().__init__(settings, plant)
        if plant.averages_inputs and (sensor := settings.input.incoming()):
            self.feed = Feed(sensor, len(plant.channels))

    def reset(self) -> None:
        super().reset()
        self.model = self._new_model()

    def own_stops(self, now: Now) -> list[Stop]:
        fault = self.feed.fault(now) if self.feed else None
        return [fault._replace(level=Level.WARN)] if fault else []  # it only leaves the average

    def telemetry_names(self) -> list[str]:
        return [f"input.{channel}" for channel in self.plant.channels] * self.plant.averages_inputs

    def telemetry(self) -> Vector:
        return () if self.model.inputs is None else self.model.inputs.tolist()[0]

    def _new_model(self) -> Models:
        return Models([self.settings], self.plant)

    @property
    def _state(self) -> Array:
        return self.model.x

    def _measure(self, tick: Tick) -> Vector:
        reading = self.feed.reading if self.feed else None
        output: Vector = self.model.observe(
            tick.step, reading.values if reading else None
        ).tolist()[0]
        return output

    def _act(self, command: Vector, disturbance: Vector, is_held: bool) -> None:
        absent = None if self.law.is_ready else _THIS_AGENT
        self.model.act(np.array([command]), np.array([disturbance]), absent)


class IdealRobotPipeline(ModelPipeline):
    """An ideal robot, which also avoids the others."""

    plant: Vehicle
    model: IdealRobots

    def reset(self) -> None:
        super().reset()
        self.footprint = Footprint.at(self.output, Presence.UNKNOWN)

    def telemetry_names(self) -> list[str]:
        return robot_names(self.plant.channels)

    def telemetry(self) -> Vector:
        return [*self.model.x.tolist()[0], *self.model.twists.tolist()[0], self.stop_code]

    def _new_model(self) -> IdealRobots:
        return IdealRobots([self.settings], self.plant)

    def _measure(self, tick: Tick) -> Vector:
        output = super()._measure(tick)
        self.footprint = Footprint.at(
            output, Presence.STANDS if self.stop_code else Presence.YIELDS
        )
        return output

    def _safe(self, tick: Tick, nominal: Nominal) -> Vector:
        command = self._limited(nominal.command)
        safe = detour(command, self._survey_robots(tick, nominal), nominal.slot_velocity)
        return command if safe is command else self._limited(safe)
