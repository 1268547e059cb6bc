"""What a kind of machine supplies to the pipeline. The kinds themselves are in `machines/`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.law.stage import Feedback, Nominal
from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.agent.reference.sharing import UNHINDERED, Hindrance
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.vector import Vector
from sync_nodes.plants.base import Plant
from sync_nodes.wire.state import Footprint, Limits, RelayState, Request

Send = Callable[[Sequence[float]], None]
"""Passes a command to a plant: (vx, vy, vz, yaw rate) for a robot, else one value a channel."""


class AnyEstimate(Protocol):
    """What the shared stages need of a machine's estimate."""

    @property
    def output(self) -> Vector: ...

    @property
    def spread(self) -> float:
        """The standard deviation of the output."""

    @property
    def floor(self) -> float:
        """The z at which a drone last stood."""

    @property
    def faults(self) -> Sequence[Stop]:
        """What the measurements since the last tick have shown."""


class Context(NamedTuple):
    """What the shared stages have found at a tick, for a machine's tracking."""

    tick: Tick
    decision: Decision
    goal: Goal
    nominal: Nominal
    is_ready: bool  # the law has an output to act on, and the agent has a slot
    neighbours: NeighbourTable
    confirmed: int | None  # the tick of our newest message that all robots are known to have
    footprint: Footprint | None  # as the neighbours know it, from the last tick
    relay: RelayState | None  # what this agent tells the reference's leader
    disturbance: Vector  # the injector's; it is for the plant, and no controller reads it

    def other_robots(self, avoidance: Avoidance | None, spread: float = 0.0) -> Surroundings:
        """Judge them by the footprints of the last tick, so both robots of a pair see the same."""
        if not (avoidance and self.footprint):
            return Surroundings()
        others, tick = self.neighbours.sightings(), self.tick.number - 1
        return avoidance.survey(self.footprint, others, tick, self.nominal.error, spread)


class Action(NamedTuple):
    """What a machine has done at a tick."""

    feedback: Feedback  # to the law
    command: Sequence[float] = ()
    hindrance: Hindrance = UNHINDERED  # to the reference
    wait: Stop | None = None  # why it got nowhere, although it had no stop
    is_parked: bool = False
    is_waiting: bool = False  # it stands short of its slot
    is_blocked: bool = False  # by other robots, and for good
    is_on_detour: bool = False  # something keeps it from its slot, so no one should follow it
    is_in_fleet: bool = True  # unlike a drone that is not at its height
    request: Request | None = None  # the lane that it asks the others to leave
    drift: Vector | None = None  # how far disturbances have moved it, if the law learns from that
    gain_factor: float = 1.0  # by which the law's gains are to change
    is_aloft: bool = False  # it may be in the air, even if it is no longer flown
    gap: Vector | None = None  # the part of its error that it closes by itself, and no law sees


E = TypeVar("E", bound=AnyEstimate)


class Machine(ABC, Generic[E]):
    """At each tick the pipeline calls `estimate`, `stops`, `track` and `locate`, in that order.

    Attributes:
        lead: ticks between an output and the effect of the answer to it.
        feed: the topic on which it reports, if it has one.
        tolerance: the distance from its slot within which it has arrived.
        stops_when_alone: it is not to run on without an enabled neighbour.
        acts_a_tick_late: a tick's action is the one that led up to that tick.
    """

    plant: Plant
    limits: Limits
    lead: float
    feed: Feed | None = None
    stops_when_alone, acts_a_tick_late = True, False
    tolerance = 0.01
    telemetry_names: Sequence[str] = ()

    @property
    def wraps(self) -> Sequence[bool]:
        """For each channel, whether whole turns of it do not count."""
        return [False] * len(self.plant.channels)

    # Sensing.

    @abstractmethod
    def estimate(self, tick: Tick) -> E:
        """Return the machine's state, from the measurements that have come."""

    @abstractmethod
    def stops(self, now: Now) -> list[Stop]:
        """Return the reasons that it has to stop, such as stale measurements. Change nothing."""

    # Tracking.

    @abstractmethod
    def track(self, estimate: E, context: Context) -> Action:
        """Choose a command: the law's within the machine's limits, or that of a stop."""

    def locate(
        self, estimate: E, tick: Tick, decision: Decision, action: Action
    ) -> Footprint | None:
        """Return the room that the others are to leave it, if it takes up any."""
        return None

    def telemetry(self, estimate: E, action: Action) -> Sequence[float]:
        """Return the values that `telemetry_names` names, for analysis."""
        return ()

    # Commands, and what "stopped" means.

    @abstractmethod
    def send(self, now: Now) -> None:
        """Pass on the newest command. Those of ticks that were caught up with are never sent."""

    @abstractmethod
    def halt(self, now: Now) -> None:
        """Stop it without waiting for the next tick, as far as that is safe."""

    @abstractmethod
    def sent_in_a_stop(self, now: Now) -> str:
        """Say in a few words what it is sent while it has a stop."""

    def land(self) -> None:
        """Take in that a machine which flies is to land, as it must before its agent ends."""
        return

    @property
    def is_airborne(self) -> bool:
        return False

    @property
    def may_end(self) -> bool:
        """Whether it is safe to stop commanding it."""
        return True

    def seconds_to_land(self, z: float) -> float:
        """Return how long one of its kind may stay in the air after it was last heard, at a z."""
        return 0.0

    # Events between ticks, and diagnostics.

    def on_disable(self) -> None:
        """Take in that the operator has disabled the fleet."""
        return

    def turn_back(self, starts_again: bool) -> None:
        """Take in that the ticks were set back. If the run `starts_again`, forget all motion."""
        return

    def figures(self) -> dict[str, str]:
        """Return what it adds to the diagnostics."""
        return {}

    def warning(self) -> str | None:
        """Return what the operator should know, though it is no reason to stop."""
        return None
