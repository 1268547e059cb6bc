"""Fitting whatever a bag holds: robots, or else machines with joints."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sync_nodes.bags.drives import read_drives
from sync_nodes.bags.joint_drives import read_joint_drives
from sync_nodes.errors import BagError
from sync_nodes.identification.joints import identify_machine, settings_for
from sync_nodes.identification.report import robot_settings
from sync_nodes.identification.robot import Identified, identify_robot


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
    try:
        drives, warnings = read_drives(bag, topics, commands, truths, progress)
    except BagError:
        found, warnings = read_joint_drives(bag, topics, commands, progress)
        machines = {name: identify_machine(each) for name, each in found.items() if each.joints}
        if not machines:
            raise
        joints = {f"{n}/{j}": fit for n, m in machines.items() for j, fit in m.joints.items()}
        return IdentifiedFleet(joints, settings_for(machines), warnings)
    robots = {name: identify_robot(drive) for name, drive in drives.items()}
    return IdentifiedFleet(robots, robot_settings(robots), warnings)
