"""Finding the fleet in a bag. What the bag holds is only ever read as data."""

from __future__ import annotations

import fnmatch
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sync_nodes import folders
from sync_nodes.analysis.result import Outline
from sync_nodes.bags.foreign import align_foreign
from sync_nodes.bags.own import align_own
from sync_nodes.bags.reader import read_bag
from sync_nodes.bags.storage import Sink
from sync_nodes.bags.streams import USABLE, Stream
from sync_nodes.bags.window import Window
from sync_nodes.errors import BagError
from sync_nodes.samples import Samples
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.wire.cdr import JOINT_STATE
from sync_nodes.wire.formats import OUTPUT, RUN
from sync_nodes.wire.run import Run, decode_run

_MOST_LISTED = 30


def read_fleet(
    path: Path,
    patterns: Sequence[str],
    scenario: Scenario | None,
    window: Window,
    progress: Callable[[float], None] | None,
) -> tuple[Outline, Iterator[Samples], set[str]]:
    """Return a bag's outline, its samples, and the agents that were meant to end up stopped."""
    contents = _Contents(patterns)
    faults = read_bag(path, contents.select, progress or (lambda _: None))
    streams = [
        stream for stream in contents.streams.values() if len(stream) and (patterns or stream.index)
    ]
    ours = all(stream.index for stream in streams)
    if not streams or (len(streams) == 1 and not ours):
        raise BagError(contents.advice(path, streams, faults))

    run = contents.run()
    streams.sort(key=lambda stream: folders.natural_order(stream.topic))
    named = _named(streams, scenario if not ours else None)
    if ours:
        # Ours are named by their namespace, unless the bag holds several fleets.
        short = {
            stream.topic.split("/")[-2]: stream for stream in streams if stream.topic.count("/") > 1
        }
        named = short if len(short) == len(streams) else named
        expected = [name for name in run.agents if name in named or not patterns]
        outline, blocks = align_own({**dict.fromkeys(expected), **named}, run, window)
    else:
        outline, blocks = align_foreign(named, scenario, window)

    outline.name = run.title or _name_of(path)
    unusable = [
        f"{stream.unusable} unusable message(s) on {stream.topic} were left out"
        for stream in contents.streams.values()
        if stream.unusable
    ]
    absent = [name for name in scenario.agents if name not in outline.agents] if scenario else []
    notes = [f"no topic was selected for the scenario's {', '.join(absent)}"] if absent else []
    outline.facts["warnings"] = [*faults, *unusable, *notes, *outline.facts.get("warnings", [])]
    outline.facts["partial"] = bool(faults or outline.facts.get("partial"))
    return outline, blocks, set(run.stopped)


class _Contents:
    """Decides which topics to read, and remembers all that it was offered."""

    def __init__(self, patterns: Sequence[str]) -> None:
        self.streams: dict[str, Stream] = {}
        self._patterns = [each.strip() for pattern in patterns for each in pattern.split(",")]
        self._types: dict[str, str] = {}
        self._runs: list[bytes] = []

    def select(self, topic: str, kind: str) -> Sink | None:
        kind = kind if kind.count("/") != 1 else kind.replace("/", "/msg/")
        self._types[topic] = kind
        if topic.endswith(f"/{RUN}"):
            return lambda _, raw: self._runs.append(raw)
        if self._patterns:
            wanted = kind in USABLE and any(
                fnmatch.fnmatchcase(topic.lstrip("/"), each.lstrip("/")) for each in self._patterns
            )
        else:
            wanted = kind == JOINT_STATE and topic.endswith(f"/{OUTPUT}")
        if not wanted:
            return None
        stream = self.streams.setdefault(topic, Stream(topic, kind))
        return stream.take if stream.kind == kind else None

    def run(self) -> Run:
        """Return the monitor's description of the run, which is empty if the bag has none."""
        return decode_run(self._runs[0]) if self._runs else Run()

    def advice(self, path: Path, found: Sequence[Stream], faults: Sequence[str]) -> str:
        """Say what the bag holds, and what to select."""
        lines = [f"{path} holds no outputs of sync_nodes agents."]
        if self._patterns:
            count = f"only {found[0].topic}" if found else "no topic with usable messages"
            lines = [
                f"{', '.join(self._patterns)} selects {count} in {path}; a fleet needs two or more."
            ]
        lines += [f"Note: {fault}." for fault in faults]
        topics = sorted(self._types, key=lambda topic: (self._types[topic] not in USABLE, topic))
        lines.append("Its topics:" if topics else "It has no topics.")
        lines += [f"  {topic}  {self._types[topic]}" for topic in topics[:_MOST_LISTED]]
        lines += [f"  and {len(topics) - _MOST_LISTED} more"] * (len(topics) > _MOST_LISTED)
        usable = [topic for topic in topics if self._types[topic] in USABLE]
        example = "'/*/pose'"
        if usable[1:]:
            ends = {topic.rpartition("/")[2] for topic in usable[:2]}
            example = f"'/*/{min(ends)}'" if len(ends) == 1 else f"'{','.join(usable[:2])}'"
        kinds = ", ".join(kind.rpartition("/")[2] for kind in USABLE)
        return "\n".join(
            [
                *lines,
                f"Select one topic for each agent, as in --topics {example}. Usable types: "
                f"{kinds}.",
            ]
        )


def _named(streams: Sequence[Stream], scenario: Scenario | None) -> dict[str, Stream]:
    """Name each stream by the part of its topic that tells it apart, or as the scenario does."""
    parts = [stream.topic.strip("/").split("/") for stream in streams]
    if scenario:
        named: dict[str, Stream] = {}
        for stream, words in zip(streams, parts, strict=True):
            name = next((word for word in words if word in scenario.index), None)
            if name is None or name in named:
                raise BagError(
                    f"{stream.topic} must name one of the scenario's agents, and be its only topic"
                )
            named[name] = stream
        return {name: named[name] for name in scenario.agents if name in named}
    head = _in_common(parts)
    tail = _in_common([words[::-1] for words in parts])
    names = ["/".join(words[head : len(words) - tail]) for words in parts]
    if not all(names) or len(set(names)) < len(names):
        names = [stream.topic for stream in streams]
    return dict(zip(names, streams, strict=True))


def _in_common(parts: list[list[str]]) -> int:
    same = (len(set(words)) == 1 for words in zip(*parts, strict=False))
    return sum(itertools.takewhile(bool, same))


def _name_of(path: Path) -> str:
    path = path.resolve()
    return path.parent.name if path.name in (folders.BAG, "metadata.yaml") else path.name
