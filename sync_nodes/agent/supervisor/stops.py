"""Every reason for which a machine is stopped, and what each one leads to."""

from __future__ import annotations

from enum import Enum, Flag, IntEnum, auto
from typing import NamedTuple

from sync_nodes.wire.formats import STOPS

FALSE_THEN_TRUE = "then publish false and true on fleet/enable"  # how a FAULT ends
DROPOUT = 1.0  # s for which a drone may hover without a pose; trackers often miss a few frames


class Level(IntEnum):
    """How much something matters, with the values of ROS's diagnostics."""

    OK = 0
    WARN = 1
    ERROR = 2


class Kind(Enum):
    """How a stop ends."""

    PAUSE = auto()  # by itself, when its cause does
    DISABLE = auto()  # with any true
    TRIP = auto()  # with a new true. Meanwhile the agent tells its neighbours that it is off
    FAULT = auto()  # with the true that follows a false
    WAIT = auto()  # it is no stop: the agent runs on, and only reports why it gets nowhere


class InAir(Enum):
    """What a stop means for a drone that is flying."""

    HOLD = "holds"
    HOLD_THEN_LAND = "holds, then lands"  # after `plant.hold_timeout`
    LAND_UNLESS_BRIEF = f"lands after {DROPOUT:g} s"
    LAND = "lands"


class Trait(Flag):
    """What else a reason may imply."""

    NONE = 0
    ALLOWS_START = auto()  # a drone may take off in spite of it; any other reason forbids that
    HIDES_OUTPUT = auto()  # the output is in doubt, so the neighbours must not follow it
    USUAL_AT_START = auto()  # discovery alone can cause it, so at first it is not logged
    STOPS_FLEET = auto()  # with `safety.on_fault: stop`
    CLEARABLE = auto()  # fleet/clear takes such a machine out of the fleet


_PAUSE, _TRIP, _FAULT, _WAIT = Kind.PAUSE, Kind.TRIP, Kind.FAULT, Kind.WAIT
_HOLD, _HOLD_THEN_LAND = InAir.HOLD, InAir.HOLD_THEN_LAND
_LAND, _UNLESS_BRIEF = InAir.LAND, InAir.LAND_UNLESS_BRIEF
_START, _HIDES, _USUAL = Trait.ALLOWS_START, Trait.HIDES_OUTPUT, Trait.USUAL_AT_START
_FAILURE = Trait.STOPS_FLEET | Trait.CLEARABLE  # of the machine, its sensors or its driver


class Reason(Enum):
    """The table of stops. Of several at once, the first is reported: causes come before effects.

    The comments name the files, under `agent/`, that raise the rows below them.
    """

    # pipeline.py
    EVENT = "event", _PAUSE, _LAND, _HIDES
    CLOCK_PAUSED = "clock_paused", _PAUSE, _HOLD
    # supervisor/operator.py
    FROZEN = "frozen", _TRIP, _LAND, Trait.STOPS_FLEET
    CLOCK_RESET = "clock_reset", _TRIP, _HOLD_THEN_LAND, Trait.STOPS_FLEET
    # machines/drone.py
    KILLED = "killed", _FAULT, _LAND, _FAILURE
    # pipeline.py
    CLEARED = "cleared", _PAUSE, _LAND, _HIDES
    # inputs/estimator.py
    POSE_JUMP = "pose_jump", _FAULT, _LAND, _FAILURE | _HIDES
    # vehicle/motion_monitor.py, flight/following.py and joints/following.py
    NOT_MOVING = "not_moving", _FAULT, _LAND, _FAILURE
    WRONG_WAY = "wrong_way", _FAULT, _LAND, _FAILURE
    # ../ros/io/sources.py
    NO_PUBLISHER = "no_publisher", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES | _USUAL
    WRONG_TYPE = "wrong_type", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES
    # inputs/feed.py, inputs/joint_feed.py and inputs/poses.py; `stale` also inputs/estimator.py
    STALE = "stale", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES | _USUAL
    BAD_VALUE = "bad_value", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES
    TILTED = "tilted", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES
    WRONG_FRAME = "wrong_frame", _PAUSE, _UNLESS_BRIEF, _FAILURE | _HIDES
    # inputs/scan_feed.py
    NO_SCAN = "no_scan", _PAUSE, _HOLD_THEN_LAND, _FAILURE | _USUAL
    # ../ros/io/commands.py
    UNREACHABLE = "unreachable", _PAUSE, _UNLESS_BRIEF, _FAILURE
    NO_LISTENER = "no_listener", _PAUSE, _UNLESS_BRIEF, _FAILURE | _USUAL
    # machines/drone.py
    LOW_BATTERY = "low_battery", _PAUSE, _LAND, _FAILURE
    AUTOPILOT = "autopilot", _PAUSE, _LAND, _FAILURE
    # flight/flight.py
    NO_LIFT = "no_lift", _FAULT, _LAND, _FAILURE
    # network/placement.py
    UNPLACED = "unplaced", _PAUSE, _HOLD_THEN_LAND, Trait.STOPS_FLEET
    SAME_SPOT = "same_spot", _PAUSE, _LAND, Trait.STOPS_FLEET
    # supervisor/operator.py
    NO_OPERATOR_YET = "no_operator", _PAUSE, _LAND, _USUAL
    OPERATOR_LOST = "no_operator", _TRIP, _LAND
    # flight/phases.py
    BLIND_LANDING = "blind_landing", _PAUSE, _LAND, _HIDES
    LANDING = "landing", _PAUSE, _HOLD
    TAKING_OFF = "taking_off", _PAUSE, _HOLD
    ON_GROUND = "on_ground", _PAUSE, _HOLD, _START
    # supervisor/operator.py
    DISABLED = "disabled", Kind.DISABLE, _HOLD, _START
    # network/fleet_stop.py
    FLEET_STOP = "fleet_stop", _TRIP, _HOLD_THEN_LAND
    FLEET_STOP_PENDING = "fleet_stop", _PAUSE, _HOLD_THEN_LAND
    # pipeline.py
    ALONE = "alone", _PAUSE, _HOLD_THEN_LAND, _START
    # network/contact.py
    NO_CONTACT = "no_contact", _PAUSE, _HOLD_THEN_LAND, _USUAL
    # pipeline.py
    NO_REFERENCE_IN_AIR = "no_reference", _PAUSE, _HOLD_THEN_LAND
    # vehicle/applied.py
    OVERRIDDEN = "overridden", _PAUSE, _HOLD
    HELD = "held", _WAIT, _HOLD, _START
    # obstacles/stage.py
    OBSTACLE = "obstacle", _WAIT, _HOLD, _START
    # pipeline.py
    NO_REFERENCE = "no_reference", _WAIT, _HOLD

    def __init__(self, label: str, kind: Kind, in_air: InAir, traits: Trait = Trait.NONE) -> None:
        assert label in STOPS, f"add '{label}' at the end of STOPS in wire/formats.py"
        self.label = label  # the `reason` in diagnostics and summaries
        self.code, self.rank = STOPS.index(label), len(type(self).__members__)
        self.kind, self.in_air = kind, in_air
        self.forbids_start = Trait.ALLOWS_START not in traits
        self.hides_output = Trait.HIDES_OUTPUT in traits
        # The machine's own sensing says so, rather than an event or the operator.
        self.doubts_pose = (Trait.HIDES_OUTPUT | Trait.STOPS_FLEET) in traits
        self.is_usual_at_start = Trait.USUAL_AT_START in traits
        self.stops_fleet, self.is_clearable = Trait.STOPS_FLEET in traits, Trait.CLEARABLE in traits


NOT_FOLLOWING = Reason.NOT_MOVING, Reason.WRONG_WAY, Reason.NO_LIFT


class Stop(NamedTuple):
    """A reason, and the message that tells the operator what to do about it."""

    reason: Reason
    message: str
    level: Level = Level.ERROR
