"""What an agent tells its neighbours at each tick, as records. `state_codec` serializes them."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from sync_nodes.control.spine import Spine
from sync_nodes.control.vector import Vector

UNLIMITED = 1e9  # stands for infinity, since a message with an infinite value is refused


class ReferenceSample(NamedTuple):
    """The shared reference at one step, as its leader gave it out."""

    term: int  # counts the leaders so far; 0 while there has been none
    leader: int  # the `identity` of the pinned agent that moves the reference
    step: int
    passed: int  # waypoints
    position: Vector  # followed by the formation's angle
    velocity: Vector  # followed by its turn rate
    spine: Spine | None = None  # with `reference.bend`
    task: int = 0  # the number of the last order that moved it; 0 while it follows the scenario


class Limits(NamedTuple):
    """What an agent can follow; or, merged, what all agents can."""

    speed: float  # m/s
    acceleration: float  # m/s²
    bandwidth: float  # 1/s: the inverse of the time from a command to the motion
    start_acceleration: float  # m/s² from rest, which leaves a robot time to turn
    radius: float = 0.0  # m from the formation's centre to the outermost slot

    def merged(self, other: Limits) -> Limits:
        """Return the limits that suit both."""
        least = (min(pair) for pair in zip(self[:-1], other[:-1], strict=True))
        return Limits._make([*least, max(self.radius, other.radius)])


class Box(NamedTuple):
    """The points between two corners."""

    low: Vector
    high: Vector

    def within(self, other: Box) -> Box:
        """Return the part that also lies in another box."""
        return Box(Vector(map(max, self.low, other.low)), Vector(map(min, self.high, other.high)))

    def nearest(self, point: Vector) -> Vector:
        """Return the nearest point inside. On an axis without room, that is the middle."""
        sides = zip(point, *self, strict=False)  # a reference ends with its angle
        return Vector(
            min(max(x, low), high) if low < high else (low + high) / 2 for x, low, high in sides
        )


class RelayState(NamedTuple):
    """One agent's part in passing the shared reference on."""

    sample: ReferenceSample  # the newest that it has heard
    hops: float  # links between it and the leader
    limits: Limits
    worst_error: Vector  # from the robot that lags most, here or further out, to its slot
    bounds: Box | None = None  # where the reference keeps their slots inside the fence
    barred: Vector | None = None  # a direction in which one of them cannot go on

    @staticmethod
    def blank(channels: int) -> RelayState:
        """Return the state of an agent that knows nothing."""
        zeros = Vector.zero(channels + 1)
        limits = Limits(UNLIMITED, UNLIMITED, UNLIMITED, UNLIMITED, -UNLIMITED)
        sample = ReferenceSample(0, 0, 0, 0, zeros, zeros)
        return RelayState(sample, UNLIMITED, limits, Vector.zero(channels))


class Presence(IntEnum):
    """How far a footprint can be relied on."""

    CLEARED = -1  # the operator has taken the robot off the floor
    UNKNOWN = 0  # it has had no pose yet
    ASSUMED = 1  # the same, but it probably still stands at its odometry's origin
    STANDS = 2  # it is located, and does not give way
    YIELDS = 3  # it is located, and does its half of the avoiding


class Footprint(NamedTuple):
    """The room that a robot needs: the line from its position to where it could come to rest."""

    position: Vector
    stopping: Vector  # from the position to that point
    velocity: Vector
    presence: int  # a `Presence`
    slack: float = 0.0  # m from that line within which it stays while unheard; 0 for no promise

    @staticmethod
    def at(position: Vector, presence: int) -> Footprint:
        """Return the footprint of something that can stop at once."""
        zeros = Vector.zero(len(position))
        return Footprint(position, zeros, zeros, presence)


class Testimony(NamedTuple):
    """The newest that the sender knows of a robot which it has not heard for a timeout."""

    number: int  # in the roster
    age: int  # ticks
    footprint: Footprint


UNCONFIRMED, SILENT = 62, 63  # the two greatest of `Contact.ages`


class Contact(NamedTuple):
    """Whom the sender hears."""

    roster: int  # the `identity` of the fleet's names
    # For each robot, the age of its last message. For the sender, SILENT if it hears no one.
    ages: Sequence[int]
    testimony: Testimony | None = None


class Request(NamedTuple):
    """A robot asks the others to leave a lane."""

    lane: Vector  # from its position
    rank: float  # of two requests, the lower holds


class Assignment(NamedTuple):
    """Who has which slot, with `formation.assign: nearest`. The greater `version` holds."""

    number: int  # 0 before the first
    author: int
    roles: tuple[int, ...]  # for each robot, in the order of the names: whose slot it takes

    @property
    def version(self) -> tuple[int, int]:
        return self.number, self.author


class LinkReport(NamedTuple):
    """The sender's view of one of its links. The links take turns, so the size is fixed."""

    peer: float = -1  # the `identity` of the other end
    lag: float = 0  # s: the sender's clock at receipt, less the stamp
    shift: float = 0  # ticks by which it realigns that link
    growth: float = 0  # of an adaptive weight


class AgentState(NamedTuple):
    """One message."""

    tick: int  # on the sender's clock
    step: int
    driven: int  # the steps for which the fleet was enabled
    born: int  # the tick of the sender's last restart, or 0
    mode: int  # DOWN, STANDBY or DRIVING
    stop: int  # an index into `STOPS`
    output: Vector
    offset: Vector
    law_state: Sequence[Sequence[float]]  # by channel
    link: LinkReport
    relay: RelayState | None
    footprint: Footprint | None
    fault_step: int  # the last step at which some agent of the fleet had a fault
    contact: Contact | None = None
    is_on_detour: bool = False  # something keeps it from its slot, so it is not to be followed
    request: Request | None = None
    assignment: Assignment | None = None
    is_aloft: bool = False  # it may be in the air, so it cannot be cleared
    gap: Vector | None = None  # from its slot to where it means to be, while it approaches that
