"""Choosing what to read of a bag, and saying what it holds if that is no fleet."""

from __future__ import annotations

import fnmatch
from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.bags.activity import Activity
from sync_nodes.bags.frames import Frames
from sync_nodes.bags.injected import Injected
from sync_nodes.bags.storage import Sink
from sync_nodes.bags.streams import POSES, TWISTS, USABLE, Stream
from sync_nodes.bags.tasks import TaskLog
from sync_nodes.wire.cdr import JOINT_STATE, TF_MESSAGE, MalformedError, read_string
from sync_nodes.wire.formats import CONTACTS, DIAGNOSTICS, DISTURBANCE, OUTPUT, RUN, SCENARIO
from sync_nodes.wire.run import Run, decode_run

_MOST_LISTED = 30
_SIGNS_OF_A_RUN = (*POSES, *TWISTS)


class Patterns(NamedTuple):
    """The user's globs."""

    topics: list[str]
    frames: list[str]
    joints: Sequence[str] = ()  # names, not globs

    @classmethod
    def of(cls, *given: str | Sequence[str]) -> Patterns:
        """Take a glob or several, which may also be joined by commas."""
        texts = ([each] if isinstance(each, str) else each for each in given)
        return cls(
            *(
                [part.strip() for text in each for part in text.split(",") if part.strip()]
                for each in texts
            )
        )

    def __bool__(self) -> bool:
        return bool(self.topics or self.frames)


def matches(name: str, patterns: Sequence[str]) -> bool:
    """Say whether a glob selects a topic or a frame, whatever their leading slashes."""
    return any(fnmatch.fnmatchcase(name.lstrip("/"), each.lstrip("/")) for each in patterns)


class Contents:
    """Decides which topics of one bag to read, and remembers all that it was offered."""

    def __init__(self, name: str, patterns: Patterns) -> None:
        self.name, self.frames = name, Frames()
        self.streams: dict[str, Stream] = {}
        self.types: dict[str, str] = {}
        self.activity = Activity()
        self.diagnostics = Activity()  # only in a run of ours do they end with it
        self.tasks = TaskLog()
        self.injected: dict[str, Injected] = {}  # by the agent's namespace
        self._patterns = patterns
        self._runs: list[bytes] = []
        self._last_texts: dict[str, bytes] = {}

    def select(self, topic: str, kind: str) -> Sink | None:
        self.types[topic] = kind
        if topic.endswith(f"/{RUN}"):
            return lambda _, raw: self._runs.append(raw)
        name = next((each for each in (SCENARIO, CONTACTS) if topic.endswith(f"/{each}")), None)
        if name and kind == "std_msgs/msg/String":
            return lambda _, raw: self._last_texts.update({name: raw})
        if kind == JOINT_STATE and topic.endswith(f"/{DISTURBANCE}") and not self._patterns:
            return self.injected.setdefault(topic.rpartition("/")[0], Injected()).take
        if kind == TF_MESSAGE and self._patterns.frames:
            return self.activity.watch(topic, kind, self.frames.sink(topic))
        if self._patterns:
            wanted = kind in USABLE and matches(topic, self._patterns.topics)
        else:
            wanted = kind == JOINT_STATE and topic.endswith(f"/{OUTPUT}")
        if not wanted:
            if topic == DIAGNOSTICS:
                return self.diagnostics.watch(topic, kind, self.tasks.take)
            is_a_sign = self._patterns and kind in _SIGNS_OF_A_RUN
            return self.activity.watch(topic, kind) if is_a_sign else None
        stream = self.streams.setdefault(topic, Stream(topic, kind, self._patterns.joints))
        return self.activity.watch(topic, kind, stream.take) if stream.kind == kind else None

    def run(self) -> Run | None:
        """Return the monitor's description of the run, if the bag has one."""
        return decode_run(self._runs[0]) if self._runs else None

    def text(self, topic: str) -> str:
        """Return the last message on one of the fleet's topics of text; empty without one."""
        try:
            return read_string(self._last_texts.get(topic, b""))
        except MalformedError:
            return ""


def advice(bags: Sequence[Contents]) -> list[str]:
    """Say what some bags hold, and what to select."""
    types = {topic: kind for bag in bags for topic, kind in bag.types.items()}
    topics = sorted(types, key=lambda topic: (types[topic] not in USABLE, topic))
    lines = _listed("topics", [f"{topic}  {types[topic]}" for topic in topics])
    if frames := sorted({label for bag in bags for label in bag.frames.labels}):
        lines += _listed("frames", frames)
    usable, example = [topic for topic in topics if types[topic] in USABLE], "'/*/pose'"
    if usable[1:]:
        ends = {topic.rpartition("/")[2] for topic in usable[:2]}
        example = f"'/*/{min(ends)}'" if len(ends) == 1 else f"'{','.join(usable[:2])}'"
    kinds = ", ".join(kind.rpartition("/")[2] for kind in USABLE)
    lines.append(
        f"Select one topic for each agent, as in --topics {example}. Usable types: {kinds}."
    )
    if TF_MESSAGE in types.values():
        lines.append("Or select one frame of TF for each, as in --frames '*/base_link'.")
    if len(bags) == 1:
        lines.append("If each robot has a bag of its own, give them all, with --merge.")
    return lines


def _listed(what: str, items: list[str]) -> list[str]:
    more = [f"and {len(items) - _MOST_LISTED} more"] * (len(items) > _MOST_LISTED)
    heading = f"Its {what}:" if items else f"It has no {what}."
    return [heading, *(f"  {item}" for item in items[:_MOST_LISTED] + more)]
