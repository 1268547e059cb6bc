"""Each node's ROS parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sync_nodes.control.laws import LAWS
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.control.signals import Signal
from sync_nodes.plants.settings import Outgoing
from sync_nodes.plants.vehicles.base import BaseCommand
from sync_nodes.plants.vehicles.quadrotor import AUTOPILOT, VERTICAL_SPEED, with_autopilot
from sync_nodes.scenario import formations
from sync_nodes.scenario.sections import (
    AvoidanceSettings,
    FleetWide,
    Individual,
    InputTopic,
    ReferenceSettings,
    Timing,
    Versioned,
)
from sync_nodes.scenario.world import OwnFaults
from sync_nodes.settings.common import (
    MAX_CHANNELS,
    NAME,
    NOT_NEGATIVE,
    POSE_TYPES,
    SEED,
    TOPIC,
    VALUE_TYPES,
)
from sync_nodes.settings.kinds import (
    REQUIRED,
    Choice,
    Flag,
    List,
    Map,
    Number,
    Numbers,
    Text,
    Whole,
)
from sync_nodes.settings.section import Record, Section, Variants, key, optional, record
from sync_nodes.wire.run import POSITIONS

STORAGES = ("mcap", "sqlite3")
SIGNAL = record(Signal, "A signal. A list has one value a term, or one a term and channel.", {})
NAMES = List("The fleet's agents.", REQUIRED, item=NAME)
_LIVE_LAWS = {name: law for name, law in LAWS.items() if not law.OFFLINE_ONLY}


class NodeSettings(Section):
    use_sim_time: bool = key(Flag("Follow /clock.", False))


class RunSettings(NodeSettings, Timing):
    """A node that keeps the fleet's time."""

    lockstep: bool = key(
        Flag("Advance as messages arrive, not by the clock. Needs the monitor.", False)
    )
    discovery_timeout: float = key(
        Number("Seconds to wait for the others before naming them and starting.", 10, above=0)
    )


class FollowerSettings(RunSettings):
    """A node that is told when the run starts."""

    wait_for_monitor: bool = key(
        Flag("Let a monitor, if one appears, set the common start.", False)
    )


class AgentInput(InputTopic, Signal):
    pass


class AgentReference(ReferenceSettings):
    pinned: bool = key(Flag("This agent measures against the reference.", True))
    radius: float | None = optional(
        Number(
            "How far the outermost slot is, if one-way links keep that from this agent, m.", low=0
        )
    )


class OwnMoves(Section):
    """One agent's changes of slot, in flat lists."""

    time: list[float] = key(
        Numbers("Seconds of driving after which each starts.", item=NOT_NEGATIVE)
    )
    seconds: list[float] = key(Numbers("How long each takes.", item=Number(above=0)))
    offset: list[float] = key(Numbers("The offset after each, run together."))


class OwnWaypointEvents(Section):
    """One agent's events that wait for a waypoint, in flat lists."""

    waypoint: list[float] = key(Numbers("Its number, from 0.", item=NOT_NEGATIVE))
    action: list[str] = key(
        List(
            "What happens there. A formation is the next of reshape whose time is 1e30.",
            item=Choice(options=("formation", "land", "stop")),
        )
    )


class Identity(Section):
    name: str = key(NAME.described("This agent's name, as its neighbours list it.", REQUIRED))
    neighbours: list[str] = key(
        NAMES.described("The agents that this one hears; [''] for none.", REQUIRED)
    )
    weights: list[float] = key(
        Numbers(
            "Edge weights: one a neighbour, or one a neighbour and channel. 0 only hears. "
            "Default: 1.",
            item=NOT_NEGATIVE,
        )
    )
    internal_weights: list[float] = key(
        Numbers("Other weights for the internal-model term.", item=NOT_NEGATIVE)
    )
    listeners: int | None = optional(
        Whole("How many agents hear this one, to wait for. Default: as many as it hears.", low=0)
    )
    neighbour_range: float | None = optional(
        Number("Observer law: follow only the neighbours whose outputs are this close.", above=0)
    )


class AgentSettings(Individual, FollowerSettings, FleetWide, Identity):
    disturbed: bool | None = optional(
        Flag("Apply the injector's samples. Default: true unless the plant is external.")
    )
    controller: LawSettings = key(
        Variants("The law and its gains.", {}, True, selector="law", sections=_LIVE_LAWS)
    )
    input: AgentInput = key(record(AgentInput, "What to average.", {}))
    reference: AgentReference | None = optional(record(AgentReference, "The fleet's reference."))
    avoidance: AvoidanceSettings | None = optional(
        record(AvoidanceSettings, "Keep away from the neighbours.")
    )
    faults: OwnFaults = key(record(OwnFaults, "What goes wrong with this robot, if simulated.", {}))
    reshape: OwnMoves = key(record(OwnMoves, "Planned changes of shape.", {}))
    at_waypoints: OwnWaypointEvents = key(record(OwnWaypointEvents, "Events at waypoints.", {}))
    roles: list[float] = key(
        Numbers(
            "To assign the slots: each robot's offset and those of its reshape, run together in "
            "the order of the robots' names."
        )
    )
    stop_at: list[float] = key(
        Numbers("Seconds into the run at which to fall silent.", item=NOT_NEGATIVE)
    )
    start_at: list[float] = key(
        Numbers("Seconds into the run at which to come back.", item=NOT_NEGATIVE)
    )

    land_at: list[float] = key(
        Numbers("Seconds of enabled flight after which a quadrotor lands.", item=NOT_NEGATIVE)
    )
    takes_off: bool | None = optional(
        Flag("Take off without waiting for fleet/takeoff. It is meant for simulated quadrotors.")
    )

    @property
    def auto_takeoff(self) -> bool:
        usual = self.starts_enabled and not self.is_external
        return usual if self.takes_off is None else self.takes_off

    @property
    def is_pinned(self) -> bool:
        return bool(self.reference and self.reference.pinned)

    @property
    def is_disturbed(self) -> bool:
        return not self.is_external if self.disturbed is None else self.disturbed

    @property
    def starts_enabled(self) -> bool:
        return not self.is_external if self.autostart is None else self.autostart

    @property
    def followed(self) -> list[bool]:
        """For each neighbour, whether the law follows it. Any other is heard only to be avoided."""
        pairs = zip(*map(self._by_neighbour, (self.weights, self.internal_weights)), strict=True)
        return [any(outer + inner) or not outer for outer, inner in pairs]

    def with_neighbours(self, kept: Sequence[int]) -> AgentSettings:
        """Return the settings with only some of the neighbours, given by their indices."""
        outer, inner = map(self._by_neighbour, (self.weights, self.internal_weights))
        return replace(
            self,
            neighbours=[self.neighbours[k] for k in kept],
            weights=[weight for k in kept for weight in outer[k]],
            internal_weights=[weight for k in kept for weight in inner[k]],
        )

    def _by_neighbour(self, weights: list[float]) -> list[list[float]]:
        count = len(self.neighbours)
        width = len(weights) // max(count, 1)
        return [weights[k * width : (k + 1) * width] for k in range(count)]


class InjectorSettings(FollowerSettings):
    agents: list[str] = key(NAMES.described("The agents to disturb.", REQUIRED))
    channels: int = key(Whole("Inputs of each agent.", 1, low=1, high=MAX_CHANNELS))
    seed: int = key(SEED)
    disturbance: dict[str, Signal] = key(Map("Each agent's signal.", {}, NAME, item=SIGNAL))


class NewShape(Section):
    shape: str | None = optional(Choice("The shape to change to.", options=formations.SHAPES))
    spacing: float = key(Number("Distance between adjacent slots, m.", 1, above=0))


class MonitorSettings(RunSettings):
    agents: list[str] = key(NAMES)
    out: str | None = optional(
        Text("A folder for the bag, the summary and the plot. Omit it to record nothing.")
    )
    storage: str = key(
        Choice("The bag's format. Humble opens sqlite3 without a plugin.", "mcap", STORAGES)
    )
    gif: bool = key(Flag("Also draw an animation of the paths.", False))
    injector: bool = key(Flag("Wait for an injector before starting the run.", False))
    stopped: list[str] = key(NAMES.described("Agents that are meant to be down when the run ends."))
    edges: list[str] = key(NAMES.described("Pairs of names, run together, to draw as links."))
    frame: str = key(Text("The frame_id of the markers.", "map"))
    formation: NewShape = key(record(NewShape, "Set these while it runs to reshape the fleet.", {}))
    record: list[str] = key(
        List("Further topics to record, once they have a publisher.", item=TOPIC)
    )
    positions: str | None = optional(POSITIONS)
    ground_truth: list[str] = key(
        List(
            "Each agent's true poses: a recorded topic, with a leading slash, or else a frame.",
            item=Text(),
        )
    )
    units: list[str] = key(
        List("The unit of each joint, for plots.", item=Choice(options=("m", "rad")))
    )
    title: str = key(Text("The run's name.", "fleet"))
    scenario: str = key(Text("The scenario's text, to store in the bag.", ""))


class WatchdogSettings(BaseCommand, NodeSettings, Versioned):
    timeout: float = key(
        Number("Stop a plant after this many seconds without a command.", 0.5, above=0)
    )
    autopilot: str | None = optional(
        AUTOPILOT.described("Land a quadrotor through this autopilot, instead of sending zero.")
    )
    vertical_speed: float | None = optional(
        VERTICAL_SPEED.described(f"Of that landing, m/s. Default: {VERTICAL_SPEED.default}.")
    )
    pose_topic: str | None = optional(
        TOPIC.described("The quadrotor's poses, which show when it is down. Without, it is timed.")
    )
    pose_type: str | None = optional(Choice("Their type. Default: pose.", options=POSE_TYPES))
    message_type: str | None = optional(
        Choice(
            "Send zeros of this std_msgs type, for a plant that is no robot.", options=VALUE_TYPES
        )
    )
    channels: int | None = optional(Whole("How many zeros. Default: 1.", low=1, high=MAX_CHANNELS))

    def outgoing(self) -> Outgoing:
        if self.message_type:
            return Outgoing(self.command_topic, self.message_type, "change message_type")
        return with_autopilot(super().outgoing(), self.autopilot or "twist")


class MujocoSettings(NodeSettings):
    agents: list[str] = key(NAMES.described("The robots' names.", ["r1", "r2", "r3", "r4"]))
    poses: list[float] = key(
        Numbers(
            "Where each starts: x, y and yaw, run together.",
            [0.9, 0.2, 0.5, -0.1, 0.9, -0.6, -0.9, -0.2, 0.3, 0.2, -0.9, 1.0],
        )
    )
    slope: float = key(Number("The floor's tilt, rad.", 0.1, low=0, high=0.3))
    mismatch: float = key(
        Number("Largest error of a wheel's radius, as a fraction.", 0.1, low=0, high=0.2)
    )
    speed: float = key(Number("Simulated seconds in a real one.", 1, above=0, high=50))


class SimulatorSettings(FollowerSettings):
    scenario: str = key(
        Text("The text of the scenario whose robots and world to simulate.", REQUIRED)
    )


AGENT = record(AgentSettings)
MONITOR = record(MonitorSettings)
WATCHDOG = record(WatchdogSettings)
SIMULATOR = record(SimulatorSettings)
MUJOCO_ROBOTS = record(MujocoSettings)


def injector(agents: Iterable[str]) -> Record[InjectorSettings]:
    """Return the injector's parameters, which hold a signal for each of its agents."""
    signals = Record(
        "Each agent's signal.",
        {},
        fields=dict.fromkeys(agents, SIGNAL),
        build=lambda values, _: values,
    )
    return record(InjectorSettings).with_keys(disturbance=signals)
