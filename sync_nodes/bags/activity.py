"""Signs in a bag that the run went on after the poses had ended, or while they stood still."""

from __future__ import annotations

import contextlib
from collections import deque

import numpy as np

from sync_nodes.bags.series import Series
from sync_nodes.bags.storage import Sink
from sync_nodes.bags.streams import TWISTS
from sync_nodes.wire.cdr import NANOSECONDS, MalformedError

_LAST_WORDS, _LONGEST_RUN = 2.5, 1e4  # seconds; beyond the second, it is the clock that has jumped
_A_STREAM = 3  # messages; fewer, such as one goal, show no run


class Activity:
    """Times are those of recording, in nanoseconds.

    Attributes:
        driven_until: for each topic of commands, when it last asked for motion.
    """

    def __init__(self) -> None:
        self.driven_until: dict[str, int] = {}
        self._newest: dict[str, deque[int]] = {}

    def watch(self, topic: str, kind: str, sink: Sink | None = None) -> Sink:
        """Return a sink that notes each message, usable or not, and passes it on."""
        newest, read = self._newest.setdefault(topic, deque(maxlen=_A_STREAM)), TWISTS.get(kind)
        if read:
            self.driven_until.setdefault(topic, 0)

        def take(recorded: int, raw: bytes) -> None:
            newest.append(recorded)
            if sink:
                sink(recorded, raw)
            elif read:
                with contextlib.suppress(MalformedError):
                    if any(read(raw).values[:3]):
                        self.driven_until[topic] = recorded

        return take

    def overtime(self, last: int) -> float:
        """Return the seconds for which the run went on after some time, if it did."""
        ends = [
            max(times)
            for times in self._newest.values()
            if sum(t > last for t in times) == _A_STREAM
        ]
        silence = (max(ends, default=last) - last) / NANOSECONDS
        return silence if _LAST_WORDS < silence < _LONGEST_RUN else 0.0

    def frozen(self, name: str, series: Series) -> list[str]:
        """Return a doubt if a robot's pose ends exactly still, although it is told to drive."""
        changes = np.flatnonzero(np.diff(series.values, axis=0).any(axis=1))
        since = int(series.recorded[changes[-1] + 1 if len(changes) else 0])
        end = series.recorded[-1]
        own = [until for topic, until in self.driven_until.items() if name in topic.split("/")]
        if (seconds := (min(max(own, default=0), end) - since) / NANOSECONDS) < _LAST_WORDS:
            return []
        return [f"the pose of {name} is frozen for its last {seconds:.0f} s of commands to drive"]
