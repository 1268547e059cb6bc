"""Fitting whatever a bag holds: robots, or else machines with joints."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sync_nodes.bags.drives import read_drives
from sync_nodes.bags.joint_drives import read_joint_drives
from sync_nodes.errors import BagError
from sync_nodes.identification.joints import identify_machine, settings_for
from sync_nodes.identification.report import robot_settings
from sync_nodes.identification.robot import Identified, identify_robot

_Each = TypeVar("_Each")
_READING = 0.2  # of the progress; the rest is for the fits


class IdentifiedFleet(NamedTuple):
    fitted: dict[str, Identified]  # by the name of a robot, or by machine/joint
    settings: dict[str, Any]  # to merge into a scenario
    warnings: list[str]


def identify_fleet(
    bag: Path,
    topics: Sequence[str],
    commands: Sequence[str],
    truths: Sequence[str],
    progress: Callable[[float], None],
) -> IdentifiedFleet:
    """Without globs, the usual topics are taken."""

    def reading(fraction: float) -> None:
        progress(_READING * fraction)

    def counted(found: Mapping[str, _Each]) -> Iterator[tuple[str, _Each]]:
        for k, pair in enumerate(found.items()):
            progress(_READING + (1 - _READING) * k / len(found))
            yield pair

    try:
        drives, warnings = read_drives(bag, topics, commands, truths, reading)
    except BagError:
        found, warnings = read_joint_drives(bag, topics, commands, reading)
        machines = {name: identify_machine(each) for name, each in counted(found) if each.joints}
        if not machines:
            raise
        joints = {f"{n}/{j}": fit for n, m in machines.items() for j, fit in m.joints.items()}
        return IdentifiedFleet(joints, settings_for(machines), warnings)
    robots = {name: identify_robot(drive) for name, drive in counted(drives)}
    return IdentifiedFleet(robots, robot_settings(robots), warnings)
