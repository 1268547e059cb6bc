"""One agent's values in someone else's bag, wherever they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sync_nodes.bags.streams import POSES, Stream
from sync_nodes.control import Array
from sync_nodes.control.pose import facing

_LEAP = 0.25  # metres from one message to the next that no robot drives
_LEAST_EXCURSION, _NOISE = 0.05, 10.0  # m; or times the usual step, if more
_FEWEST_EXCURSIONS = 8


@dataclass(frozen=True)
class Series:
    """`label` is a topic or a frame. Times are nanoseconds, in the order of recording."""

    label: str
    stamps: Array
    recorded: Array
    values: Array
    is_pose: bool = True
    names: Sequence[str] = ()
    frames: frozenset[str] = frozenset()
    doubts: Sequence[str] = ()  # about what it was put together from
    is_dead_reckoned: bool = False  # only an odometry moves it, whatever its frame
    is_truth: bool = False  # a scenario names it as a robot's ground truth

    @classmethod
    def of(cls, stream: Stream) -> Series:
        frames = frozenset(frame.decode(errors="replace").strip("/") for frame in stream.frames)
        return cls(stream.topic, *stream.arrays(), stream.kind in POSES, stream.names, frames)

    @classmethod
    def empty(cls, label: str) -> Series:
        return cls(label, np.zeros(0, int), np.zeros(0, int), np.zeros((0, 7)))

    @classmethod
    def joined(cls, parts: Sequence[Series]) -> Series:
        """Put together what several bags have of one topic."""
        if len(parts) == 1:
            return parts[0]
        columns = zip(*((part.stamps, part.recorded, part.values) for part in parts), strict=True)
        stamps, recorded, values = map(np.concatenate, columns)
        whole = replace(parts[0], stamps=stamps, recorded=recorded, values=values)
        return whole[np.argsort(recorded, kind="stable")]

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: Array) -> Series:
        return replace(
            self, stamps=self.stamps[rows], recorded=self.recorded[rows], values=self.values[rows]
        )

    @property
    def last_news(self) -> int:
        """When it was last recorded with a new stamp. A driver that hangs may repeat itself."""
        is_new = np.diff(self.stamps, prepend=-1) != 0
        return int(self.recorded[is_new | (self.stamps == 0)].max())

    def rivalry(self) -> list[str]:
        """Return a doubt if the poses keep leaping to another place and back, as no body does."""
        if not self.is_pose or len(self) < 3:
            return []
        places = self.values[:, :3]
        steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
        away = np.minimum(steps[:-1], steps[1:])
        across = np.linalg.norm(places[2:] - places[:-2], axis=1)
        least = max(_LEAST_EXCURSION, _NOISE * float(np.median(np.minimum(away, across))))
        leaps = away[(away > least) & (across < away / 2)]
        if len(leaps) < _FEWEST_EXCURSIONS:
            return []
        return [
            f"{self.label} leaps by {np.median(leaps):.2g} m and back {len(leaps)} times, as if "
            "two sources publish it"
        ]

    def hidden(self) -> Array:
        """Find the poses that a tracker sends for a body that it cannot see.

        They have a zero quaternion, unless the source never gives a heading; or they leap to
        exactly the origin.
        """
        if not self.is_pose:
            return np.zeros(len(self), bool)
        at_origin, unturned = ~self.values[:, :3].any(axis=1), ~self.values[:, 3:].any(axis=1)
        hidden: Array = np.asarray(unturned & (at_origin | ~unturned.all()))
        edges = np.flatnonzero(np.diff(np.r_[False, at_origin & ~hidden, False]))
        for start, stop in edges.reshape(-1, 2).tolist():
            beside = self.values[[k for k in (start - 1, stop) if 0 <= k < len(self)], :3]
            hidden[start:stop] = len(beside) > 0 and (np.linalg.norm(beside, axis=1) > _LEAP).all()
        return hidden


def yaws_of(poses: Array) -> Array:
    """Return the unwrapped yaws of rows that hold a position and a quaternion."""
    return np.unwrap(np.arctan2(*facing(*poses[:, 3:].T)))
