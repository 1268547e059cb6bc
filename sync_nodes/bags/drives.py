"""Each robot's commands and poses in a bag, on one clock."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sync_nodes import folders
from sync_nodes.bags.clocks import EARLIEST_DATE
from sync_nodes.bags.naming import distinct_parts
from sync_nodes.bags.reader import read_bag
from sync_nodes.bags.selection import matches
from sync_nodes.bags.series import Series, yaws_of
from sync_nodes.bags.storage import Sink
from sync_nodes.bags.streams import POSES, TWISTS, Stream, seconds
from sync_nodes.control import Array
from sync_nodes.errors import BagError
from sync_nodes.wire.cdr import JOINT_STATE
from sync_nodes.wire.formats import DOWN, OUTPUT

USUAL_POSES, USUAL_COMMANDS, USUAL_TRUTHS = ("*odom", "*pose"), ("*cmd_vel",), ("*ground_truth",)
_LONGEST_LATENCY, _CLOCK_ERROR = 1.0, 0.005  # s; stamps that are further off have another clock
_OTHER_CLOCK = (
    "its measurements are not stamped by the recorder's clock, so their latency is counted in "
    "command_delay; synchronize the clocks, or in a simulation record with its time"
)


class Drive(NamedTuple):
    """Times are seconds on the recorder's clock, and rise."""

    command_times: Array
    commands: Array  # (C, 4): vx, vy, vz, yaw rate
    pose_times: Array
    positions: Array  # (K, 3)
    yaws: Array  # (K,), unwrapped
    latency: float | None  # of the poses
    notes: Sequence[str] = ()
    is_estimated: bool = False  # the poses are an agent's estimates, and not the sensor's
    true_yaws: tuple[Array, Array] | None = None  # times and values, from a ground truth

    def on_receipt(self) -> Drive:
        """Return the drive with the poses' age taken for an error of their clock."""
        times = self.pose_times + (self.latency or 0.0)
        return self._replace(pose_times=times, latency=None, notes=[*self.notes, _OTHER_CLOCK])


def read_drives(
    path: Path,
    poses: Sequence[str],
    commands: Sequence[str],
    truths: Sequence[str],
    progress: Callable[[float], None],
) -> tuple[dict[str, Drive], list[str]]:
    """Return the robots by name, and warnings. Without globs, the usual topics are taken."""
    streams: dict[str, Stream] = {}
    offered: dict[str, str] = {}

    def select(topic: str, kind: str) -> Sink | None:
        offered[topic] = kind
        is_ours = kind == JOINT_STATE and topic.endswith(f"/{OUTPUT}")
        if (
            (kind in POSES and matches(topic, [*(poses or USUAL_POSES), *(truths or USUAL_TRUTHS)]))
            or (kind in TWISTS and matches(topic, commands or USUAL_COMMANDS))
            or (is_ours and (matches(topic, poses) or not (poses or commands)))
        ):
            stream = streams.setdefault(topic, Stream(topic, kind))
            return stream.take if stream.kind == kind else None
        return None

    warnings = list(read_bag(path, select, progress))
    heard = [
        streams[topic]
        for topic in sorted(streams, key=folders.natural_order)
        if len(streams[topic])
    ]
    senders = [each for each in heard if each.kind in TWISTS]
    trackers = [each for each in heard if each.kind in POSES]
    true = [
        each
        for each in trackers
        if matches(each.topic, truths or USUAL_TRUTHS) and not matches(each.topic, poses)
    ]
    trackers = [each for each in trackers if each not in true]
    truth_of = {
        sender.topic: each for each, sender in _paired(true, senders, warnings if truths else [])
    }
    pairs = _paired(trackers, senders, warnings)
    if pairs:
        names = distinct_parts([poses.topic for poses, _ in pairs])
        names = [f"/{pairs[0][1].topic}".split("/")[-2] or "robot"] if len(pairs) == 1 else names
        drives = [_drive(*pair, truth_of.get(pair[1].topic)) for pair in pairs]
        return dict(zip(names, drives, strict=True)), warnings
    if own := [each for each in heard if "cmd.x" in each.names]:
        warnings.append(
            "the agents' outputs stand in for poses, so their rate, latency and noise are unknown"
        )
        return {each.topic.split("/")[-2]: _own_drive(each) for each in own}, warnings
    usable = [
        f"  {topic}  {kind}" for topic, kind in sorted(offered.items()) if kind in POSES | TWISTS
    ]
    raise BagError(
        "\n".join(
            [
                f"{path} holds no robot with both poses and commands.",
                *warnings,
                "Its poses and commands:" if usable else "It has no topic of either kind.",
                *usable[:30],
                _advice(offered),
            ]
        )
    )


def _advice(offered: dict[str, str]) -> str:
    if any(kind in TWISTS for kind in offered.values()):
        return "Select them as in --topics '/*/odom' --commands '/*/cmd_vel'."
    if any(topic.endswith(f"/{OUTPUT}") for topic in offered):
        return (
            "For simulated robots, leave out --topics and --commands. Other simulated plants send "
            "no commands that a bag could hold."
        )
    return "Record the commands too, as a Twist or TwistStamped; for joints, a Float64MultiArray."


def _paired(
    trackers: list[Stream], senders: list[Stream], warnings: list[str]
) -> list[tuple[Stream, Stream]]:
    """A robot's two topics have its name in common, and that is in no other command topic."""
    if len(trackers) == len(senders) == 1:
        return [(trackers[0], senders[0])]
    words = [set(each.topic.split("/")[:-1]) for each in senders]
    pairs, unclaimed = [], trackers
    for k, sender in enumerate(senders):
        own = words[k].difference(*words[:k], *words[k + 1 :]) - {""}
        found = [each for each in trackers if own & set(each.topic.split("/"))]
        found = found or trackers * (len(senders) == 1)
        if found:
            pairs.append((max(found, key=len), sender))
        if len(found) != 1:
            used = (
                f"{len(found)} pose topics; {pairs[-1][0].topic} is used" if found else "no poses"
            )
            warnings.append(f"{sender.topic} has {used}")
        unclaimed = [each for each in unclaimed if each not in found]
    warnings += [f"{each.topic} has no commands" for each in unclaimed]
    return pairs


def dated(series: Series, origin: int) -> tuple[Array, Array, float | None, list[str]]:
    """Return rising times on the recorder's clock, the values, their latency, and notes."""
    times, latency, notes = seconds(series.stamps, origin), None, []
    lateness = float(np.median(seconds(series.recorded, origin) - times)) if len(series) else 0.0
    # In simulated time a message may be recorded before the step of /clock that it belongs to.
    least = _LONGEST_LATENCY / 10 if origin < EARLIEST_DATE else _CLOCK_ERROR
    if -least <= lateness < _LONGEST_LATENCY:
        latency = max(lateness, 0.0)
    else:
        times = times + lateness if series.stamps.all() else seconds(series.recorded, origin)
        notes.append(_OTHER_CLOCK)
    times, rows = np.unique(times, return_index=True)
    return times, series.values[rows], latency, notes


def _drive(tracker: Stream, sender: Stream, truth: Stream | None = None) -> Drive:
    poses = Series.of(tracker)
    poses = poses[~poses.hidden()]
    _, sent, twists = sender.arrays()
    order, origin = np.argsort(sent, kind="stable"), int(sent.min())
    times, values, latency, notes = dated(poses, origin)
    yaws = yaws_of(values)
    commands = twists[order][:, [0, 1, 2, 5]]
    drive = Drive(
        seconds(sent[order], origin), commands, times, values[:, :3], yaws, latency, notes
    )
    true = truth and _drive(truth, sender)
    return drive._replace(true_yaws=(true.pose_times, true.yaws)) if true else drive


def _own_drive(output: Stream) -> Drive:
    stamps, _, values = output.arrays()
    times, rows = np.unique(seconds(stamps, int(stamps.min())), return_index=True)
    values, at = values[rows], output.names.index
    commands = values[:, [at(f"cmd.{axis}") for axis in ("x", "y", "z", "yaw")]]
    located = values[:, at("state")] != DOWN
    centres = values[located][:, output.columns("centre.")]
    positions = np.pad(centres, ((0, 0), (0, 3 - centres.shape[1])))
    yaws = np.unwrap(values[located, at("heading")])
    return Drive(times, commands, times[located], positions, yaws, None, is_estimated=True)
