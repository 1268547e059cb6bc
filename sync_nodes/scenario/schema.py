"""The scenario file's keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sync_nodes.control.graph import SHAPES
from sync_nodes.scenario import formations, sections
from sync_nodes.scenario.sections import NAME
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import REQUIRED, Choice, Flag, List, Map, Number, Record, Spec

_COUNT = Number(low=1, high=sections.MAX_AGENTS, whole=True)


@dataclass
class Edge(Spec):
    """Two names and an optional weight."""

    def parse(self, value: Any, path: str) -> list[Any]:
        if not isinstance(value, list | tuple) or len(value) not in (2, 3):
            raise problem(value, f"each of {path} must be {self.kind()}")
        weight = Number(low=0).parse(value[2], f"a weight in {path}") if value[2:] else 1.0
        return [NAME.parse(value[0], path), NAME.parse(value[1], path), weight]

    def kind(self) -> str:
        return "[a, b] or [a, b, weight]"

    def json_type(self) -> dict[str, Any]:
        items = [NAME.json_type(), NAME.json_type(), Number(low=0).json_type()]
        return {"type": "array", "items": items, "minItems": 2, "maxItems": 3}


@dataclass
class Agents(Map):
    """A map of name to settings, a list of names, or a count."""

    def parse(self, value: Any, path: str) -> dict[str, Any]:
        if isinstance(value, list | tuple):
            names = List(item=NAME).parse(value, path)
            if len(set(names)) < len(names):
                raise problem(value, f"{path} repeats a name")
        elif not isinstance(value, Mapping):
            names = [f"r{k + 1}" for k in range(int(_COUNT.parse(value, path)))]
        else:
            names = list(value)
        if not 1 <= len(names) <= sections.MAX_AGENTS:
            raise problem(value, f"there must be from 1 to {sections.MAX_AGENTS:,} {path}")
        if isinstance(value, Mapping):
            return super().parse(value, path)
        return dict.fromkeys(names, self.item.parse({}, path))

    def kind(self) -> str:
        return "a mapping by name, a list of names, or a count"

    def json_type(self) -> dict[str, Any]:
        names = {"type": "array", "items": NAME.json_type()}
        return {"anyOf": [super().json_type(), names, _COUNT.json_type()]}


_SINUSOID = {
    "omega": Number("Frequency, rad/s.", REQUIRED, above=0),
    "amplitude": List("Amplitude.", REQUIRED),
    "phase": List("Phase at time 0, rad.", 0),
}
_STEP = {"time": Number("When it comes, s.", REQUIRED, low=0), "size": List("Its size.", REQUIRED)}
SIGNAL = Record(
    fields={
        "constant": List("A constant."),
        "sinusoids": List("Terms amplitude·sin(omega·t + phase).", item=Record(fields=_SINUSOID)),
        "steps": List("Changes of the constant.", item=Record(fields=_STEP)),
        "noise": List("Standard deviation of white noise, drawn each tick.", item=Number(low=0)),
        "random": Number(
            "Add a random constant, and a random sinusoid at each rejected frequency, up to this "
            "size.",
            low=0,
        ),
    },
    shorthand="constant",
)

GRAPH = Record(
    fields={
        "type": Choice("A standard graph over the agents, in their order.", options=SHAPES),
        "columns": Number(
            "The width of a grid. Default: as square as possible.", low=1, whole=True
        ),
        "edges": List("Instead of a type: undirected edges.", item=Edge()),
    },
    shorthand="type",
)

_AGENT = {
    **sections.AGENT,
    "B": List("This agent's own B, instead of the controller's."),
    "disturbance": SIGNAL.described("A signal that pushes this agent, instead of the fleet's."),
    "input": Record(
        "The signal that this agent adds to the average.",
        fields={**SIGNAL.fields, **sections.INPUT_TOPIC},
        shorthand="constant",
    ),
    "pose_topic": sections.TOPIC.described("This robot's own pose topic."),
    "command_topic": sections.TOPIC.described("This robot's own command topic."),
}

_CONTROLLER = {
    **sections.CONTROLLER,
    "gains": Choice(
        "Choose proportional, internal and B for the quickest settling. Any that you also give "
        "replaces the chosen one.",
        options=("auto",),
    ),
    "delay_margin": Number(
        "Seconds of further delay that chosen values must survive.", 0.06, low=0, high=10
    ),
    "linear_range": Number(
        "Output error that chosen gains must meet without saturating.", 0.03, above=0
    ),
    "law": Choice(
        "The paper's law, or the offline baseline with a model on each edge.",
        "node",
        ("node", "edge"),
    ),
}

_EVENT = {
    "time": Number("When, s.", REQUIRED, low=0),
    "stop": NAME.described("This agent falls silent and its plant stands still."),
    "start": NAME.described("This agent comes back with an empty controller."),
}

SCENARIO = Record(
    fields={
        "format_version": sections.VERSION,
        "rate": sections.RATE,
        "duration": sections.DURATION,
        "seed": sections.SEED,
        "agents": Agents("The fleet.", REQUIRED, NAME, Record(fields=_AGENT)),
        "plant": sections.PLANT,
        "graph": List("Who hears whom: one graph, or one for each channel.", "cycle", GRAPH),
        "internal_graph": List("Other graphs for the internal-model term.", item=GRAPH),
        "controller": Record("The law's gains.", {}, _CONTROLLER),
        "disturbance": SIGNAL.described("A signal for every agent that has none of its own."),
        "disturb_external": Flag("Add the disturbances to external plants' commands.", False),
        "formation": Record(
            "Offsets by name, for agents that have none of their own.",
            fields={
                "shape": Choice(
                    "The shape, centred on the reference.", REQUIRED, formations.SHAPES
                ),
                "spacing": Number("Distance between adjacent slots, m.", 1, above=0),
            },
            shorthand="shape",
        ),
        "reference": Record(
            "A target that only the pinned agents measure against.",
            fields={
                "pinned": List("The agents that know the target.", REQUIRED, NAME),
                **sections.REFERENCE,
            },
        ),
        "avoidance": Record(
            "Keep robots apart.",
            fields={
                **sections.AVOIDANCE,
                "hear": GRAPH.described("A graph of further robots to hear, only to avoid them."),
            },
        ),
        "network": sections.NETWORK,
        "links": sections.LINKS,
        "events": List("Agents that stop and start.", item=Record(fields=_EVENT)),
        "autostart": sections.AUTOSTART,
    }
)
