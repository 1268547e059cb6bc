"""What each law can do: with which plants, graphs and references."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.control.graph import Graph
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.schema import ScenarioSettings
from sync_nodes.scenario.sections import FleetWide, ReferenceSettings
from sync_nodes.settings.common import VALUE_TYPES
from sync_nodes.settings.document import problem

NEEDS_OBSERVER = "needs controller.law: observer; the paper's law needs two-way links that stay"


def check_graphs(settings: ScenarioSettings, graphs: list[Graph], heard: Graph | None) -> None:
    """Refuse graphs that the law cannot use. `heard` is the one for avoidance."""
    law, section = settings.controller, settings.graph[0]
    if heard and heard.radius:
        raise problem(settings.avoidance, "avoidance.hear cannot be a range; use complete")
    if law.IS_LOCAL and settings.internal_graph:
        raise problem(settings.internal_graph[0], "internal_graph belongs to the paper's law")
    if len({graph.radius for graph in graphs}) > 1:
        raise problem(section, "a range graph must be the only graph")
    if not law.IS_LOCAL and graphs[0].radius:
        raise problem(section, f"a range graph {NEEDS_OBSERVER}")
    if not law.IS_LOCAL and any(graph.is_one_way for graph in graphs):
        raise problem(
            section, f"a one-way graph, or a matrix that is not symmetric, {NEEDS_OBSERVER}"
        )


def check_model(settings: FleetWide, plant: Plant) -> None:
    """Refuse a plant that the observer law cannot steer."""
    law, period = settings.controller, 1 / settings.rate
    if plant.averages_inputs:
        flaw: str | None = "it would cancel the inputs that are to be averaged"
    elif (sampled := plant.linearized(period)) is None:
        flaw = "it has no linear model"
    else:
        flaw = LinearModel(*sampled, period).flaw(law.reject.omega)
    if flaw:
        message = f"law: {law.law} does not work with this {settings.plant.type} plant: {flaw}"
        raise problem(law, f"{message}. Use the paper's law, law: node")
    if (fastest := max(law.reject.omega, default=0)) >= math.pi * settings.rate:
        raise problem(law, f"{fastest:g} rad/s is not below the Nyquist limit; raise the rate")


def check_steering(settings: FleetWide, reference: ReferenceSettings, plant: Plant) -> None:
    """Refuse routes and turns that cannot be followed."""
    channels, points = len(plant.channels), reference.waypoints or []
    has_routes = points or reference.message_type == "path" or not reference.topic
    if reference.bend and not (reference.turn and has_routes):
        raise problem(reference, "reference.bend needs turn: true, and waypoints, a path or orders")
    values = np.ravel(points).tolist()  # a node's parameters have them in one row
    if reference.loop and values == values[:channels] * (len(values) // channels):
        raise problem(reference, "reference.loop needs at least two different waypoints")
    if reference.yaw and (channels < 2 or settings.has_joints):
        raise problem(reference, "reference.yaw needs a formation in two or more channels")
    if not reference.is_steered:
        return
    needs = "waypoints, a path, speed, yaw and turn need"
    if not settings.controller.can_steer(plant.input_is_velocity):
        raise problem(reference, f"{needs} a plant whose input is a velocity, or law: observer")
    if reference.share is False:
        raise problem(reference, f"{needs} a shared reference; remove reference.share")
    has_topic = reference.topic and not settings.has_joints  # joints follow the points until then
    if points and (has_topic or reference.velocity or reference.feedforward):
        raise problem(reference, "reference.waypoints takes no topic, velocity or feedforward")
    if np.size(points) % channels or np.shape(points)[1:] not in ((), (channels,)):
        raise problem(reference, f"each of reference.waypoints must have {channels} value(s)")
    if reference.turn and (channels < 2 or reference.message_type in VALUE_TYPES):
        raise problem(
            reference, "reference.turn needs two channels, and a route, a pose or a twist"
        )
    if reference.turn and reference.velocity:
        raise problem(
            reference, "reference.turn needs waypoints, a topic or orders, not a velocity"
        )
