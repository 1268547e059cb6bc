"""Finding the fleet in a bag, or in one bag a robot. What they hold is only ever read as data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sync_nodes import folders
from sync_nodes.analysis.result import Outline
from sync_nodes.bags.doubts import doubts_about
from sync_nodes.bags.foreign import align_foreign
from sync_nodes.bags.joints import joints_of, machines_by_name, matched, narrowed, only
from sync_nodes.bags.naming import (
    by_name,
    own_by_name,
    patterns_for,
    pose_labels,
    truths_by_name,
    untracked,
)
from sync_nodes.bags.own import align_own
from sync_nodes.bags.reader import read_bag
from sync_nodes.bags.selection import Contents, Patterns, advice, matches
from sync_nodes.bags.series import Series
from sync_nodes.bags.streams import Stream
from sync_nodes.bags.truth import with_truth
from sync_nodes.bags.window import Window
from sync_nodes.errors import BagError
from sync_nodes.samples import Samples
from sync_nodes.scenario.room import Scenery
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.stored import stored_settings
from sync_nodes.scenario.truth import truth_labels
from sync_nodes.wire.formats import CONTACTS, SCENARIO
from sync_nodes.wire.run import Positions, Run, decode_contacts


def read_fleet(
    paths: Sequence[Path],
    patterns: Patterns,
    scenario: Scenario | None,
    window: Window,
    by_header: bool,
    progress: Callable[[float], None] | None,
) -> tuple[Outline, Iterator[Samples]]:
    """Return the outline and the samples of whatever the patterns, or else the scenario, select."""
    asked, machines = list(dict.fromkeys(patterns.joints)), joints_of(scenario)
    joints = list(dict.fromkeys(name for each in machines.values() for name in each)) or asked
    bags, faults = _read(paths, patterns := patterns._replace(joints=joints), progress)
    offered = [topic for bag in bags for topic in bag.types]
    has_ours = any(stream.index for bag in bags for stream in bag.streams.values())
    is_derived = scenario is not None and not (patterns or has_ours)
    lacks_truth: list[str] = []
    if scenario and is_derived:
        truths = truth_labels(scenario.settings)
        patterns = patterns_for(truths.values(), offered)
        bags, faults = _read(paths, patterns, progress) if truths else (bags, faults)
        tracked = truths_by_name(list(filter(len, _foreign(bags, patterns, scenario, []))), truths)
        if len(tracked) < len(scenario.agents):
            lacks_truth = _lack_of([truths[name] for name in truths if name not in tracked])
            patterns = patterns_for(pose_labels(scenario, len(bags) > 1), offered)
            patterns = patterns._replace(joints=joints)
            bags, faults = _read(paths, patterns, progress)
    run = next((run for bag in bags if (run := bag.run())), Run())
    streams = [stream for bag in bags for stream in bag.streams.values()]
    heard = [stream for stream in streams if len(stream) and (patterns or stream.index)]
    notes = [
        f"{s.unusable} unusable message(s) on {s.topic} were left out"
        for s in streams
        if s.unusable
    ]

    if heard and all(stream.index for stream in heard) and not patterns.frames:
        named = own_by_name([s for s in streams if s.index or not len(s)])
        expected = [name for name in run.agents if name in named or not patterns]
        last = max(int(stream.arrays()[1].max()) for stream in heard)
        overtime = max(bag.diagnostics.overtime(last) for bag in bags)
        injected = {name: each for bag in bags for name, each in bag.injected.items()}
        everyone = {**dict.fromkeys(expected), **named}
        outline, blocks = align_own(everyone, injected, run, window, overtime)
        start = min(int(stream.arrays()[1].min()) for stream in heard)
        if tasks := bags[0].tasks.listed([stream.topic for stream in heard], start):
            outline.facts["tasks"] = tasks
        labels = dict(zip(run.agents, run.ground_truth, strict=False))
        if labels := (truth_labels(scenario.settings) if scenario else {}) or labels:
            wanted = patterns_for(labels.values(), offered)
            found = _foreign(_read(paths, wanted, progress)[0], wanted, scenario, notes)
            truths_of = truths_by_name([each for each in found if len(each) > 1], labels)
            blocks = _scored(outline, blocks, truths_of, labels, max(heard, key=len))
        counts = [sum(s.index is not None for s in bag.streams.values()) for bag in bags]
        counts *= not run.agents  # then the monitor has said who is expected
    else:
        found = _foreign(bags, patterns, scenario, notes) if patterns else []
        if scenario and machines:
            series = machines_by_name(found, scenario)
        else:
            series = by_name([only(each, asked) if asked else each for each in found], scenario)
        present = {name: each for name, each in series.items() if len(each)}
        if len(present) < 2:
            raise BagError(
                _no_fleet(paths, patterns, list(series.values()), [*faults, *notes], bags)
            )
        last = max(each.last_news for each in present.values())
        overtime = max(bag.activity.overtime(last) for bag in bags)
        present, unmatched_joints = matched(present)
        outline, blocks = align_foreign(present, scenario, window, by_header, overtime)
        outline.facts["doubts"] += unmatched_joints
        outline.unheard += [name for name in series if name not in present]
        outline.facts["doubts"] += lacks_truth + [
            doubt
            for name, each in present.items()
            for bag in bags
            for doubt in bag.activity.frozen(name, each)
        ]
        if overtime:
            words = f"the poses end {overtime:.0f} s before the rest of the bag"
            notes.append(f"{words}; if the run was over by then, cut that off with --end")
        counts = [len(_selected(bag, patterns, scenario)) for bag in bags] if bags[1:] else []

    if asked and asked != outline.channels:
        blocks = narrowed(outline, blocks, asked)
    if max(counts, default=0) == 1 and not machines:  # each bag is one robot's
        outline.unheard += [bag.name for bag, count in zip(bags, counts, strict=True) if not count]
    unmatched = [p for p in patterns.topics if not any(matches(s.topic, [p]) for s in streams)]
    frames = [end for bag in bags for label in bag.frames.labels for end in _endings(label)]
    unmatched += [p for p in patterns.frames if not any(matches(frame, [p]) for frame in frames)]
    unmatched *= not is_derived
    notes += [f"{pattern} selects nothing that can be used" for pattern in unmatched]
    known = outline.agents + outline.unheard
    if absent := [name for name in scenario.agents if name not in known] if scenario else []:
        words = f"no topic was selected for the scenario's {', '.join(absent)}"
        outline.facts.setdefault("doubts", []).append(words)
    outline.unheard += unmatched + absent * is_derived
    outline.settings = scenario.to_dict() if scenario else stored_settings(bags[0].text(SCENARIO))
    outline.scenery = scenario.scenery if scenario else Scenery.from_stored(outline.settings)
    outline.is_whole = window.end is None
    outline.contacts = window.of(decode_contacts(bags[0].text(CONTACTS)))
    outline.name = run.title or " + ".join(bag.name for bag in bags)
    outline.facts["warnings"] = [*faults, *notes, *outline.facts.get("warnings", [])]
    outline.facts["partial"] = bool(faults or outline.facts.get("partial"))
    return outline, blocks


def _read(
    paths: Sequence[Path], patterns: Patterns, progress: Callable[[float], None] | None
) -> tuple[list[Contents], list[str]]:
    """Return what each bag holds, and what is damaged."""
    bags, faults = [Contents(_name_of(path), patterns) for path in paths], []
    for number, (path, bag) in enumerate(zip(paths, bags, strict=True)):

        def report(fraction: float, number: int = number) -> None:
            if progress:
                progress((number + fraction) / len(paths))

        faults += read_bag(path, bag.select, report)
    return bags, faults


def _scored(
    outline: Outline,
    blocks: Iterator[Samples],
    truths: dict[str, Series],
    labels: dict[str, str],
    outputs: Stream,
) -> Iterator[Samples]:
    """Use the ground truth if every agent has one. Otherwise say which is lacking."""
    if lacking := [labels.get(name, name) for name in outline.agents if name not in truths]:
        outline.facts["doubts"] += _lack_of(lacking)
        return blocks
    truths = {name: truths[name] for name in outline.agents}
    outline.facts["doubts"] += doubts_about(truths, None, len(outline.channels))
    outline.facts["positions"] = Positions.GROUND_TRUTH.value
    return with_truth(blocks, truths, outputs, outline)


def _lack_of(truths: list[str]) -> list[str]:
    words = f"the bag has no ground truth from {', '.join(truths)}"
    return [f"{words}, so the robots' own poses are used"] * bool(truths)


def _selected(bag: Contents, patterns: Patterns, scenario: Scenario | None) -> list[Series]:
    frame = scenario.settings.plant.shared_frame if scenario else None
    frames = bag.frames.series(lambda label: matches(label, patterns.frames), frame)
    unseen = map(Series.empty, untracked(bag.streams, bag.activity.driven_until, patterns))
    return [*map(Series.of, bag.streams.values()), *frames, *unseen]


def _foreign(
    bags: Sequence[Contents], patterns: Patterns, scenario: Scenario | None, notes: list[str]
) -> list[Series]:
    """Return what is selected, less hidden poses. If all bags have one label, name the bags."""
    parts: dict[str, list[tuple[str, Series]]] = defaultdict(list)
    for bag in bags:
        for each in _selected(bag, patterns, scenario):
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
