"""What an agent is doing, and why it is not driving."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum, IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """How much something matters, with the values of ROS's diagnostics."""

    OK = 0
    WARN = 1
    ERROR = 2


class State(Enum):
    WAITING = "waiting"  # for the run to start
    DRIVING = "driving"
    PARKED = "parked"  # in its slot
    DISABLED = "disabled"  # by the operator
    STOPPED = "stopped"  # by a fault


class Reason(Enum):
    """Why an agent sends zero."""

    DISABLED = "disabled"
    EVENT = "event"
    NO_PUBLISHER = "no_publisher"
    WRONG_TYPE = "wrong_type"
    STALE = "stale"
    BAD_VALUE = "bad_value"
    WRONG_FRAME = "wrong_frame"
    POSE_JUMP = "pose_jump"
    UNREACHABLE = "unreachable"
    ALONE = "alone"
    NO_LISTENER = "no_listener"
    TILTED = "tilted"
    SAME_SPOT = "same_spot"
    NOT_MOVING = "not_moving"
    WRONG_WAY = "wrong_way"
    NO_OPERATOR = "no_operator"
    FROZEN = "frozen"
    FLEET_STOP = "fleet_stop"
    CLEARED = "cleared"
    UNPLACED = "unplaced"

    @property
    def hides_output(self) -> bool:
        """Whether the output is unknown: better dropped by the neighbours than followed."""
        return self in _OUTPUT_IS_UNKNOWN

    @property
    def is_usual_at_start(self) -> bool:
        """Whether discovery alone can cause this."""
        return self in _USUAL_AT_START


_OUTPUT_IS_UNKNOWN = {
    Reason.EVENT,
    Reason.NO_PUBLISHER,
    Reason.WRONG_TYPE,
    Reason.STALE,
    Reason.BAD_VALUE,
    Reason.WRONG_FRAME,
    Reason.POSE_JUMP,
    Reason.TILTED,
    Reason.CLEARED,
}
_USUAL_AT_START = {Reason.NO_PUBLISHER, Reason.STALE, Reason.NO_LISTENER, Reason.NO_OPERATOR}


class Stop(NamedTuple):
    """A reason, and the words that tell the operator what to do about it."""

    reason: Reason
    words: str
    level: Level = Level.ERROR


class Status(NamedTuple):
    """One row of diagnostics. `part` tells a node's rows apart."""

    level: Level
    message: str
    values: Mapping[str, object]
    part: str = ""
