"""A whole fleet's description, checked for consistency."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from sync_nodes.control import Array
from sync_nodes.control.graph import Graph
from sync_nodes.errors import SettingsError
from sync_nodes.plants.custom import anchored
from sync_nodes.scenario import abilities, consistency, formations
from sync_nodes.scenario.catalogue import find_scenario
from sync_nodes.scenario.graphs import build_graph
from sync_nodes.scenario.joints import is_given, joint_defaults, value_at
from sync_nodes.scenario.own_plant import own_model
from sync_nodes.scenario.room import Scenery
from sync_nodes.scenario.route_file import read_route
from sync_nodes.scenario.schema import ALL_HEARD_UP_TO, SCENARIO, GraphSettings, ScenarioSettings
from sync_nodes.settings.changes import changed
from sync_nodes.settings.document import problem, read_file
from sync_nodes.settings.kinds import suggestion
from sync_nodes.settings.section import plain, values_of

_MOST_LISTED = 1000  # agents


class Scenario:
    """A fleet: its agents, their graph, plant and controller, and what happens to them.

    Build one from a mapping with the keys of a scenario file, or use `sync_nodes.load`.
    """

    def __init__(
        self, data: Mapping[str, Any], name: str = "scenario", folder: str | Path = "."
    ) -> None:
        self.name = name
        self.choices: dict[str, Any] = {}  # what the design step chose for the user
        self._data, self._folder = data, folder
        settings = _parsed(_with_route(data, Path(folder)))
        world = settings.world and settings.world.anchored(Path(folder))
        plant = anchored(settings.plant, Path(folder))
        self.settings = settings = replace(settings, plant=plant, world=world)
        self.agents = [str(agent) for agent in settings.agents]
        self.index = {agent: i for i, agent in enumerate(self.agents)}
        self.model = settings.controller.reject.model()
        self.plant = consistency.build_plant(settings.plant, self.model)
        self.channels = list(self.plant.channels)
        self.graphs = self._per_channel(settings.graph, "graph")
        self.internal_graphs = self.graphs
        if settings.internal_graph:
            self.internal_graphs = self._per_channel(settings.internal_graph, "internal_graph")
        hear = settings.avoidance and settings.avoidance.hear
        watches_others = settings.avoidance or settings.obstacles
        is_small = len(self.agents) <= ALL_HEARD_UP_TO
        if settings.assigns_slots or (watches_others and not hear and is_small):
            hear = GraphSettings(type="complete")
        self.avoidance_graph = self._graph(hear, "avoidance.hear") if hear else None
        if is_given(data, "reference.pinned") and not (
            settings.reference and settings.reference.pinned
        ):
            message = "reference.pinned is empty; name at least one agent, or leave it out"
            raise problem(settings.reference, message)
        self.pinned = np.zeros(len(self.agents))
        for agent in (settings.reference.pinned or self.agents) if settings.reference else ():
            self.pinned[self._find(agent, "reference.pinned")] = 1
        for event in settings.events:
            if event.agent:
                self._find(event.agent, "events")
        for fault in settings.faults:
            self._find(fault.robot, "faults")
        consistency.check_scenario(settings, self.model, self.plant)
        abilities.check_graphs(settings, self.graphs + self.internal_graphs, self.avoidance_graph)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.agents)} × {self.settings.plant.type}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process builds it anew, as a user's plant class cannot be pickled."""
        return Scenario, (self._data, self.name, Path(self._folder).resolve())

    def replace(self, changes: Mapping[str, Any]) -> Scenario:
        """Return a copy with values changed by dotted key; None removes a key.

        >>> load("goodwin_zero_sum").replace({"controller.internal": 0, "duration": 20})
        <Scenario goodwin_zero_sum: 4 × goodwin>
        """
        return Scenario(_changed(self._data, changes), self.name, self._folder)

    def to_dict(self) -> dict[str, Any]:
        """Return its settings as plain data. Of a large fleet's agents, only the number is kept."""
        if len(self.agents) <= _MOST_LISTED:
            return dict(plain(self.settings))
        keys = values_of(self.settings, ScenarioSettings)
        return dict(plain(keys | {"agents": len(self.agents), "place": None}))

    def to_yaml(self) -> str:
        """Return the scenario as a file, with every default written out."""
        text: str = yaml.safe_dump(plain(self.settings), sort_keys=False, default_flow_style=None)
        return text

    @property
    def uses_topics(self) -> bool:
        """Whether anything comes from the user's own topics."""
        reference = self.settings.reference
        sensors = any(agent.input and agent.input.topic for agent in self.settings.agents.values())
        return self.settings.is_external or sensors or bool(reference and reference.topic)

    @cached_property
    def has_unequal_plants(self) -> bool:
        """Whether any agent has a model of its own."""
        fleet, agents = self.settings.plant, self.settings.agents.values()
        return any(agent.plant and own_model(fleet, agent.plant, "") != fleet for agent in agents)

    @property
    def scenery(self) -> Scenery:
        """What is drawn besides the robots."""
        world, fence = self.settings.world, self.settings.safety.fence
        return Scenery(world.obstacles, fence, world.walls()) if world else Scenery((), fence)

    @cached_property
    def target_weights(self) -> Array:
        """The weight with which each agent measures against the reference, (N,)."""
        if (reference := self.settings.reference) is None:
            return self.pinned
        shared = self.settings.shares(reference)
        return (reference.weight or 1.0) * np.maximum(self.pinned, shared)

    @cached_property
    def offsets(self) -> Array:
        """Each agent's place in the formation, (N, m)."""
        offsets = np.zeros((len(self.agents), len(self.channels)))
        if (formation := self.settings.formation) and formation.shape:
            offsets[:, :2] = formations.slots(formation.shape, len(self.agents), formation.spacing)
        for i, agent in enumerate(self.settings.agents.values()):
            if agent.offset:
                offsets[i] = agent.offset
        return offsets

    def _find(self, agent: str, where: str) -> int:
        if agent not in self.index:
            hint = suggestion(agent, self.agents)
            raise problem(agent, f"{where} names the unknown agent '{agent}'; {hint}")
        return self.index[agent]

    def _per_channel(self, sections: list[GraphSettings], where: str) -> list[Graph]:
        if len(sections) not in (1, len(self.channels)):
            raise problem(
                sections[0] if sections else self.settings,
                f"{where} must be one graph, or one for each of the {len(self.channels)} "
                "channel(s)",
            )
        graphs = [self._graph(section, where) for section in sections]
        return graphs * (len(self.channels) // len(graphs))

    def _graph(self, section: GraphSettings, where: str) -> Graph:
        return build_graph(section, where, len(self.agents), self._find)


def load(scenario: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or a shipped scenario by name, with `changes` as in `replace`."""
    path = find_scenario(scenario)
    data = read_file(path)
    if not isinstance(data, Mapping):
        raise problem(data, f"{path} is no scenario: it must be a mapping with agents and plant")
    return Scenario(_changed(data, changes or {}), path.stem, path.parent)


def from_text(text: str) -> Scenario:
    """Read a scenario that a run has stored."""
    try:
        data = yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise SettingsError(f"the scenario is no YAML: {error}") from error
    return Scenario(data)


ScenarioLike = Scenario | Mapping[str, Any] | str | Path


def as_scenario(source: ScenarioLike) -> Scenario:
    """Take a scenario as it is, or build one from data, a path or a shipped name."""
    if isinstance(source, Scenario):
        return source
    return Scenario(source) if isinstance(source, Mapping) else load(source)


def _with_route(data: Mapping[str, Any], folder: Path) -> Any:
    """Put the points in the place of a route's file."""
    name = value_at(data, "reference.waypoints")
    if not (isinstance(name, str) and re.search(r"\.[A-Za-z]+$", name)):
        return data
    return _changed(data, {"reference.waypoints": read_route(folder / Path(name).expanduser())})


def _parsed(data: Mapping[str, Any]) -> ScenarioSettings:
    """Joints have defaults of their own, some of which depend on the other keys."""
    if not is_given(data, "plant.joints"):
        return SCENARIO.parse(data, "")
    stand_ins: dict[str, Any] = {}
    if is_given(data, "safety.fence") and not is_given(data, "safety.fence.margin"):
        stand_ins["safety.fence.margin"] = 0
    draft = SCENARIO.parse(_changed(data, stand_ins), "")
    return SCENARIO.parse(_changed(data, joint_defaults(data, draft)), "")


def _changed(data: Any, changes: Mapping[str, Any]) -> Any:
    for dotted, value in changes.items():
        data = changed(data, SCENARIO, dotted.split("."), value)
    return data
