"""Turning a scenario into what each agent, and the injector, is told."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.control import Array, keyed_random
from sync_nodes.control.signals import Signal
from sync_nodes.plants.vehicles.base import RobotSettings
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.scenario import formations
from sync_nodes.scenario.own_plant import own_plant
from sync_nodes.scenario.parameters import (
    AgentInput,
    AgentReference,
    AgentSettings,
    OwnMoves,
    OwnWaypointEvents,
)
from sync_nodes.scenario.robot_model import with_one_model
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.schema import Event, ScenarioSettings, SignalTerms
from sync_nodes.scenario.sections import (
    AvoidanceSettings,
    FleetWide,
    Individual,
    InputTopic,
    ReferenceSettings,
)
from sync_nodes.scenario.world import FOR_EVER, OwnFaults
from sync_nodes.settings.section import values_of


class PlannedMove(NamedTuple):
    """A planned change of shape."""

    start: float
    seconds: float
    slots: Array


def agent_settings(scenario: Scenario) -> list[AgentSettings]:
    """Return every agent's parameters. The simulator and the nodes are both built from these."""
    fleet = with_one_model(scenario.settings)
    blank = AgentSettings(name="", neighbours=[], plant=fleet.plant)
    common = values_of(blank, AgentSettings) | values_of(fleet, FleetWide)
    common["disturbed"] = fleet.disturb_external or not fleet.is_external
    common["world"] = fleet.world and fleet.world.of_a_robot()
    common["land_at"] = [event.time for event in fleet.timed_events if event.land]
    if fleet.avoidance:
        common["avoidance"] = AvoidanceSettings(**values_of(fleet.avoidance, AvoidanceSettings))
    references = [_reference(fleet, pinned) for pinned in (False, True)]
    states = initial_states(scenario)
    events = defaultdict(list)
    at_waypoints = sorted((e for e in fleet.events if e.waypoint is not None), key=_when)
    for event in fleet.timed_events:
        events[event.agent].append(event)
    signals, moves = inputs(scenario), planned_moves(scenario)

    if fleet.assigns_slots:
        by_name = [scenario.index[name] for name in sorted(scenario.agents)]
        common["roles"] = np.stack(shapes(scenario), axis=1)[by_name].ravel().tolist()
    is_one_way = any(graph.is_one_way for graph in scenario.graphs)
    if (pinned := references[1]) and pinned.turn and is_one_way and fleet.uses_full_model:
        slots = np.vstack(shapes(scenario))
        references[1] = replace(pinned, radius=float(np.linalg.norm(slots[:, :2], axis=1).max()))

    members = []
    for i, (name, links) in enumerate(zip(scenario.agents, _links(scenario), strict=True)):
        own = fleet.agents[name]
        values = common | values_of(own, Individual) | links
        values.update(
            name=name,
            initial=states[i].tolist(),
            offset=scenario.offsets[i].tolist(),
            controller=fleet.controller.with_own_b(own.B),
            reference=references[int(scenario.pinned[i])],
            stop_at=[event.time for event in events[name] if event.stop],
            start_at=[event.time for event in events[name] if event.start],
        )
        values["plant"] = own_plant(fleet.plant, own, "")
        if moves:
            times, seconds, goals = (list(each) for each in zip(*moves, strict=True))
            values["reshape"] = OwnMoves(
                time=times, seconds=seconds, offset=np.array(goals)[:, i].ravel().tolist()
            )
        if mine := [event for event in at_waypoints if event.agent in ("", name)]:
            values["at_waypoints"] = OwnWaypointEvents(
                waypoint=list(map(_when, mine)),
                action=["stop" if e.stop else "land" if e.land else "formation" for e in mine],
            )
        if own.world:
            values["world"] = own.world.over(common["world"])
        if faults := [fault for fault in fleet.faults if fault.robot == name]:
            values["faults"] = OwnFaults(
                type=[fault.type for fault in faults],
                time=[fault.time for fault in faults],
                until=[fault.until or FOR_EVER for fault in faults],
                size=[fault.size or 0.0 for fault in faults],
            )
        if own.input:
            keys = values_of(signals[name], Signal) | values_of(own.input, InputTopic)
            values["input"] = AgentInput(**keys)
        members.append(AgentSettings(**values))
    return members


def on_simulator_topics(member: AgentSettings) -> AgentSettings:
    """Return the settings of an agent whose robot is in a simulator's node, as is its wind."""
    plant = replace(member.vehicle().settings, external=True, pose_type="odometry")
    if isinstance(plant, QuadrotorSettings):
        plant = replace(
            plant, autopilot="twist", pose_topic="odom", command_topic="cmd_vel", battery_topic=None
        )
    return replace(
        member,
        plant=plant,
        obstacles=member.obstacles and replace(member.obstacles, upside_down=False),
        autostart=member.starts_enabled,
        takes_off=member.auto_takeoff if member.flies else None,
        disturbed=False,
    )


def initial_states(scenario: Scenario) -> Array:
    """Return where each plant starts: as given, or else at random."""
    slots, reference = scenario.offsets, scenario.settings.reference
    if reference and reference.yaw:
        slots = formations.turned(slots, np.exp(1j * reference.yaw))
    drawn = scenario.plant.random_state(_generator(scenario, "initial"), slots)
    states, settings = np.array(drawn, float), scenario.settings
    if settings.has_joints and (fence := settings.safety.fence):
        states = states.clip(np.add(fence.min, fence.margin), np.subtract(fence.max, fence.margin))
    for i, own in enumerate(scenario.settings.agents.values()):
        if given := own.initial or _origin(own, scenario):
            states[i] = given
    return states


def initial_outputs(scenario: Scenario) -> Array:
    """Return the outputs of `initial_states`."""
    return scenario.plant.output(initial_states(scenario))


def planned_moves(scenario: Scenario) -> list[PlannedMove]:
    """Return the events' changes of shape."""
    settings, slots, moves, free = scenario.settings, scenario.offsets, [], 0.0
    speeds = [
        own.max_speed or scenario.plant.speed_limit() or math.inf
        for own in settings.agents.values()
    ]
    spacing, gentlest = settings.spacing, scenario.plant.start_acceleration
    for own in settings.agents.values():
        if own.type and isinstance(robot := own_plant(settings.plant, own, ""), RobotSettings):
            gentlest = min(gentlest, robot.vehicle().start_acceleration)
    for event in sorted(settings.events, key=_when):
        if shape := event.formation:
            spacing = shape.spacing or spacing
            before, slots = slots, formations.assigned(slots, shape.shape, spacing)
            seconds = formations.reshaping_time(slots - before, min(speeds), gentlest)
            start = event.time if event.waypoint is None else FOR_EVER
            moves.append(PlannedMove(max(start, free), seconds, slots))
            free = moves[-1].start + seconds
    return moves


def shapes(scenario: Scenario) -> list[Array]:
    """Return the slots at the start, and after each planned change of shape."""
    return [scenario.offsets, *(move.slots for move in planned_moves(scenario))]


def disturbances(scenario: Scenario) -> dict[str, Signal]:
    """Return every agent's disturbance, in the flat form of the injector's parameters."""
    fleet = scenario.settings
    terms = [agent.disturbance or fleet.disturbance for agent in fleet.agents.values()]
    return _signals(scenario, "disturbance", terms)


def inputs(scenario: Scenario) -> dict[str, Signal]:
    """Return every agent's built-in averaging input, in the same form."""
    return _signals(scenario, "input", [agent.input for agent in scenario.settings.agents.values()])


def down_at_end(scenario: Scenario) -> list[str]:
    """List the agents that the events leave stopped."""
    end = scenario.settings.duration or math.inf
    events = sorted((e for e in scenario.settings.timed_events if e.agent), key=_when)
    down = {event.agent: bool(event.start) for event in reversed(events)}
    down |= {event.agent: bool(event.stop) for event in events if event.time <= end}
    down |= {e.stop: True for e in scenario.settings.events if e.stop and e.waypoint is not None}
    return [str(name) for name, is_down in down.items() if is_down]


def _when(event: Event) -> float:
    return event.time if event.waypoint is None else event.waypoint


def _generator(scenario: Scenario, purpose: str) -> np.random.Generator:
    return np.random.default_rng(keyed_random.key(scenario.settings.seed, purpose))


def _origin(own: Individual, scenario: Scenario) -> list[float]:
    """A robot's odometry starts where the robot does."""
    if not own.odom_origin:
        return []
    x, y, yaw = own.odom_origin
    return [x, y, *[0.0] * (len(scenario.channels) - 2), yaw]


def _reference(fleet: ScenarioSettings, pinned: bool) -> AgentReference | None:
    """An unpinned agent is never told the position, and the velocity only if that is asked."""
    if (reference := fleet.reference) is None:
        return None
    told = AgentReference(pinned=pinned, **values_of(reference, ReferenceSettings))
    if pinned or reference.feedforward:
        return told if pinned else replace(told, position=[])
    share = reference.share
    if share is None and fleet.shares(reference) != fleet.shares(None):
        share = True
    shared = {key: getattr(reference, key) for key in ("weight", "above_floor", "yaw")}
    if share is None and not any(shared.values()):
        return None
    return AgentReference(pinned=False, share=share, **shared)


def _links(scenario: Scenario) -> list[dict[str, Any]]:
    """Merge all graphs into one list of neighbours an agent, with weights by channel."""
    channels, fleet = len(scenario.channels), scenario.settings
    heard: list[dict[int, list[float]]] = [{} for _ in scenario.agents]
    extra = [scenario.avoidance_graph] if scenario.avoidance_graph else []
    # Robots that are to avoid each other, or stop together, must at least hear both ways.
    mutual = fleet.avoidance or fleet.obstacles or fleet.safety.on_fault == "stop"
    for column, graph in enumerate([*scenario.graphs, *scenario.internal_graphs, *extra]):
        for (i, j), weight in zip(graph.edges.tolist(), graph.weights.tolist(), strict=True):
            heard[j].setdefault(i, [0.0] * (2 * channels + 1))[column] = weight
            if mutual or not graph.is_one_way:
                back = heard[i].setdefault(j, [0.0] * (2 * channels + 1))
                back[column] = back[column] if graph.is_one_way else weight
    listeners = Counter(j for links in heard for j in links)
    return [
        {
            "neighbours": [scenario.agents[j] for j in links],
            "weights": [w for row in links.values() for w in row[:channels]],
            "internal_weights": [w for row in links.values() for w in row[channels:-1]],
            "listeners": None if listeners[i] == len(links) else listeners[i],
            "neighbour_range": scenario.graphs[0].radius,
        }
        for i, links in enumerate(heard)
    ]


def _signals(
    scenario: Scenario, purpose: str, terms: Sequence[SignalTerms | None]
) -> dict[str, Signal]:
    channels, rejected = len(scenario.channels), scenario.model.omega.tolist()
    shape = len(scenario.agents), 1 + 2 * len(rejected), channels
    draws = _generator(scenario, purpose).uniform(-1, 1, shape)

    def wide(values: list[float]) -> list[float]:
        return values * channels if len(values) == 1 else values

    signals = dict.fromkeys(scenario.agents, Signal())
    for name, signal, draw in zip(scenario.agents, terms, draws, strict=True):
        if signal is None:
            continue
        constant = wide(signal.constant)
        if signal.random:
            constant = (signal.random * draw[0] + (constant or 0)).tolist()
        signals[name] = flat = Signal(
            constant=constant,
            omega=[term.omega for term in signal.sinusoids],
            amplitude=[a for term in signal.sinusoids for a in wide(term.amplitude or [0.0])],
            phase=[p for term in signal.sinusoids for p in wide(term.phase or [0.0])],
            drift=drifts if any(drifts := [term.drift for term in signal.sinusoids]) else [],
            step_time=[step.time for step in signal.steps],
            step_size=[s for step in signal.steps for s in wide(step.size or [0.0])],
            noise=wide(signal.noise),
        )
        if signal.random:
            flat.omega.extend(rejected)
            flat.amplitude.extend((signal.random * np.abs(draw[1::2])).ravel().tolist())
            flat.phase.extend((np.pi * draw[2::2]).ravel().tolist())
    return signals
