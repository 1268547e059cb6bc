"""What a forward controller's commands and a machine's joint positions tell of it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.bags.drives import Drive
from sync_nodes.bags.joint_drives import JointDrive, JointTrack
from sync_nodes.control import Array
from sync_nodes.identification.robot import Identified, identify_robot

_WINDOW = 0.25  # s over which commands and motion are compared, to pair them


class IdentifiedMachine(NamedTuple):
    command: str  # as `plant.command`
    joints: dict[str, Identified]  # in the order of the commands


def identify_machine(drive: JointDrive) -> IdentifiedMachine:
    """Give each column of the commands the joint that follows it best, and fit that."""
    from scipy.optimize import linear_sum_assignment

    times, names = drive.command_times, list(drive.joints)
    spans = np.maximum(np.diff(times, append=times[-1] + 1), 1e-6)[:, None]
    # A new position is a step, which is as a velocity that lasts only for an instant.
    brief = np.minimum(spans / 2, 0.002)
    steps = np.diff(drive.commands, axis=0, prepend=drive.commands[:1]) / brief
    kinds = {
        "velocity": (times, drive.commands),
        "position": (
            np.column_stack([times, times + brief[:, 0]]).ravel(),
            np.stack([steps, 0 * steps], axis=1).reshape(2 * len(times), -1),
        ),
    }
    misfits = {
        kind: np.array([_misfit(*sent, track) for track in drive.joints.values()]).T
        for kind, sent in kinds.items()
    }
    kind = min(misfits, key=lambda each: misfits[each].min(axis=1).sum())
    times, velocities = kinds[kind]
    return IdentifiedMachine(
        kind,
        {
            names[joint]: _identified(times, velocities[:, column], drive.joints[names[joint]])
            for column, joint in zip(*linear_sum_assignment(misfits[kind]), strict=True)
        },
    )


def settings_for(machines: Mapping[str, IdentifiedMachine]) -> dict[str, Any]:
    """Return the keys to merge into a scenario. The fleet's values are each joint's median."""
    first = next(iter(machines.values()))
    alike = {name: m for name, m in machines.items() if len(m.joints) == len(first.joints)}
    plant: dict[str, Any] = {"type": "joints", "joints": list(first.joints)}
    plant["command"] = first.command
    for key in ("lag", "command_delay"):
        values = [[joint.figures[key] for joint in m.joints.values()] for m in alike.values()]
        columns = [[v for v in column if v is not None] for column in zip(*values, strict=True)]
        if all(columns):
            plant[key] = [round(float(np.median(column)), 3) for column in columns]
    others = {n: list(m.joints) for n, m in alike.items() if list(m.joints) != plant["joints"]}
    return {"plant": plant, "agents": {name: {"joints": each} for name, each in others.items()}}


def _misfit(times: Array, velocities: Array, track: JointTrack) -> Array:
    """Return the share of a joint's motion that each column does not explain."""
    grid = np.arange(times[0], max(times[-1], times[0] + 3 * _WINDOW), _WINDOW)
    asked = np.cumsum(np.vstack([0 * velocities[:1], velocities[:-1] * np.diff(times)[:, None]]), 0)
    sent = np.diff([np.interp(grid, times, column) for column in asked.T], axis=1)
    moved = np.diff(np.interp(grid, track.times, track.positions))
    return np.asarray((sent - moved).var(axis=1) / (sent.var(axis=1) + moved.var() + 1e-30))


def _identified(times: Array, velocities: Array, track: JointTrack) -> Identified:
    """A joint is fitted as a base that drives along x. Its y is the same, to give the noise."""
    commands = np.pad(velocities[:, None], ((0, 0), (0, 3)))
    places = np.column_stack([track.positions, track.positions, 0 * track.positions])
    drive = Drive(times, commands, track.times, places, places[:, 2], track.latency, track.notes)
    found = identify_robot(drive)
    found.fits = dict(zip(["speed"], found.fits.values(), strict=False))
    for key in ("turn_gain", "max_turn_acceleration", "yaw_noise"):
        del found.figures[key]
    return found
