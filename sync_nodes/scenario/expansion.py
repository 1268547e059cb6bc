"""Turning a scenario into what each agent, and the injector, is told."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from sync_nodes.control import keyed_random
from sync_nodes.scenario import parameters, sections
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.settings.kinds import Settings

_NO_SIGNAL = parameters.SIGNAL.parse({}, "")


def agent_settings(scenario: Scenario) -> list[Settings]:
    """Return every agent's parameters. The simulator and the nodes are both built from these."""
    fleet = scenario.settings
    common = parameters.AGENT.parse({"name": "any", "neighbours": [], "plant": "integrator"}, "")
    shared = ("rate", "duration", "seed", "autostart", "network", "links")
    common.update({key: fleet[key] for key in shared})
    common["disturbed"] = fleet.disturb_external or not scenario.is_external
    if fleet.avoidance:
        common["avoidance"] = Settings({key: fleet.avoidance[key] for key in sections.AVOIDANCE})
    controller = Settings({key: fleet.controller[key] for key in sections.CONTROLLER})
    states = scenario.plant.random_state(_generator(scenario, "initial"), scenario.offsets)
    events = defaultdict(list)
    for event in fleet.events:
        events[event.stop or event.start].append(event)
    signals = inputs(scenario)

    members = []
    for i, (name, links) in enumerate(zip(scenario.agents, _links(scenario), strict=True)):
        own = fleet.agents[name]
        member = common.but(name=name, **links, **{key: own[key] for key in sections.AGENT})
        topics = {key: own[key] for key in ("pose_topic", "command_topic") if own[key]}
        member.update(
            initial=own.initial or states[i].tolist(),
            offset=scenario.offsets[i].tolist(),
            plant=fleet.plant.but(**topics) if topics else fleet.plant,
            controller=controller.but(B=own.B) if own.B else controller,
            reference=_reference(fleet.reference, bool(scenario.pinned[i])),
            stop_at=[event.time for event in events[name] if event.stop],
            start_at=[event.time for event in events[name] if event.start],
        )
        if own.input:
            member["input"] = signals[name].but(
                **{key: own.input[key] for key in sections.INPUT_TOPIC}
            )
        members.append(member)
    return members


def disturbances(scenario: Scenario) -> dict[str, Settings]:
    """Return every agent's disturbance, in the flat form of the injector's parameters."""
    return _signals(scenario, "disturbance")


def inputs(scenario: Scenario) -> dict[str, Settings]:
    """Return every agent's built-in averaging input, in the same form."""
    return _signals(scenario, "input")


def down_at_end(scenario: Scenario) -> list[str]:
    """List the agents that the events leave stopped."""
    end = scenario.settings.duration or math.inf
    events = sorted(scenario.settings.events, key=lambda event: event.time)
    down = {event.stop or event.start: bool(event.start) for event in reversed(events)}
    down |= {event.stop or event.start: bool(event.stop) for event in events if event.time <= end}
    return [str(name) for name, is_down in down.items() if is_down]


def _generator(scenario: Scenario, purpose: str) -> np.random.Generator:
    return np.random.default_rng(keyed_random.key(scenario.settings.seed, purpose))


def _reference(reference: Settings | None, pinned: bool) -> Settings | None:
    """An unpinned agent is told nothing of the target, unless its velocity is fed forward."""
    if reference is None or not (pinned or reference.feedforward):
        return None
    return reference.but(pinned=pinned, position=reference.position if pinned else [])


def _links(scenario: Scenario) -> list[dict[str, list[str] | list[float]]]:
    """Merge all graphs into one list of neighbours an agent, with weights by channel."""
    channels = len(scenario.channels)
    heard: list[dict[int, list[float]]] = [{} for _ in scenario.agents]
    extra = [scenario.avoidance_graph] if scenario.avoidance_graph else []
    for column, graph in enumerate([*scenario.graphs, *scenario.internal_graphs, *extra]):
        for (i, j), weight in zip(graph.edges.tolist(), graph.weights.tolist(), strict=True):
            if j not in heard[i]:
                heard[i][j] = heard[j][i] = [0.0] * (2 * channels + 1)
            heard[i][j][column] = weight
    return [
        {
            "neighbours": [scenario.agents[j] for j in links],
            "weights": [w for row in links.values() for w in row[:channels]],
            "internal_weights": [w for row in links.values() for w in row[channels:-1]],
        }
        for links in heard
    ]


def _signals(scenario: Scenario, key: str) -> dict[str, Settings]:
    channels, rejected = len(scenario.channels), scenario.model.omega.tolist()
    shape = len(scenario.agents), 1 + 2 * len(rejected), channels
    draws = _generator(scenario, key).uniform(-1, 1, shape)

    def wide(values: list[float]) -> list[float]:
        return values * channels if len(values) == 1 else values

    signals = dict.fromkeys(scenario.agents, _NO_SIGNAL)
    for name, draw in zip(scenario.agents, draws, strict=True):
        signal = scenario.settings.agents[name][key] or scenario.settings.get(key)
        if signal is None:
            continue
        signals[name] = flat = Settings(
            constant=wide(signal.constant),
            omega=[term.omega for term in signal.sinusoids],
            amplitude=[a for term in signal.sinusoids for a in wide(term.amplitude or [0.0])],
            phase=[p for term in signal.sinusoids for p in wide(term.phase or [0.0])],
            step_time=[step.time for step in signal.steps],
            step_size=[s for step in signal.steps for s in wide(step.size or [0.0])],
            noise=wide(signal.noise),
        )
        if signal.random:
            flat["constant"] = (signal.random * draw[0] + (flat.constant or 0)).tolist()
            flat.omega.extend(rejected)
            flat.amplitude.extend((signal.random * np.abs(draw[1::2])).ravel().tolist())
            flat.phase.extend((np.pi * draw[2::2]).ravel().tolist())
    return signals
