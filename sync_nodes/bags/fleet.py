"""Finding the fleet in a bag, or in one bag a robot. What they hold is only ever read as data."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sync_nodes import folders
from sync_nodes.analysis.result import Outline
from sync_nodes.bags.foreign import align_foreign
from sync_nodes.bags.own import align_own
from sync_nodes.bags.reader import read_bag
from sync_nodes.bags.selection import Contents, Patterns, advice, matches
from sync_nodes.bags.series import Series
from sync_nodes.bags.streams import Stream
from sync_nodes.bags.window import Window
from sync_nodes.errors import BagError
from sync_nodes.samples import Samples
from sync_nodes.scenario.room import Scenery
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.wire.formats import CONTACTS, SCENARIO
from sync_nodes.wire.run import Run, decode_contacts


def read_fleet(
    paths: Sequence[Path],
    patterns: Patterns,
    scenario: Scenario | None,
    window: Window,
    by_header: bool,
    progress: Callable[[float], None] | None,
) -> tuple[Outline, Iterator[Samples], set[str]]:
    """Return the outline, the samples, and the agents that were meant to end up stopped."""
    bags, faults = [Contents(_name_of(path), patterns) for path in paths], []
    for number, (path, bag) in enumerate(zip(paths, bags, strict=True)):

        def report(fraction: float, number: int = number) -> None:
            if progress:
                progress((number + fraction) / len(paths))

        faults += read_bag(path, bag.select, report)
    run = next((run for bag in bags if (run := bag.run())), Run())
    streams = [stream for bag in bags for stream in bag.streams.values()]
    heard = [stream for stream in streams if len(stream) and (patterns or stream.index)]
    notes = [
        f"{s.unusable} unusable message(s) on {s.topic} were left out"
        for s in streams
        if s.unusable
    ]

    if heard and all(stream.index for stream in heard) and not patterns.frames:
        named = _own_by_name([s for s in streams if s.index or (patterns and not len(s))])
        expected = [name for name in run.agents if name in named or not patterns]
        until = max(bag.last_diagnostic for bag in bags)
        outline, blocks = align_own({**dict.fromkeys(expected), **named}, run, window, until)
    else:
        series = _by_name(_foreign(bags, patterns, scenario, notes) if patterns else [], scenario)
        present = {name: each for name, each in series.items() if len(each)}
        if len(present) < 2:
            raise BagError(
                _no_fleet(paths, patterns, list(series.values()), [*faults, *notes], bags)
            )
        outline, blocks = align_foreign(present, scenario, window, by_header)
        outline.unheard += [name for name in series if name not in present]

    unmatched = [p for p in patterns.topics if not any(matches(s.topic, [p]) for s in streams)]
    frames = [end for bag in bags for label in bag.frames.labels for end in _endings(label)]
    unmatched += [p for p in patterns.frames if not any(matches(frame, [p]) for frame in frames)]
    notes += [f"{pattern} selects nothing that can be used" for pattern in unmatched]
    known = outline.agents + outline.unheard
    if absent := [name for name in scenario.agents if name not in known] if scenario else []:
        words = f"no topic was selected for the scenario's {', '.join(absent)}"
        outline.facts.setdefault("doubts", []).append(words)
    outline.unheard += unmatched
    outline.scenery = scenario.scenery if scenario else Scenery.from_text(bags[0].text(SCENARIO))
    outline.contacts = decode_contacts(bags[0].text(CONTACTS))
    outline.name = run.title or " + ".join(bag.name for bag in bags)
    outline.facts["warnings"] = [*faults, *notes, *outline.facts.get("warnings", [])]
    outline.facts["partial"] = bool(faults or outline.facts.get("partial"))
    return outline, blocks, set(run.stopped)


def _own_by_name(streams: Sequence[Stream]) -> dict[str, Stream | None]:
    """Name ours by their namespace, unless there are several fleets. The fullest copy counts."""
    by_topic = {stream.topic: stream for stream in sorted(streams, key=len)}
    topics = sorted(by_topic, key=folders.natural_order)
    names = [topic.split("/")[-2] for topic in topics if topic.count("/") > 1]
    names = names if len(set(names)) == len(topics) else distinct_parts(topics)
    return {name: by_topic[topic] for name, topic in zip(names, topics, strict=True)}


def _foreign(
    bags: Sequence[Contents], patterns: Patterns, scenario: Scenario | None, notes: list[str]
) -> list[Series]:
    """Return what is selected, less hidden poses. If all bags have one label, name the bags."""
    frame = scenario.settings.plant.shared_frame if scenario else None
    parts: dict[str, list[tuple[str, Series]]] = defaultdict(list)
    for bag in bags:
        frames = bag.frames.series(lambda label: matches(label, patterns.frames), frame)
        for each in (*map(Series.of, bag.streams.values()), *frames):
            if (hidden := each.hidden()).any():
                count = int(hidden.sum())
                notes.append(
                    f"{count} zero pose(s) on {each.label}, as of a hidden body, were left out"
                )
            parts[each.label].append((bag.name, each[~hidden] if hidden.any() else each))
        notes += [f"{bag.frames.unusable} unusable transform(s) were left out"] * bool(
            bag.frames.unusable
        )
    if len(parts) == 1 and len(bags) > 1:
        ((label, found),) = parts.items()
        is_distinct = len({name for name, _ in found}) == len(found)
        return [
            replace(each, label=f"/{name if is_distinct else k + 1}/{label.lstrip('/')}")
            for k, (name, each) in enumerate(found)
        ]
    return [
        Series.joined([each for _, each in found if len(each)] or [found[0][1]])
        for found in parts.values()
    ]


def _by_name(series: list[Series], scenario: Scenario | None) -> dict[str, Series]:
    """Name each as the scenario does, or by the part of its label that tells it apart."""
    series.sort(key=lambda each: folders.natural_order(each.label))
    if not scenario:
        return dict(zip(distinct_parts([each.label for each in series]), series, strict=True))
    named: dict[str, Series] = {}
    for each in series:
        if (name := _agent_of(each.label, scenario)) is None or name in named:
            raise BagError(
                f"{each.label} must name one of the scenario's agents, or be its pose_topic or "
                "base_frame, and be its only one"
            )
        named[name] = each
    return {name: named[name] for name in scenario.agents if name in named}


def _agent_of(label: str, scenario: Scenario) -> str | None:
    for name, agent in scenario.settings.agents.items():
        own = [agent.base_frame, agent.pose_topic, f"{name}/{agent.pose_topic}"]
        if label.strip("/") in [each.strip("/") for each in own if each]:
            return str(name)
    return next((word for word in label.split("/") if word in scenario.index), None)


def distinct_parts(labels: Sequence[str]) -> list[str]:
    """Name topics or frames by the parts in which they differ."""
    parts = [label.strip("/").split("/") for label in labels]
    head, tail = _in_common(parts), _in_common([words[::-1] for words in parts])
    names = ["/".join(words[head : len(words) - tail]) for words in parts]
    return names if all(names) and len(set(names)) == len(names) else list(labels)


def _in_common(parts: list[list[str]]) -> int:
    same = (len(set(words)) == 1 for words in zip(*parts, strict=False))
    return sum(itertools.takewhile(bool, same))


def _endings(label: str) -> list[str]:
    words = label.split("/")
    return ["/".join(words[k:]) for k in range(len(words))]


def _no_fleet(
    paths: Sequence[Path],
    patterns: Patterns,
    series: list[Series],
    notes: list[str],
    bags: Sequence[Contents],
) -> str:
    where = ", ".join(map(str, paths))
    first = f"{where} holds no outputs of sync_nodes agents."
    if patterns:
        found = [each.label for each in series if len(each)]
        count = f"only {found[0]}" if found else "no topic with usable messages"
        globs = ", ".join(patterns.topics + patterns.frames)
        first = f"{globs} selects {count} in {where}; a fleet needs two or more."
    silent = [
        f"{each.label} is missing: it has no usable messages" for each in series if not len(each)
    ]
    return "\n".join([first, *(f"Note: {note}." for note in notes + silent), *advice(bags)])


def _name_of(path: Path) -> str:
    path = path.resolve()
    return path.parent.name if path.name in (folders.BAG, "metadata.yaml") else path.name
