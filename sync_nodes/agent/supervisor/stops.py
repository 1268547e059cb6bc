"""Every reason for which a robot stands, and what each one leads to."""

from __future__ import annotations

from enum import Enum, IntEnum, auto
from typing import NamedTuple

from sync_nodes.wire.formats import STOPS

FALSE_THEN_TRUE = "then publish false and true on fleet/enable"  # how a FAULT ends


class Level(IntEnum):
    """How much something matters, with the values of ROS's diagnostics."""

    OK = 0
    WARN = 1
    ERROR = 2


class Condition(Enum):
    """What moves the supervisor from one state to another."""

    # The operator's requests.
    ENABLE = auto()  # true on fleet/enable
    NEW_ENABLE = auto()  # a true that is no repeat from a publisher that was left running
    # The four kinds of stop.
    DISABLE = auto()  # ends with any true
    PAUSE = auto()  # ends by itself, when its cause does
    TRIP = auto()  # ends with a new true. Meanwhile the agent tells its neighbours that it is off
    FAULT = auto()  # ends with false, then true
    # No stop: the agent runs on, and only reports why its robot gets nowhere.
    WAIT = auto()
    # No cause for a pause is left.
    NO_PAUSE_LEFT = auto()


class InAir(Enum):
    """What a stop means for a drone that is flying."""

    HOLD = "holds"
    HOLD_THEN_LAND = "holds, then lands"  # after `plant.hold_timeout`
    LAND_UNLESS_BRIEF = "lands after 1 s"
    LAND = "lands"


class Rule(NamedTuple):
    """One row of the table of stops."""

    label: str  # the `reason` in diagnostics and summaries; it must be listed in `STOPS`
    condition: Condition
    in_air: InAir
    hides_output: bool = False  # the position is in doubt, so the neighbours must not follow it
    is_usual_at_start: bool = False  # discovery alone can cause it, so at first it is not logged


_DISABLE, _PAUSE = Condition.DISABLE, Condition.PAUSE
_TRIP, _FAULT = Condition.TRIP, Condition.FAULT
_HOLD, _HOLD_THEN_LAND = InAir.HOLD, InAir.HOLD_THEN_LAND
_LAND_SOON, _LAND = InAir.LAND_UNLESS_BRIEF, InAir.LAND


class Reason(Enum):
    """The table of stops. Of several at once, the first is reported: causes come before effects.

    The comments name the files, under `agent/`, that raise the rows below them.
    """

    # pipeline.py
    EVENT = Rule("event", _PAUSE, _LAND, hides_output=True)
    # supervisor/operator.py
    FROZEN = Rule("frozen", _TRIP, _LAND)
    # flight/pipeline.py
    KILLED = Rule("killed", _FAULT, _LAND)
    # robot/pipeline.py
    CLEARED = Rule("cleared", _PAUSE, _LAND, hides_output=True)
    # robot/estimator.py
    POSE_JUMP = Rule("pose_jump", _FAULT, _LAND, hides_output=True)
    # robot/motion_monitor.py
    NOT_MOVING = Rule("not_moving", _FAULT, _LAND)
    WRONG_WAY = Rule("wrong_way", _FAULT, _LAND)
    # ../ros/io/sources.py
    NO_PUBLISHER = Rule(
        "no_publisher", _PAUSE, _LAND_SOON, hides_output=True, is_usual_at_start=True
    )
    WRONG_TYPE = Rule("wrong_type", _PAUSE, _LAND_SOON, hides_output=True)
    # inputs/feed.py and inputs/poses.py; `stale` also robot/estimator.py
    STALE = Rule("stale", _PAUSE, _LAND_SOON, hides_output=True, is_usual_at_start=True)
    BAD_VALUE = Rule("bad_value", _PAUSE, _LAND_SOON, hides_output=True)
    TILTED = Rule("tilted", _PAUSE, _LAND_SOON, hides_output=True)
    WRONG_FRAME = Rule("wrong_frame", _PAUSE, _LAND_SOON, hides_output=True)
    # inputs/scan_feed.py
    NO_SCAN = Rule("no_scan", _PAUSE, _HOLD_THEN_LAND, is_usual_at_start=True)
    # ../ros/io/commands.py
    UNREACHABLE = Rule("unreachable", _PAUSE, _LAND_SOON)
    NO_LISTENER = Rule("no_listener", _PAUSE, _LAND_SOON, is_usual_at_start=True)
    # flight/pipeline.py
    LOW_BATTERY = Rule("low_battery", _PAUSE, _LAND)
    AUTOPILOT = Rule("autopilot", _PAUSE, _LAND)
    NO_LIFT = Rule("no_lift", _FAULT, _LAND)
    # robot/checks.py
    UNPLACED = Rule("unplaced", _PAUSE, _HOLD_THEN_LAND)
    SAME_SPOT = Rule("same_spot", _PAUSE, _LAND)
    # supervisor/operator.py
    NO_OPERATOR_YET = Rule("no_operator", _PAUSE, _LAND, is_usual_at_start=True)
    OPERATOR_LOST = Rule("no_operator", _TRIP, _LAND)
    # supervisor/flight.py
    BLIND_LANDING = Rule("blind_landing", _PAUSE, _LAND, hides_output=True)
    LANDING = Rule("landing", _PAUSE, _HOLD)
    TAKING_OFF = Rule("taking_off", _PAUSE, _HOLD)
    ON_GROUND = Rule("on_ground", _PAUSE, _HOLD)
    # supervisor/operator.py
    DISABLED = Rule("disabled", _DISABLE, _HOLD)
    # supervisor/fleet_stop.py
    FLEET_STOP = Rule("fleet_stop", _TRIP, _HOLD_THEN_LAND)
    # pipeline.py
    ALONE = Rule("alone", _PAUSE, _HOLD_THEN_LAND)
    # network/contact.py
    NO_CONTACT = Rule("no_contact", _PAUSE, _HOLD_THEN_LAND, is_usual_at_start=True)
    # robot/applied.py
    OVERRIDDEN = Rule("overridden", _PAUSE, _HOLD)
    HELD = Rule("held", Condition.WAIT, _HOLD)
    # obstacles/stage.py
    OBSTACLE = Rule("obstacle", Condition.WAIT, _HOLD)

    def __init__(
        self,
        label: str,
        condition: Condition,
        in_air: InAir,
        hides_output: bool,
        is_usual_at_start: bool,
    ) -> None:
        assert label in STOPS, f"add '{label}' at the end of STOPS in wire/formats.py"
        self.label, self.code, self.condition = label, STOPS.index(label), condition
        self.hides_output, self.is_usual_at_start = hides_output, is_usual_at_start
        self.in_air, self.rank = in_air, len(type(self).__members__)


class Stop(NamedTuple):
    """A reason, and the message that tells the operator what to do about it."""

    reason: Reason
    message: str
    level: Level = Level.ERROR
