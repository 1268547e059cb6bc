"""The scenario file's keys."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sync_nodes.control.graph import SHAPES
from sync_nodes.plants.custom import CustomSettings
from sync_nodes.plants.goodwin import GoodwinSettings
from sync_nodes.plants.vehicles.unicycle import UnicycleSettings
from sync_nodes.scenario import formations
from sync_nodes.scenario.room import FLEET_WORLD, FleetWorld
from sync_nodes.scenario.sections import (
    AvoidanceSettings,
    FleetWide,
    Individual,
    InputTopic,
    ReferenceSettings,
)
from sync_nodes.scenario.world import WORLD, Fault, World
from sync_nodes.settings.common import JOINT, MAX_AGENTS, NAME, NOT_NEGATIVE, TOPIC
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import (
    REQUIRED,
    Choice,
    Flag,
    List,
    Map,
    Matrix,
    Number,
    Numbers,
    Spec,
    T,
    Text,
    Whole,
    suggestion,
)
from sync_nodes.settings.section import Section, key, optional, record, specs_of

_COUNT = Whole(low=1, high=MAX_AGENTS)


@dataclass
class Edge(Spec[tuple[str, str, float]]):
    """Two names and an optional weight."""

    def parse(self, value: Any, path: str) -> tuple[str, str, float]:
        if not isinstance(value, list | tuple) or len(value) not in (2, 3):
            raise problem(value, f"each of {path} must be {self.kind()}")
        weight = NOT_NEGATIVE.parse(value[2], f"a weight in {path}") if value[2:] else 1.0
        return NAME.parse(value[0], path), NAME.parse(value[1], path), weight

    def kind(self) -> str:
        return "[a, b] or [a, b, weight]"

    def json_type(self) -> dict[str, Any]:
        items = [NAME.json_type(), NAME.json_type(), NOT_NEGATIVE.json_type()]
        return {"type": "array", "items": items, "minItems": 2, "maxItems": 3}


@dataclass
class Agents(Map[T]):
    """A map of name to settings, a list of names, or a count."""

    def parse(self, value: Any, path: str) -> dict[str, T]:
        names = self._names(value, path)
        if isinstance(value, Mapping):
            return super().parse(value, path)
        return dict.fromkeys(names, self.item.parse({}, path))

    def spelt_out(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping | None):
            return value
        if key not in (names := self._names(value, "agents")):
            raise problem(value, f"there is no agent '{key}'; {suggestion(key, names)}")
        return {name: {} for name in names}

    def _names(self, value: Any, path: str) -> list[str]:
        if isinstance(value, list | tuple):
            names = List(item=NAME).parse(value, path)
            if len(set(names)) < len(names):
                raise problem(value, f"{path} repeats a name")
        elif not isinstance(value, Mapping):
            names = [f"r{k + 1}" for k in range(_COUNT.parse(value, path))]
        else:
            names = list(value)
        if not 1 <= len(names) <= MAX_AGENTS:
            raise problem(value, f"there must be from 1 to {MAX_AGENTS:,} {path}")
        return names

    def kind(self) -> str:
        return "a mapping by name, a list of names, or a count"

    def json_type(self) -> dict[str, Any]:
        names = {"type": "array", "items": NAME.json_type()}
        return {"anyOf": [super().json_type(), names, _COUNT.json_type()]}


class Sinusoid(Section):
    omega: float = key(Number("Frequency, rad/s.", REQUIRED, above=0))
    amplitude: list[float] = key(Numbers("Amplitude.", REQUIRED))
    phase: list[float] = key(Numbers("Phase at time 0, rad.", 0))
    drift: float = key(Number("How fast the frequency changes, rad/s².", 0))


class Step(Section):
    time: float = key(Number("When it comes, s.", REQUIRED, low=0))
    size: list[float] = key(Numbers("Its size.", REQUIRED))


class SignalTerms(Section):
    """A signal as a scenario writes it."""

    constant: list[float] = key(Numbers("A constant."))
    sinusoids: list[Sinusoid] = key(
        List("Terms amplitude·sin(omega·t + phase).", item=record(Sinusoid))
    )
    steps: list[Step] = key(List("Changes of the constant.", item=record(Step)))
    noise: list[float] = key(
        Numbers("Standard deviation of white noise, drawn each tick.", item=NOT_NEGATIVE)
    )
    random: float | None = optional(
        NOT_NEGATIVE.described(
            "Add a random constant, and a random sinusoid at each rejected frequency, up to this "
            "size."
        )
    )


class InputTerms(InputTopic, SignalTerms):
    pass


class GraphSettings(Section):
    type: str | None = optional(
        Choice("A standard graph over the agents, in their order.", options=(*SHAPES, "range"))
    )
    columns: int | None = optional(
        Whole("The width of a grid. Default: as square as possible.", low=1)
    )
    radius: float | None = optional(
        Number("For type range: agents whose outputs are this close are neighbours.", above=0)
    )
    edges: list[tuple[str, str, float]] = key(List("Instead of a type: edges.", item=Edge()))
    directed: bool | None = optional(
        Flag("Links are one-way: b hears a on the edge [a, b], and each hears the one before it.")
    )
    matrix: list[Any] | None = optional(
        Matrix("Instead of a type: weights. Row i holds those whom agent i hears.")
    )


@dataclass
class Graphs(List[GraphSettings]):
    """One graph, a list of graphs, or the edges of one."""

    def parse(self, value: Any, path: str) -> list[GraphSettings]:
        return super().parse(self._named(value), path)

    def spelt_out(self, value: Any, key: str) -> Any:
        """A new type, edges or matrix replaces whichever of the three there was."""
        value = self._named(self.default if value is None else value)
        forms = {"type", "edges", "matrix"}
        if key not in forms or isinstance(value, list):
            return value
        return (
            {k: v for k, v in value.items() if k not in forms - {key}}
            if isinstance(value, Mapping)
            else None
        )

    @staticmethod
    def _named(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple):
            is_matrix = all(re.match(r"[\d.+-]", str(item)) for item in value[0])
            return {"matrix" if is_matrix else "edges": value}
        return value


SIGNAL = record(SignalTerms, shorthand="constant")
GRAPH = record(GraphSettings, shorthand="type")


def _like(section: type[Section], name: str, doc: str) -> Spec[Any]:
    return specs_of(section)[name].described(doc)


def _own(name: str) -> Spec[Any]:
    return _like(UnicycleSettings, name, f"This robot's own plant.{name}.")


class OwnPlantKeys(Section):
    """Keys of `plant` for which one agent may have its own value."""

    pose_topic: str | None = optional(TOPIC.described("This robot's own pose topic."))
    command_topic: str | None = optional(TOPIC.described("This robot's own command topic."))
    base_frame: str | None = optional(_own("base_frame"))
    max_speed: float | None = optional(_own("max_speed"))
    max_turn_rate: float | None = optional(_own("max_turn_rate"))
    max_acceleration: float | None = optional(_own("max_acceleration"))
    max_turn_acceleration: float | None = optional(_own("max_turn_acceleration"))
    lag: float | None = optional(_own("lag"))
    command_delay: float | None = optional(_own("command_delay"))
    reverse: bool | None = optional(_own("reverse"))
    applied_topic: str | None = optional(_own("applied_topic"))
    measurement_topic: str | None = optional(TOPIC.described("This plant's own."))


class GroundTruth(Section):
    topic: str | None = optional(TOPIC.described("A topic of poses, in the shared frame."))
    frame: str | None = optional(Text("Instead of a topic: the robot's frame on /tf."))

    def __post_init__(self) -> None:
        if bool(self.topic) == bool(self.frame):
            raise problem(self, "a ground_truth must have either a topic or a frame")


TRUTH = record(GroundTruth, shorthand="topic")


class OwnModel(Section):
    """Values of the plant's model that one agent has for itself."""

    b: list[float] | None = optional(_like(GoodwinSettings, "b", "A Goodwin plant's b."))
    p: float | None = optional(_like(GoodwinSettings, "p", "A Goodwin plant's p."))
    A: list[Any] | None = optional(Matrix("A linear plant's A."))
    B: list[Any] | None = optional(Matrix("A linear plant's B."))
    C: list[Any] | None = optional(Matrix("A linear plant's C."))
    parameters: dict[str, Any] | None = optional(
        _like(CustomSettings, "parameters", "On top of plant.parameters.")
    )


class AgentEntry(OwnPlantKeys, Individual):
    plant: OwnModel | None = optional(
        record(OwnModel, "This agent's own values for the model. The rest are the fleet's.")
    )
    ground_truth: GroundTruth | None = optional(TRUTH.described("This robot's own."))
    type: str | None = optional(
        Choice("This robot's own plant.type.", options=("unicycle", "holonomic"))
    )
    joints: list[str] = key(
        List("This machine's own names for plant.joints, in the same order.", item=JOINT)
    )
    B: list[float] = key(Numbers("This agent's own B, instead of the controller's."))
    disturbance: SignalTerms | None = optional(
        SIGNAL.described("A signal that pushes this agent, instead of the fleet's.")
    )
    world: World | None = optional(
        WORLD.described("This robot's own, on top of the fleet's. With a preset, instead of it.")
    )
    input: InputTerms | None = optional(
        record(InputTerms, "The signal that this agent adds to the average.", shorthand="constant")
    )


class Formation(Section):
    shape: str | None = optional(
        Choice("The shape, centred on the reference.", options=formations.SHAPES)
    )
    spacing: float = key(Number("Distance between adjacent slots, m.", 1, above=0))
    assign: str = key(
        Choice(
            "Each robot has the slot of its name; or the slots are assigned for the least travel "
            "when the fleet is enabled.",
            "name",
            ("name", "nearest"),
        )
    )

    def __post_init__(self) -> None:
        if not self.shape and self.assign == "name":
            raise problem(self, "formation.shape is missing. The shape, centred on the reference.")


class NextFormation(Section):
    shape: str = key(Choice("The shape to change to.", REQUIRED, formations.SHAPES))
    spacing: float | None = optional(Number("Its spacing, m. Default: as before.", above=0))


class FleetReference(ReferenceSettings):
    pinned: list[str] = key(
        List("The agents that know the reference. Default: all, so that any can lead.", item=NAME)
    )


MOST_ASSIGNED = 64  # robots, since a role has six bits in a message
ALL_HEARD_UP_TO = 16  # robots; the traffic grows with the square of their number


class FleetAvoidance(AvoidanceSettings):
    hear: GraphSettings | None = optional(
        GRAPH.described(
            "A graph of further robots to hear, only to avoid them. Default: complete, for up to "
            f"{ALL_HEARD_UP_TO} robots. With formation.assign: nearest it is always complete."
        )
    )


class Event(Section):
    time: float = optional(Number("When, s.", low=0))  # type: ignore[assignment]
    waypoint: int | None = optional(
        Whole("Instead of a time: when the reference passes this waypoint, counted from 0.", low=0)
    )
    stop: str | None = optional(
        NAME.described("This agent falls silent and its plant stands still.")
    )
    start: str | None = optional(
        NAME.described("This agent comes back with an empty internal model.")
    )
    formation: NextFormation | None = optional(
        record(NextFormation, "Change to this shape. Time counts while enabled.", shorthand="shape")
    )
    land: bool | None = optional(Flag("The quadrotors land. Time counts as for a formation."))

    def __post_init__(self) -> None:
        if sum(map(bool, (self.stop, self.start, self.formation, self.land))) != 1:
            raise problem(self, "an event must have one of stop, start, formation and land")
        if (self.time is None) == (self.waypoint is None):
            raise problem(self, "an event must have either a time or a waypoint")
        if self.start and self.time is None:
            raise problem(self, "a start needs a time, since a stopped agent sees no waypoint")

    @property
    def agent(self) -> str:
        return self.stop or self.start or ""


class ScenarioSettings(FleetWide):
    world: FleetWorld | None = optional(FLEET_WORLD)
    agents: dict[str, AgentEntry] = key(
        Agents("The fleet.", REQUIRED, NAME, item=record(AgentEntry))
    )
    graph: list[GraphSettings] = key(
        Graphs(
            "Who hears whom: one graph, or one for each channel. For up to 6 machines with joints, "
            "the default is complete.",
            "cycle",
            item=GRAPH,
        )
    )
    internal_graph: list[GraphSettings] = key(
        Graphs("Other graphs for the internal-model term.", item=GRAPH)
    )
    disturbance: SignalTerms | None = optional(
        SIGNAL.described("A signal for every agent that has none of its own.")
    )
    ground_truth: GroundTruth | None = optional(
        TRUTH.described("Each real robot's true pose, as from motion capture, to score the run by.")
    )
    disturb_external: bool = key(Flag("Add the disturbances to external plants' commands.", False))
    formation: Formation | None = optional(
        record(
            Formation, "Offsets by name, for agents that have none of their own.", shorthand="shape"
        )
    )
    reference: FleetReference | None = optional(
        record(FleetReference, "A reference that only the pinned agents measure against.")
    )
    avoidance: FleetAvoidance | None = optional(record(FleetAvoidance, "Keep robots apart."))
    faults: list[Fault] = key(List("What goes wrong with simulated robots.", item=record(Fault)))
    events: list[Event] = key(
        List("Agents that stop and start, changes of shape, and landings.", item=record(Event))
    )

    @property
    def timed_events(self) -> list[Event]:
        return [event for event in self.events if event.waypoint is None]

    @property
    def simulator(self) -> str | None:
        """The outside simulator that moves the robots, if any."""
        return self.world.simulator if self.world else None

    @property
    def shares_a_simulator(self) -> bool:
        """Whether one simulator moves all. Each machine with joints has a world of its own."""
        return bool(self.simulator) and not self.has_joints

    @property
    def runs_simulator(self) -> bool:
        """Whether a live run starts it. With real robots, the world is only for rehearsing."""
        return self.shares_a_simulator and not self.is_external

    @property
    def assigns_slots(self) -> bool:
        return bool(self.formation and self.formation.assign == "nearest")

    @property
    def spacing(self) -> float:
        """That of the first formation."""
        return self.formation.spacing if self.formation else 1.0


SCENARIO = record(ScenarioSettings)
