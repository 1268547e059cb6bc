"""The fleet's topics, and the named entries of its JointState messages."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

from sync_nodes.wire.cdr import NANOSECONDS

# Relative to an agent's namespace.
OUTPUT, DISTURBANCE, GROUND_TRUTH = "output", "disturbance", "ground_truth"
FLIGHT, WATCHDOG_LANDING = "flight", "watchdog_landing"
# Relative to the fleet's namespace.
SYNC_ERROR, ENABLE, MARKERS = "fleet/sync_error", "fleet/enable", "fleet/markers"
SCHEDULE, RUN, SCENARIO = "fleet/schedule", "fleet/run", "fleet/scenario"
HEARTBEAT, CLEAR = "fleet/heartbeat", "fleet/clear"
DRIVE, JOG, FORMATION = "fleet/drive", "fleet/jog", "fleet/formation"
ORDER = "fleet/order"
CONTACTS = "fleet/contacts"
TAKEOFF, LAND, KILL = "fleet/takeoff", "fleet/land", "fleet/kill"
DIAGNOSTICS = "/diagnostics"

SYNC_ERROR_NAMES = ("sync_error", "error_of_present", "agents_missing")
SCHEDULE_NAMES = ("elapsed", "horizon")
STATUS_NAMES = (
    "step",
    "driven",
    "born",
    "state",
    "link.peer",
    "link.lag",
    "link.shift",
    "link.growth",
)
ROBOT_NAMES = ("heading", "cmd.x", "cmd.y", "cmd.z", "cmd.yaw")  # after `centre.*`
STOP, PRESENCE, AIRBORNE = "stop", "body.presence", "airborne"
POSITION = "position."  # before a joint's name: its output, or in a simulation the truth
INPUT, ESTIMATE = "u.", "est."  # before a channel: ū, and the disturbance that it is to cancel
LATE_INPUT = "u_before."  # the same from an ideal plant, which can tell only that of the last tick
SEEN = (*ROBOT_NAMES, STOP, PRESENCE)  # what analysis reads of a robot
# The values of `stop`. New ones go at the end.
STOPS = (
    "driving",
    "parked",
    "disabled",
    "event",
    "no_publisher",
    "wrong_type",
    "stale",
    "bad_value",
    "wrong_frame",
    "pose_jump",
    "unreachable",
    "alone",
    "no_listener",
    "tilted",
    "same_spot",
    "not_moving",
    "wrong_way",
    "no_operator",
    "frozen",
    "fleet_stop",
    "cleared",
    "unplaced",
    "no_contact",
    "no_scan",
    "overridden",
    "held",
    "obstacle",
    "on_ground",
    "taking_off",
    "landing",
    "blind_landing",
    "killed",
    "low_battery",
    "autopilot",
    "no_lift",
    "clock_reset",
    "clock_paused",
    "no_reference",
)
PAPERS_LAW = "node"  # messages name any other
DOWN, STANDBY, DRIVING = 0, 1, 2  # values of `state`; with DOWN the outputs mean nothing
PARKED, EVENT = STOPS.index("parked"), STOPS.index("event")
OUT_OF_FLIGHT = "on_ground", "taking_off", "landing"  # the stops that every flight has


def robot_names(channels: Sequence[str]) -> list[str]:
    """Name the entries in which a robot reports its pose and its command. Its `STOP` follows."""
    return [*(f"centre.{channel}" for channel in channels), *ROBOT_NAMES]


def identity(name: str) -> int:
    """Return the number that stands for an agent in `link.peer`."""
    return zlib.crc32(name.encode())


def period_of(rate: float) -> int:
    """Return the tick's length in nanoseconds. Tick k of every node is at ROS time k·period."""
    return round(NANOSECONDS / rate)


class OutputFormat:
    """Where things are in an agent's output message.

    The entries are the outputs, the law's `states`, the offset, the rate, frequencies and law,
    and the status. What follows them depends on the plant.
    """

    def __init__(
        self,
        channels: Sequence[str],
        states: Sequence[Sequence[str]],
        rate: float,
        omega: Sequence[float],
        law: str = PAPERS_LAW,
    ) -> None:
        m, q = len(channels), len(states[0])
        self.channels = tuple(channels)
        marks = [] if law == PAPERS_LAW else [f"law.{law}"]
        self.tuning = (float(rate), *omega, *[1.0] * len(marks))
        self.names = (
            *channels,
            *(name for names in states for name in names),
            *(f"offset.{channel}" for channel in channels),
            "rate",
            *(f"omega.{k}" for k in range(len(omega))),
            *marks,
            *STATUS_NAMES,
        )
        self.states = [slice(m + c * q, m + (c + 1) * q) for c in range(m)]
        self.offsets = slice(m + m * q, 2 * m + m * q)
        self.tuning_at = slice(self.offsets.stop, self.offsets.stop + len(self.tuning))
        self.status = slice(self.tuning_at.stop, len(self.names))


class OutputIndex:
    """Finds things in any agent's output message from its names alone.

    A user's channel may even be called `step`, so here the outputs are `output.<channel>`.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.channels = [name[len("offset.") :] for name in names if name.startswith("offset.")]
        count = len(self.channels) * (list(names[: len(self.channels)]) == self.channels)
        self.keys = names = [f"output.{name}" for name in names[:count]] + list(names[count:])
        self.at = {name: k for k, name in enumerate(names)}
        self.omega = [k for k, name in enumerate(names) if name.startswith("omega.")]
        self.learnt = [name for name in names if name.startswith("learnt.")]
        self.law = next(
            (name[len("law.") :] for name in names if name.startswith("law.")), PAPERS_LAW
        )
        self.is_ours = count > 0 and all(name in self.at for name in ("rate", *STATUS_NAMES))

    def columns(self, prefix: str = "output.") -> list[int]:
        """Return the entries `prefix` + channel, or none if the message lacks any."""
        names = [prefix + channel for channel in self.channels]
        return [self.at[name] for name in names] if all(name in self.at for name in names) else []
