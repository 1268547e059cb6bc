"""Joints in other people's bags. Names decide which are compared, and places only if none agree."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.analysis.result import Outline
from sync_nodes.analysis.stops import LastKnown
from sync_nodes.bags.series import Series
from sync_nodes.errors import BagError
from sync_nodes.samples import Samples
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.settings.kinds import some_of


def joints_of(scenario: Scenario | None) -> dict[str, list[str]]:
    """Return each agent's own names for its joints; nothing if the scenario has none."""
    if not (scenario and scenario.settings.has_joints):
        return {}
    fleet = scenario.settings.joints().settings.joints
    return {str(name): own.joints or fleet for name, own in scenario.settings.agents.items()}


def only(series: Series, joints: Sequence[str]) -> Series:
    """Keep some joints, from when all are known. Each may come in messages of its own."""
    if not len(series) or series.is_pose:
        return series
    seen = _seen(series)
    if missing := [name for name in joints if name not in seen]:
        raise BagError(f"{series.label} has no joint {some_of(missing)}")
    values = series.values[:, [list(series.names).index(name) for name in joints]]
    filled = LastKnown()(values)
    is_used = ~np.isnan(values).all(axis=1) & ~np.isnan(filled).any(axis=1)
    return replace(series, values=filled, names=list(joints))[np.flatnonzero(is_used)]


def machines_by_name(found: Sequence[Series], scenario: Scenario) -> dict[str, Series]:
    """Give each agent its joints, under the fleet's names. Several may share a topic."""
    machines: dict[str, Series] = {}
    plant = scenario.settings.joints()
    for name, joints in joints_of(scenario).items():
        topic = scenario.settings.agents[name].measurement_topic or plant.settings.measurement_topic
        is_shared = topic.startswith("/")
        own = [s for s in found if (s.label == topic if is_shared else name in s.label.split("/"))]
        if own:
            machines[name] = replace(only(own[0], joints), names=plant.channels)
    return _in_one_turn(machines, plant.wraps) if any(plant.wraps) else machines


def matched(series: Mapping[str, Series]) -> tuple[dict[str, Series], list[str]]:
    """Return the series with the joints that all have, and a doubt if that leaves any out."""
    names = [list(each.names) for each in series.values()]
    every = list(dict.fromkeys(name for each in names for name in each))
    if any(each.is_pose for each in series.values()) or len(every) == sum(map(len, names)):
        return dict(series), []
    common = [name for name in every if all(name in each for each in names)]
    others = some_of([name for name in every if name not in common])
    if not common:
        raise BagError(
            f"no joint is on every topic, yet some of {others} are on several; give a --scenario "
            "with each agent's joints, or select other topics"
        )
    doubt = f"only {some_of(common)} are compared, as not every topic has {others}; see --joints"
    return {n: only(each, common) for n, each in series.items()}, [doubt] * (common != every)


def narrowed(outline: Outline, blocks: Iterator[Samples], joints: list[str]) -> Iterator[Samples]:
    """Keep some channels of our own agents' outputs."""
    if missing := [name for name in joints if name not in outline.channels]:
        raise BagError(f"there is no joint {some_of(missing)}, only {some_of(outline.channels)}")
    if not outline.units:
        raise BagError("--joints needs a bag of joints")
    kept = [outline.channels.index(name) for name in joints]
    outline.channels, outline.offsets = joints, outline.offsets[:, kept]
    outline.units = [outline.units[k] for k in kept]
    return (
        replace(
            block,
            outputs=block.outputs[..., kept],
            reference=None if block.reference is None else block.reference[:, kept],
            offsets=None if block.offsets is None else block.offsets[..., kept],
            control=None if block.control is None else block.control[..., kept],
        )
        for block in blocks
    )


def _seen(series: Series) -> list[str]:
    is_seen = np.asarray(~np.isnan(series.values).all(axis=0))
    return [name for name, each in zip(series.names, is_seen, strict=True) if each]


def _in_one_turn(machines: dict[str, Series], wraps: Sequence[bool]) -> dict[str, Series]:
    """Count angles on over whole turns, so that all machines end in the same one."""
    counted: dict[str, Series] = {}
    for name, each in machines.items():
        values = np.where(wraps, np.unwrap(each.values, axis=0), each.values)
        for first in list(counted.values())[:1]:
            end = min(first.recorded[-1], each.recorded[-1])
            theirs = first.values[np.searchsorted(first.recorded, end)]
            ours = values[np.searchsorted(each.recorded, end)]
            values = values + np.round((theirs - ours) / math.tau) * math.tau * np.array(wraps)
        counted[name] = replace(each, values=values)
    return counted
