"""The settings that scenarios and node parameters share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeVar

from sync_nodes.control.laws import LAWS
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.control.links import ticks_in
from sync_nodes.plants import PLANT
from sync_nodes.plants.joints import Joints, JointsSettings
from sync_nodes.plants.settings import Incoming, PlantSettings
from sync_nodes.plants.vehicles.base import Response, RobotSettings, Vehicle
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.scenario.obstacles import OBSTACLES, ObstacleSettings
from sync_nodes.scenario.world import WORLD, World
from sync_nodes.settings.common import (
    DURATION,
    JOINT_TYPES,
    POSE_TYPES,
    SEED,
    TOPIC,
    VALUE_TYPES,
    VERSION,
)
from sync_nodes.settings.document import problem
from sync_nodes.settings.kinds import REQUIRED, Choice, Flag, Matrix, Number, Numbers
from sync_nodes.settings.section import Section, Variants, key, optional, record

Settings = TypeVar("Settings", bound="FleetWide")


class Versioned(Section):
    format_version: int = key(VERSION)


class Timing(Versioned):
    """The ticks of a run."""

    rate: float = key(
        Number("Ticks a second, the same for the whole fleet.", 50, low=0.01, high=10_000)
    )
    duration: float | None = optional(DURATION)

    @property
    def usual_timeout(self) -> float:
        """Seconds of silence that even heavy loss hardly ever leaves."""
        return max(1.0, 25 / self.rate)


class Network(Section):
    loss: float = key(Number("Probability that a message is lost.", 0, low=0, high=1))
    delay: float = key(Number("Seconds by which every message is late.", 0, low=0, high=60))
    jitter: float = key(
        Number("Further delay, uniform up to this many seconds.", 0, low=0, high=60)
    )

    @property
    def is_perfect(self) -> bool:
        return not (self.loss or self.delay or self.jitter)


class LinkSettings(Section):
    timeout: float | None = optional(
        Number(
            "Seconds of silence until a neighbour is dropped. Default: 1, or 25 ticks if longer. "
            "In a scenario of joints: 0.3, or 3 ticks if longer.",
            above=0,
            high=60,
        )
    )
    ramp: float = key(
        Number("Seconds over which a returning neighbour's weight rises.", 2, low=0, high=1e3)
    )
    max_skew: float = key(
        Number("Clocks that differ by more seconds than this are realigned.", 0.1, above=0)
    )


class Fence(Section):
    min: list[float] = key(
        Numbers("The least x, y and, if the robots fly, z, m; or each joint's.", REQUIRED)
    )
    max: list[float] = key(Numbers("The greatest, m.", REQUIRED))
    margin: float = key(
        Number(
            "Room left for disturbance and pose errors, m. For joints: their motion_tolerance, up "
            "to 5% of the least range.",
            0.1,
            low=0,
        )
    )

    def __post_init__(self) -> None:
        for low, high in zip(self.min, self.max, strict=False):
            if high - low <= 2 * self.margin:
                message = "safety.fence.max must exceed min by more than twice the margin"
                raise problem(
                    self, f"{message}, {self.margin:g} m, but {low:g} to {high:g} does not"
                )


class SafetySettings(Section):
    on_fault: str = key(
        Choice(
            "Whether the others go on when one agent has a fault, or falls silent. A scenario of "
            "joints defaults to stop.",
            "continue",
            ("continue", "stop"),
        )
    )
    operator_timeout: float | None = optional(
        Number("Drive only while fleet/heartbeat arrives at least this often, s.", above=0)
    )
    fence: Fence | None = optional(
        record(
            Fence, "A box in the shared frame that no robot's centre leaves; or the joints' range."
        )
    )
    motion_tolerance: float | None = optional(
        Number(
            "Stop a robot or joint that is told to move this far and does not, or goes elsewhere. "
            "0: never. Default: 0.08 m, and more for a vehicle quicker than 0.5 m/s; for a joint, "
            "0.1 s at its max_speed.",
            low=0,
        )
    )
    max_sync_error: float | None = optional(
        Number(
            "For joints: the fleet slows to keep its machines this close, and stops if it cannot.",
            above=0,
        )
    )


class FleetWide(Timing):
    """What a scenario passes to every agent."""

    seed: int = key(SEED)
    plant: PlantSettings = key(PLANT)
    controller: LawSettings = key(
        Variants("The law and its gains.", {}, selector="law", sections=LAWS)
    )
    world: World | None = optional(WORLD)
    network: Network = key(record(Network, "Emulated faults of every link.", {}))
    links: LinkSettings = key(record(LinkSettings, "How an agent treats its neighbours.", {}))
    safety: SafetySettings = key(record(SafetySettings, "When agents stop their plants.", {}))
    obstacles: ObstacleSettings | None = optional(OBSTACLES)
    autostart: bool | None = optional(
        Flag("Drive without waiting for fleet/enable. Default: true unless the plant is external.")
    )

    def shares(self, reference: ReferenceSettings | None) -> bool:
        """Say whether agents pass on a reference that they are told of."""
        if reference is None or reference.share is None:
            asks = reference is not None and (self.controller.IS_LOCAL or reference.is_steered)
            return asks or isinstance(self.plant, RobotSettings | JointsSettings)
        return reference.share

    @property
    def is_external(self) -> bool:
        """Whether something else is the plant."""
        return self.plant.topics() is not None

    @property
    def full_model_key(self) -> str | None:
        """One of an agent's own keys that gives a robot the full model; see `robot_model`."""
        if not isinstance(self.plant, RobotSettings):
            return None
        sections = {
            "world": self.world,
            "safety.fence": self.safety.fence,
            "obstacles": self.obstacles,
        }
        of_plant = self.plant.full_model_key
        return (
            f"plant.{of_plant}" if of_plant else next((k for k, v in sections.items() if v), None)
        )

    @property
    def uses_full_model(self) -> bool:
        """Whether this is a robot that is known only through its poses, simulated or not."""
        return self.full_model_key is not None

    def with_full_model(self: Settings) -> Settings:
        """Return a robot's settings with a key that gives it the full model, if none does."""
        assert isinstance(self.plant, RobotSettings)
        return self if self.uses_full_model else replace(self, plant=replace(self.plant, lag=0.0))

    @property
    def flies(self) -> bool:
        """Whether the agent takes its plant off, and lands it."""
        return isinstance(self.plant, QuadrotorSettings)

    @property
    def has_joints(self) -> bool:
        return isinstance(self.plant, JointsSettings)

    def joints(self) -> Joints:
        """Return the model of a plant that has joints."""
        assert isinstance(self.plant, JointsSettings)
        return Joints(self.plant)

    @property
    def acts_late(self) -> bool:
        """Whether a command goes out a tick after the outputs that it answers."""
        return self.is_external or self.uses_full_model or self.has_joints

    def vehicle(self) -> Vehicle:
        """Return the model of a plant that is a robot."""
        assert isinstance(self.plant, RobotSettings)
        return self.plant.vehicle()

    def believed_response(self) -> Response:
        """Return what a robot's controller believes of its base."""
        assert isinstance(self.plant, RobotSettings)
        return self.plant.response(cautious=self.is_external or self.world is not None)

    def true_world(self) -> World:
        """Return what a simulated robot really does. It is as believed, where nothing is given."""
        return (self.world or World()).resolved(self.believed_response())

    @property
    def motion_tolerance(self) -> float:
        """Metres that a robot may be commanded to drive with no effect; 0 for any."""
        given = self.safety.motion_tolerance
        return 0.08 * self.vehicle().scale if given is None else given

    def margin(self, avoidance: AvoidanceSettings) -> float:
        """Return the margin of avoidance, before any allowance for noise."""
        usual = 0.1 * max(self.vehicle().scale / 2, 1.0) if self.uses_full_model else 0.1
        return usual if avoidance.margin is None else avoidance.margin

    @property
    def watchdog_timeout(self) -> float:
        """Seconds without a command that a live agent never leaves."""
        return max(0.3, 3 / self.rate)

    @property
    def watchdog_delay(self) -> float:
        """Seconds from the last command to the watchdog's zero, on average."""
        return 1.1 * self.watchdog_timeout

    @property
    def round_trip(self) -> float:
        """The most seconds for which the emulated network holds up a message and its answer."""
        return 2 * (self.network.delay + self.network.jitter)

    @property
    def unattended_time(self) -> float:
        """Seconds for which a base may drive on after its agent has died."""
        return 1.2 * self.watchdog_timeout + 1 / self.rate

    @property
    def coasting_horizon(self) -> float:
        """Seconds for which a robot may keep its velocity without knowing that it is heard."""
        return max(0.8, self.unattended_time) + self.round_trip

    @property
    def link_timeout(self) -> float:
        """Seconds of silence after which a neighbour is dropped."""
        return self.links.timeout or self.usual_timeout

    @property
    def timeout_ticks(self) -> int:
        """The same in ticks."""
        return ticks_in(self.link_timeout, self.rate)


class Individual(Section):
    """What a scenario passes to one agent."""

    initial: list[float] = key(Numbers("The simulated plant's first state."))
    offset: list[float] = key(Numbers("The agent's place in the formation, one value a channel."))
    leader: bool = key(Flag("Leave the internal-model term out of this agent's own input.", False))
    zeta: list[float] = key(
        Numbers("The internal model's first state; or one for each channel, run together.")
    )
    odom_origin: list[float] = key(
        Numbers(
            "Where this robot's odometry frame lies in the shared one: x, y, yaw in radians.",
            length=3,
        )
    )
    clock_offset: float = key(
        Number("Seconds added to this agent's clock, to rehearse skew live.", 0, low=-1e8, high=1e8)
    )


class InputTopic(Section):
    topic: str | None = optional(
        TOPIC.described("Average the values on this topic instead of a built-in signal.")
    )
    message_type: str = key(Choice("The std_msgs type of that topic.", "float64", VALUE_TYPES))
    timeout: float = key(
        Number("Leave the average after this many seconds without a value.", 2, above=0)
    )

    def incoming(self) -> Incoming | None:
        """Return the sensor's topic, if there is one."""
        if not self.topic:
            return None
        return Incoming(self.topic, self.message_type, "input.message_type", self.timeout)


@dataclass
class Points(Matrix):
    """A scenario may also name a file of them, which it reads before this is parsed."""

    def json_type(self) -> dict[str, Any]:
        return {"anyOf": [super().json_type(), {"type": "string"}]}


class ReferenceSettings(Section):
    """Where the fleet is to go."""

    position: list[float] = key(
        Numbers("Where the reference starts, one value a channel. Default: zero.")
    )
    above_floor: bool | None = optional(
        Flag(
            "Its z counts from the floor on which each quadrotor stood. Default: only if we choose "
            "its position."
        )
    )
    velocity: list[float] = key(Numbers("Its constant velocity."))
    waypoints: list[Any] | None = optional(
        Points("A route: points to pass, one value a channel, or a file. It ends on the last.")
    )
    loop: bool = key(Flag("After the last waypoint, go on to the first, for ever.", False))
    yaw: float | None = optional(
        Number("The formation's first heading, rad. Default: 0, or with turn as the robots stand.")
    )
    speed: float | None = optional(
        Number("Its greatest speed, m/s. Default: what the slowest robot can follow.", above=0)
    )
    turn: bool = key(
        Flag("Turn the formation: with the route, to a goal's yaw, or by a joystick.", False)
    )
    bend: bool = key(
        Flag(
            "With turn: a slot's x is a distance along the route, and its y lies across it.", False
        )
    )
    feedforward: bool = key(
        Flag("Tell every agent the velocity, instead of leaving it to be learnt.", False)
    )
    share: bool | None = optional(
        Flag(
            "Agents pass the reference and its velocity on. Default: true for robots, "
            "for joints, for routes, and under the observer law."
        )
    )
    weight: float | None = optional(
        Number(
            "The reference's weight, as an edge's. Default: 1, or chosen with the gains.",
            above=0,
            high=1e6,
        )
    )
    max_lead: float | None = optional(
        Number(
            "A shared reference waits rather than get this far ahead of a robot, m. Default: 0.25, "
            "and more for robots with lag that are quick or slow to brake.",
            above=0,
        )
    )
    topic: str | None = optional(
        TOPIC.described("Follow this topic, relative to the fleet's namespace.")
    )
    message_type: str = key(
        Choice(
            "Its type. A twist is in the shared frame; with turn, in the formation's own.",
            "pose",
            (*POSE_TYPES, "path", "twist", "twist_stamped", *VALUE_TYPES, *JOINT_TYPES),
        )
    )
    timeout: float = key(
        Number(
            "The reference stands still after this many seconds without a message.", 0.5, above=0
        )
    )

    @property
    def is_joystick(self) -> bool:
        """Whether a topic gives the reference's velocity."""
        return bool(self.topic) and "twist" in self.message_type

    @property
    def is_steered(self) -> bool:
        """Whether the reference does what only a shared one can."""
        return bool(
            self.waypoints or self.turn or self.yaw or self.speed or self.message_type == "path"
        )

    def incoming(self) -> Incoming | None:
        """Return the topic that leads the reference, if there is one."""
        if not self.topic:
            return None
        return Incoming(self.topic, self.message_type, "reference.message_type", self.timeout)


class AvoidanceSettings(Section):
    distance: float = key(Number("Least distance between robots' centres, m.", REQUIRED, above=0))
    margin: float | None = optional(
        Number(
            "Extra room for disturbance and delay, m. Default: 0.1, and more for robots "
            "that are quicker than 1 m/s or have noisy poses.",
            low=0,
        )
    )
    gain: float = key(Number("How quickly robots may close in, 1/s.", 2, above=0))
    downwash: float | None = optional(
        Number(
            "Least height of one quadrotor straight above another, m. Default: 2.5 times distance.",
            above=0,
        )
    )

    drift: float | None = optional(
        Number(
            "Further room between quadrotors, for two that land without a pose, m. Default: 0.3, "
            "or as much as their slots leave.",
            low=0,
        )
    )

    @property
    def least_height(self) -> float:
        """What `distance` is for quadrotors that are one above the other."""
        return max(self.downwash or 2.5 * self.distance, self.distance)
