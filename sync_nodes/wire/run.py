"""The monitor's description of a run, as its bag keeps it."""

from __future__ import annotations

import json
from enum import Enum
from typing import Any

from sync_nodes.errors import BagError, SettingsError
from sync_nodes.settings.common import DURATION, FORMAT_VERSION, NAME
from sync_nodes.settings.kinds import Choice, Flag, List, Number, Text
from sync_nodes.settings.section import Section, key, optional, record, specs_of
from sync_nodes.wire.cdr import read_string


class Positions(Enum):
    """What a summary's positions of robots rest on."""

    SIMULATED = "simulated"
    GROUND_TRUTH = "ground_truth"
    REPORTED = "reported"  # by the robots' own localization, or by some tracker
    ODOMETRY = "odometry"


POSITIONS = Choice(
    "What the robots' own positions rest on, for the summary.",
    options=tuple(each.value for each in Positions),
)


class Run(Section):
    """What a bag cannot tell from the outputs alone."""

    title: str | None = optional(Text())
    agents: list[str] = key(List(item=NAME))
    duration: float | None = optional(DURATION)
    stopped: list[str] = key(List(item=NAME))
    lockstep: bool | None = optional(Flag())
    positions: str | None = optional(POSITIONS)
    ground_truth: list[str] = key(List(item=Text()))  # for each agent a topic, or else a frame
    units: list[str] = key(List(item=Choice(options=("m", "rad"))))  # of the joints

    def encode(self) -> str:
        """Return the text to record."""
        values = {name: getattr(self, name) for name in specs_of(Run)}
        return json.dumps({"format_version": FORMAT_VERSION} | values)


def decode_run(raw: bytes) -> Run:
    """Read a recorded description. One that is damaged says nothing."""
    try:
        run = json.loads(read_string(raw))
        if run["format_version"] > FORMAT_VERSION:
            raise BagError("this bag was recorded by a newer sync_nodes; upgrade to read it")
        return record(Run).parse({name: run.get(name) for name in specs_of(Run)}, "")
    except (ValueError, KeyError, TypeError, RecursionError, SettingsError):
        return Run()


def decode_contacts(text: str) -> list[dict[str, Any]] | None:
    """Read the simulator's list on fleet/contacts; None if the text is no such list."""
    try:
        return [
            {
                "agent": str(each["agent"]),
                "with": str(each["with"]),
                "time": Number().parse(each["time"], ""),
            }
            for each in json.loads(text)
        ]
    except (ValueError, TypeError, KeyError, SettingsError):
        return None
