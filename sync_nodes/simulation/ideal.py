"""Ideal plants in a live agent: it steps their equations itself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.avoidance import Avoidance, detour
from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.machine import Action, Context, Machine
from sync_nodes.agent.machines.plant import Measurement, limited, limits_of, plain_action
from sync_nodes.agent.pipeline import Perception, Pipeline, TickRecord
from sync_nodes.agent.supervisor.decision import Decision, Supervisor
from sync_nodes.agent.supervisor.stops import Level, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.vector import Vector
from sync_nodes.plants.base import Plant
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.consistency import agent_plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.simulation.models import IdealRobots, models_of
from sync_nodes.wire.formats import robot_names
from sync_nodes.wire.state import Footprint, Presence

_THIS_AGENT = np.ones(1, bool)


class IdealSimulation:
    """An ideal plant has no latency: the answer to one tick's outputs shows in the next tick's.

    That answer needs the neighbours' messages, so a tick's two halves are taken in the other order.
    """

    def __init__(self, settings: AgentSettings) -> None:
        machine = IdealPlant(settings, agent_plant(settings))
        self.pipeline = Pipeline(settings, machine, Supervisor(settings))
        self.reset()

    def reset(self) -> None:
        self._perception: Perception | None = None

    def run(self, tick: Tick, disturbance: Vector) -> TickRecord:
        pipeline = self.pipeline
        action = pipeline.last.action
        if last := self._perception:
            latest = Perception(last.estimate, pipeline.decision(tick.now), last.goal)
            action = pipeline.act(tick, latest, disturbance)
        self._perception = pipeline.perceive(tick, action.hindrance)
        return pipeline.conclude(tick, self._perception, action)


class IdealPlant(Machine[Measurement]):
    """Equations, the averaging filter, or an ideal robot, which also avoids the others."""

    stops_when_alone, acts_a_tick_late = False, True

    def __init__(self, settings: AgentSettings, plant: Plant) -> None:
        self.plant, self.limits, self.lead = plant, limits_of(plant), float(settings.acts_late)
        self._settings, self._model = settings, models_of([settings], plant)
        self._avoidance = Avoidance(settings, settings.avoidance) if settings.avoidance else None
        if isinstance(plant, Vehicle):
            self.telemetry_names = robot_names(plant.channels)
        elif plant.averages_inputs:
            self.telemetry_names = [f"input.{channel}" for channel in plant.channels]
            if sensor := settings.input.incoming():
                self.feed = Feed(sensor, len(plant.channels))

    def estimate(self, tick: Tick) -> Measurement:
        reading = self.feed.reading if self.feed else None
        outputs = self._model.observe(tick.step, reading.values if reading else None)
        return Measurement(Vector(outputs.tolist()[0]))

    def stops(self, now: Now) -> list[Stop]:
        fault = self.feed.fault(now) if self.feed else None
        return [fault._replace(level=Level.WARN)] if fault else []  # it only leaves the average

    def track(self, estimate: Measurement, context: Context) -> Action:
        model, nominal, is_displaced = self._model, context.nominal, False
        command = limited(self.plant, model.x, nominal.command)
        if self._avoidance:
            found = context.other_robots(self._avoidance)
            safe, is_displaced = detour(command, found, nominal.slot_velocity), found.is_displaced
            command = command if safe == command else limited(self.plant, model.x, safe)
        is_stopped = bool(context.decision.stops) or not context.is_ready
        action = plain_action(None if is_stopped else command, context, is_displaced)
        absent = None if context.is_ready else _THIS_AGENT
        model.act(np.array([action.command]), np.array([context.disturbance]), absent)
        return action

    def locate(
        self, estimate: Measurement, tick: Tick, decision: Decision, action: Action
    ) -> Footprint | None:
        if not isinstance(self._model, IdealRobots):
            return None
        return Footprint.at(estimate.output, Presence.STANDS if decision.stops else Presence.YIELDS)

    def telemetry(self, estimate: Measurement, action: Action) -> Sequence[float]:
        model = self._model
        if isinstance(model, IdealRobots):
            return [*model.x.tolist()[0], *model.twists.tolist()[0]]
        return () if model.inputs is None else model.inputs.tolist()[0]

    def send(self, now: Now) -> None:
        """The model has had its command within the tick."""

    def halt(self, now: Now) -> None:
        """The model moves only within a tick."""

    def sent_in_a_stop(self, now: Now) -> str:
        return "zero input"

    def turn_back(self, starts_again: bool) -> None:
        self._model = models_of([self._settings], self.plant)
