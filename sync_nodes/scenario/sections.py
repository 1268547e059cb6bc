"""The settings that scenarios and node parameters share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import (
    NAME_PATTERN,
    REQUIRED,
    Choice,
    Flag,
    List,
    Map,
    Number,
    Record,
    Settings,
    Spec,
    Text,
)

FORMAT_VERSION = 1
MAX_AGENTS = 100_000
MAX_EDGES = 500_000
MAX_CHANNELS = 64
MAX_FREQUENCIES = 32
MAX_HISTORY = 20_000  # ticks


@dataclass
class Matrix(Spec):
    """A list of rows, or the rows run together as ROS parameters must have them."""

    def parse(self, value: Any, path: str) -> list[Any]:
        rows = List(item=List()).parse(value, path)
        if len({len(row) for row in rows}) != 1:
            raise problem(value, f"{path} must have rows of one length")
        return [row[0] for row in rows] if len(rows[0]) == 1 else rows

    def kind(self) -> str:
        return "a matrix"

    def json_type(self) -> dict[str, Any]:
        return List(item=List()).json_type()


@dataclass
class Argument(Spec):
    """A value for the user's own class: numbers and flags get their types, the rest stays text."""

    def parse(self, value: Any, path: str) -> Any:
        if isinstance(value, list | tuple):
            return List().parse(value, path)
        if str(value).lower() in ("true", "false"):
            return Flag().parse(value, path)
        try:
            return int(value) if str(value).lstrip("-").isdigit() else float(value)
        except (TypeError, ValueError):
            return Text().parse(value, path)

    def kind(self) -> str:
        return "a number, a list of numbers, a flag or text"

    def json_type(self) -> dict[str, Any]:
        return {"type": ["number", "array", "boolean", "string"]}


NAME = Text(
    pattern=rf"(?=.{{1,100}}$){NAME_PATTERN}",
    rule="a ROS name (a letter, then letters, digits and single underscores, like robot_1)",
)
TOPIC = Text(pattern=r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", rule="a topic name")
POSE_TYPES = ("odometry", "pose", "pose_with_covariance")
VALUE_TYPES = ("float64", "float64_multi_array")

VERSION = Number("The format of this file.", FORMAT_VERSION, low=1, high=FORMAT_VERSION, whole=True)
RATE = Number("Ticks a second, the same for the whole fleet.", 50, low=0.01, high=10_000)
DURATION = Number("Seconds to run. Omit it to run until stopped.", above=0, high=1e9)
SEED = Number("Seeds all randomness.", 0, low=0, high=2**53, whole=True)
AUTOSTART = Flag(
    "Drive without waiting for fleet/enable. Default: true unless the plant is external."
)

_DIMENSION = Number("Number of outputs.", 1, low=1, high=MAX_CHANNELS, whole=True)
_EXTERNAL = {
    "external": Flag("Something else is the plant, reached through topics.", False),
    "measurement_timeout": Number(
        "Stop after this many seconds without a measurement.", 0.5, above=0
    ),
}
_GENERIC = {
    "max_input": Number("Largest norm of the command.", above=0),
    **_EXTERNAL,
    "measurement_topic": TOPIC.described(
        "Where an external plant's output arrives.", "measurement"
    ),
    "command_topic": TOPIC.described("Where an external plant's input goes.", "command"),
    "message_type": Choice("The std_msgs type of both topics.", VALUE_TYPES[1], VALUE_TYPES),
}
ROBOT_COMMAND = {
    "command_topic": TOPIC.described("Where velocity commands go.", "cmd_vel"),
    "enable_stamped_cmd_vel": Flag("Send TwistStamped instead of Twist.", False),
    "base_frame": Text("The frame_id of a TwistStamped.", "base_link"),
}
_ROBOT = {
    "max_speed": Number("Speed limit, m/s.", 0.5, above=0),
    **_EXTERNAL,
    "pose_topic": TOPIC.described("Where an external robot's pose arrives.", "odom"),
    "pose_type": Choice(
        "Odometry, PoseStamped or PoseWithCovarianceStamped.", "odometry", POSE_TYPES
    ),
    "frame": Text("The frame_id that all robots' poses share. Poses in any other are refused."),
    "max_jump": Number(
        "Stop if the pose moves this many metres more than speed allows.", 0.3, above=0
    ),
    "max_yaw_jump": Number("The same for yaw, in radians.", 1.0, above=0),
    **ROBOT_COMMAND,
}
CUSTOM = "FILE.py:Class"
PLANTS: dict[str, Mapping[str, Spec]] = {
    "goodwin": {
        "b": List("The three decay rates.", [0.5, 0.5, 0.5], Number(above=0, high=1e3), 3),
        "p": Number("The Hill exponent.", 20, low=1, high=1e3),
        **_GENERIC,
    },
    "integrator": {"dimension": _DIMENSION, **_GENERIC},
    "linear": {
        "A": Matrix("State matrix, n by n.", REQUIRED),
        "B": Matrix("Input matrix, n by m.", REQUIRED),
        "C": Matrix("Output matrix, m by n.", REQUIRED),
        **_GENERIC,
    },
    "average": {
        "dimension": _DIMENSION,
        "epsilon": Number("The filter's ε. A scenario chooses it if it is omitted.", above=0),
        "zeros": List("The filter's real zeros. A scenario chooses them if they are omitted."),
        "numerator": List("Instead of zeros: the coefficients of n(s), highest power first."),
    },
    "unicycle": {
        "look_ahead": Number("Distance from the axle to the steered point, m.", 0.1, above=0),
        "max_turn_rate": Number("Turn rate limit, rad/s.", 2.0, above=0),
        **_ROBOT,
    },
    "holonomic": {
        "dimension": Number(
            "2 for a planar base, 3 for a flying one.", 2, low=2, high=3, whole=True
        ),
        **_ROBOT,
    },
    "external": {
        "dimension": _DIMENSION,
        "gamma": Number("The plant's γ, for `check`, if you know it."),
        **_GENERIC,
        "external": Flag("Always true for this type.", True),
    },
    CUSTOM: {
        "parameters": Map("Keyword arguments for the class.", {}, Text(pattern=r"\w+"), Argument()),
        **_GENERIC,
    },
}
_CLASS = Text("Your own class.", REQUIRED, r".+:\w+", "FILE.py:Class or package.module:Class")
_BUILT_IN = Choice("The kind of plant.", REQUIRED, tuple(name for name in PLANTS if name != CUSTOM))


@dataclass
class PlantSection(Spec):
    """A section whose keys depend on its `type`."""

    def record(self, kind: Any) -> Record:
        """Return the keys of one type of plant."""
        if ":" in str(kind):
            return Record(fields={"type": _CLASS, **PLANTS[CUSTOM]}, shorthand="type")
        name = _BUILT_IN.parse(kind, "plant.type")
        only = Choice(_BUILT_IN.doc, REQUIRED, (name,))
        return Record(fields={"type": only, **PLANTS[name]}, shorthand="type")

    def parse(self, value: Any, path: str) -> Settings:
        kind = value
        if isinstance(value, Mapping):
            kind = next((item for key, item in value.items() if str(key).lower() == "type"), None)
            if kind is None:
                raise problem(value, f"{path}.type is missing; it must be {_BUILT_IN.kind()}")
        if isinstance(kind, type):  # from Python, as in a notebook
            rest = value if isinstance(value, Mapping) else {}
            kind = f"{kind.__module__}:{kind.__name__}"
            value = {**rest, "type": kind}
        plant = self.record(kind).parse(value, path)
        if plant.type == "external" and not plant.external:
            raise problem(value, "a plant of type external cannot have external: false")
        if plant.type == "average" and plant.zeros and plant.numerator:
            raise problem(value, "give plant.zeros or plant.numerator, not both")
        return plant

    def kind(self) -> str:
        return "a mapping"

    def json_type(self) -> dict[str, Any]:
        return {"anyOf": [self.record(kind).json_type() for kind in PLANTS]}


@dataclass
class Frequencies(List):
    """Distinct frequencies: a repeated one would make the internal model unobservable."""

    def parse(self, value: Any, path: str) -> list[Any]:
        omega = super().parse(value, path)
        if len(set(omega)) < len(omega):
            raise problem(value, f"{path} repeats a frequency; list each once")
        if len(omega) > MAX_FREQUENCIES:
            raise problem(value, f"{path} has more than the limit of {MAX_FREQUENCIES} frequencies")
        return omega


PLANT = PlantSection("What each agent is.", REQUIRED)

CONTROLLER = {
    "proportional": Number(
        "Times an edge's weight, the paper's p_ij. Default: 1.", low=0, high=1e9
    ),
    "internal": Number("Times an edge's weight, the paper's n_ij. Default: 1.", low=0, high=1e9),
    "B": List(
        "The internal model's B: the constant's entry, then two a frequency. Default: 1, 0, 1, "
        "0, 1, …"
    ),
    "reject": Record(
        "What the internal model cancels.",
        {},
        {
            "constant": Flag("Cancel constants.", True),
            "omega": Frequencies("Frequencies to cancel, rad/s.", item=Number(above=0)),
        },
    ),
    "adaptive": Record(
        "Let the weights grow with disagreement.",
        fields={
            "alpha": Number("Growth rate of p_ij.", 1, low=0),
            "beta": Number("Growth rate of n_ij.", 1, low=0),
            "cap": Number(
                "No weight grows past this. A scenario chooses it if it is omitted.", above=0
            ),
            "dead_zone": Number("No growth while two outputs are this close.", 0, low=0),
        },
    ),
}

AGENT = {
    "initial": List("The simulated plant's first state."),
    "offset": List("The agent's place in the formation, one value a channel."),
    "leader": Flag("Leave the internal-model term out of this agent's own input.", False),
    "zeta": List("The internal model's first state; or one for each channel, run together."),
    "odom_origin": List(
        "Where this robot's odometry frame lies in the shared one: x, y, yaw.", length=3
    ),
    "clock_offset": Number(
        "Seconds added to this agent's clock, to rehearse skew live.", 0, low=-1e8, high=1e8
    ),
}

INPUT_TOPIC = {
    "topic": TOPIC.described("Average the values on this topic instead of a built-in signal."),
    "message_type": Choice("The std_msgs type of that topic.", "float64", VALUE_TYPES),
    "timeout": Number("Leave the average after this many seconds without a value.", 2, above=0),
}

REFERENCE = {
    "position": List("Where the target starts, one value a channel. Default: zero."),
    "velocity": List("Its constant velocity."),
    "feedforward": Flag(
        "Tell every agent the velocity, instead of leaving it to be learnt.", False
    ),
    "topic": TOPIC.described("Follow this topic, relative to the fleet's namespace."),
    "message_type": Choice(
        "The type of that topic. A twist is a velocity in the shared frame.",
        "pose",
        (*POSE_TYPES, "twist", "twist_stamped", *VALUE_TYPES),
    ),
    "timeout": Number(
        "The target stands still after this many seconds without a message.", 0.5, above=0
    ),
}

NETWORK = Record(
    "Emulated faults of every link.",
    {},
    {
        "loss": Number("Probability that a message is lost.", 0, low=0, high=1),
        "delay": Number("Seconds by which every message is late.", 0, low=0, high=60),
        "jitter": Number("Further delay, uniform up to this many seconds.", 0, low=0, high=60),
    },
)

LINKS = Record(
    "How an agent treats its neighbours.",
    {},
    {
        "timeout": Number(
            "Seconds of silence until a neighbour is dropped. Default: 1, or 25 ticks if longer.",
            above=0,
            high=60,
        ),
        "ramp": Number(
            "Seconds over which a returning neighbour's weight rises.", 2, low=0, high=1e3
        ),
        "max_skew": Number(
            "Clocks that differ by more seconds than this are realigned.", 0.1, above=0
        ),
    },
)

AVOIDANCE = {
    "distance": Number("Least distance between robots' centres, m.", REQUIRED, above=0),
    "margin": Number("Extra room for disturbance and delay, m.", 0.1, low=0),
    "gain": Number("How quickly robots may close in, 1/s.", 2, above=0),
}
