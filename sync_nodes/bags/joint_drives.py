"""Each machine's joint positions in a bag, with the commands of its forward controller."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sync_nodes import folders
from sync_nodes.bags.drives import dated
from sync_nodes.bags.naming import distinct_parts
from sync_nodes.bags.reader import read_bag
from sync_nodes.bags.selection import matches
from sync_nodes.bags.series import Series
from sync_nodes.bags.storage import Sink
from sync_nodes.bags.streams import seconds
from sync_nodes.control import Array
from sync_nodes.wire.cdr import JOINT_STATE, KINDS, JointReader, MalformedError
from sync_nodes.wire.formats import OutputIndex

_ARRAY = KINDS["float64_multi_array"]
_USUAL_STATES, _USUAL_COMMANDS = ("*joint_states",), ("*command", "*commands")
Row = tuple[int, int, float]  # a stamp, the time of recording, and a position


class JointTrack(NamedTuple):
    """One joint's positions, on the clock of its machine's commands."""

    times: Array
    positions: Array
    latency: float | None
    notes: Sequence[str]


class JointDrive(NamedTuple):
    """A bag does not say which joint a column of the commands is for."""

    command_times: Array
    commands: Array  # (C, columns)
    joints: dict[str, JointTrack]


def read_joint_drives(
    path: Path, states: Sequence[str], commands: Sequence[str], progress: Callable[[float], None]
) -> tuple[dict[str, JointDrive], list[str]]:
    """Return the machines by name, and warnings. Without globs, the usual topics are taken."""
    measured: dict[str, dict[str, list[Row]]] = {}
    sent: dict[str, list[tuple[float, ...]]] = {}
    times: dict[str, list[int]] = {}

    def select(topic: str, kind: str) -> Sink | None:
        if kind == JOINT_STATE and matches(topic, states or _USUAL_STATES):
            return _positions_into(measured.setdefault(topic, {}))
        if kind == _ARRAY.type and matches(topic, commands or _USUAL_COMMANDS):
            return _commands_into(sent.setdefault(topic, []), times.setdefault(topic, []))
        return None

    warnings, drives = list(read_bag(path, select, progress)), {}
    topics = sorted(
        (topic for topic in sent if sent[topic] and measured), key=folders.natural_order
    )
    names = distinct_parts(topics) if topics[1:] else [t.lstrip("/").split("/")[0] for t in topics]
    for name, topic in zip((n.removesuffix("_controller") for n in names), topics, strict=True):
        # Its positions are in its own namespace, or else in the nearest one above that.
        source = max(measured, key=lambda each: _nearness(each, topic))
        order, origin = np.argsort(times[topic], kind="stable"), min(times[topic])
        joints = {joint: _track(rows, origin) for joint, rows in measured[source].items()}
        sent_at = seconds(np.array(times[topic]), origin)
        drives[name] = JointDrive(sent_at[order], np.array(sent[topic])[order], joints)
    return drives, warnings


def _nearness(state: str, command: str) -> tuple[bool, int]:
    space = state.rpartition("/")[0] + "/"
    return command.startswith(space), len(set(state.split("/")) & set(command.split("/")))


def _positions_into(joints: dict[str, list[Row]]) -> Sink:
    reader = JointReader()

    def take(recorded: int, raw: bytes) -> None:
        try:
            stamp, positions = reader.read(raw)
        except MalformedError:
            return
        if len(positions) == len(reader.names) and not OutputIndex(reader.names).is_ours:
            for name, position in zip(reader.names, positions, strict=True):
                if abs(position) < 1e9:
                    joints.setdefault(name, []).append((stamp, recorded, position))

    return take


def _commands_into(rows: list[tuple[float, ...]], times: list[int]) -> Sink:
    def take(recorded: int, raw: bytes) -> None:
        try:
            values = _ARRAY.read(raw).values
        except MalformedError:
            return
        if values and len(values) == len(rows[0] if rows else values) and np.isfinite(values).all():
            rows.append(values)
            times.append(recorded)

    return take


def _track(rows: list[Row], origin: int) -> JointTrack:
    stamps, recorded, positions = (np.array(each) for each in zip(*rows, strict=True))
    times, values, latency, notes = dated(Series("", stamps, recorded, positions, False), origin)
    return JointTrack(times, np.unwrap(values), latency, notes)
