"""Which agent a topic or a frame belongs to, and which of them a scenario names."""

from __future__ import annotations

import glob
import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from sync_nodes import folders
from sync_nodes.bags.selection import Patterns, matches
from sync_nodes.bags.series import Series
from sync_nodes.bags.streams import Stream
from sync_nodes.errors import BagError
from sync_nodes.plants.settings import ReachableSettings
from sync_nodes.scenario.own_plant import own_plant
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.truth import truth_labels


def patterns_for(labels: Iterable[str], offered: Iterable[str]) -> Patterns:
    """Select topics, which begin with a slash and may lie in any namespace, and frames."""
    labels = list(labels)
    topics = [topic for topic in offered if any(_is(topic, each) for each in labels)]
    frames = [each for each in labels if not each.startswith("/")]
    return Patterns(*([glob.escape(each) for each in part] for part in (topics, frames)))


def pose_labels(scenario: Scenario, is_merged: bool) -> list[str]:
    """Name where each agent's poses are. In a bag of its own they may lack its namespace."""
    settings, labels = scenario.settings, []
    for name, agent in settings.agents.items():
        plant = own_plant(settings.plant, agent, "")
        if isinstance(plant, ReachableSettings):  # the scenario may be the one for rehearsing
            plant = replace(plant, external=True)
        if (topics := plant.topics()) is None:
            continue
        if topics.measurement.kind == "tf":
            frame = getattr(plant, "base_frame", "").strip("/")
            labels += [f"{name}/{frame}", *[frame] * bool(agent.base_frame or is_merged)]
        elif (topic := topics.measurement.topic).startswith("/"):
            labels.append(topic)
        else:
            labels += [f"/{name}/{topic}", *[f"/{topic}"] * is_merged]
    return labels


def untracked(
    selected: Collection[str], commands: Collection[str], patterns: Patterns
) -> list[str]:
    """Name the topics that are wanted of robots which are commanded like the others, but absent."""
    owners = {topic.rpartition("/")[0] for topic in commands} - {""}
    ends = {
        topic.removeprefix(owner)
        for topic in selected
        for owner in owners
        if topic.startswith(f"{owner}/")
    }
    absent = [owner for owner in owners if not any(f"{owner}/" in topic for topic in selected)]
    return sorted(o + end for o in absent for end in ends if matches(o + end, patterns.topics))


def truths_by_name(series: Sequence[Series], labels: dict[str, str]) -> dict[str, Series]:
    """Return the series of each agent whose ground truth is among them."""
    return {
        name: replace(each, is_truth=True)
        for name, label in labels.items()
        for each in series
        if _is(each.label, label) or each.label == label
    }


def _is(topic: str, label: str) -> bool:
    return label.startswith("/") and f"/{topic.lstrip('/')}".endswith(label)


def own_by_name(streams: Sequence[Stream]) -> dict[str, Stream | None]:
    """Name ours by their namespace, unless there are several fleets. The fullest copy counts."""
    by_topic = {stream.topic: stream for stream in sorted(streams, key=len)}
    topics = sorted(by_topic, key=folders.natural_order)
    names = [topic.split("/")[-2] for topic in topics if topic.count("/") > 1]
    names = names if len(set(names)) == len(topics) else distinct_parts(topics)
    return {name: by_topic[topic] for name, topic in zip(names, topics, strict=True)}


def by_name(series: list[Series], scenario: Scenario | None) -> dict[str, Series]:
    """Name each as the scenario does, or by the part of its label that tells it apart."""
    series.sort(key=lambda each: folders.natural_order(each.label))
    if not scenario:
        return dict(zip(distinct_parts([each.label for each in series]), series, strict=True))
    named = truths_by_name(series, truth_labels(scenario.settings))
    for each in [each for each in series if each.label not in {t.label for t in named.values()}]:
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
