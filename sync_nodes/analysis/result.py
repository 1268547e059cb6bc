"""What a simulation or an analysis gives back, and how it is gathered."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sync_nodes.analysis.doubts import doubts_about_bodies, doubts_about_the_route
from sync_nodes.analysis.joints import JointFigures
from sync_nodes.analysis.metrics import (
    ErrorHistory,
    distances,
    is_diverging,
    largest,
    mean_of_present,
    peaks_by_tenth,
)
from sync_nodes.analysis.oscillation import is_self_excited
from sync_nodes.analysis.robots import RobotFigures, RobotHistory, grounded, last_stretch
from sync_nodes.analysis.series import series_of
from sync_nodes.analysis.spectrum import goes_on, remaining_frequencies
from sync_nodes.control import Array
from sync_nodes.samples import RobotSamples, Samples
from sync_nodes.scenario.room import Scenery
from sync_nodes.settings.changes import flattened
from sync_nodes.settings.common import FORMAT_VERSION

_KEPT_VALUES = 2**23  # outputs kept for plots and notebooks
_MANY_AGENTS = 1000
_ENOUGH = 0.25  # of the run, and of its last tenth, in which the error must be known
_BETWEEN_AGENTS = "sync_error", "centre_error"
_VISIBLE = 1e-3  # metres
_SPECTRUM_SIGNALS, _SPECTRUM_TICKS = 24, 2**17


@dataclass
class Outline:
    """What is known of a run before its samples are read."""

    name: str
    agents: list[str]
    channels: list[str]
    offsets: Array
    ticks: int
    period: float
    rejected: Sequence[float] = ()
    facts: dict[str, Any] = field(default_factory=dict)  # goes into the summary as it is
    presence: float = 0.5  # an agent that is not heard in this many last seconds is missing
    needs_everyone: bool = False  # the error is unknown, not that of the rest, while any is absent
    highest: float = np.inf  # rad/s; anything quicker is only the way that samples arrive
    unheard: list[str] = field(default_factory=list)  # asked for, but not among the agents
    stopped: Sequence[str] = ()  # the agents that are meant to be down at the end
    scenery: Scenery = field(default_factory=Scenery)
    contacts: list[dict[str, Any]] | None = None  # from a simulator; complete after the samples
    units: Sequence[str] = ()  # of each channel, if they are joints
    settings: dict[str, Any] = field(default_factory=dict)  # of the scenario, if that is known
    is_whole: bool = True  # its last sample is that of the run


def is_large(agents: Sequence[str]) -> bool:
    """Say whether to keep no more than a fleet's outputs, to save time and memory."""
    return len(agents) > _MANY_AGENTS


@dataclass
class Result:
    """A fleet's run.

    Attributes:
        summary: what `summary.json` holds.
        time: (T,) seconds. Every tick, unless that would pass 8 million values; then every few.
        outputs: (T, agents, channels), NaN where an agent is down.
        sync_error: (T,) at the same times.
        inputs, disturbances, estimates: like `outputs`: the paper's ū and φ from each time to the
            next tick, and what the law takes φ to be. NaN where a bag does not tell.
    """

    name: str
    agents: list[str]
    channels: list[str]
    summary: dict[str, Any] = field(repr=False)
    time: Array = field(repr=False)
    outputs: Array = field(repr=False)
    sync_error: Array = field(repr=False)
    # For the plots:
    _offsets: Array = field(repr=False)  # like `outputs`
    _target: Array | None = field(repr=False)
    _errors: dict[str, ErrorHistory] = field(repr=False)
    _robots: RobotHistory | None = field(repr=False)
    _scenery: Scenery = field(repr=False, default_factory=Scenery)
    _settings: dict[str, Any] = field(repr=False, default_factory=dict)
    _series: dict[str, Array] = field(repr=False, default_factory=dict)  # of `series_of`
    _find_control: Callable[[], Array] | None = field(repr=False, default=None)

    @property
    def inputs(self) -> Array:
        return self._control[:, 0]

    @property
    def disturbances(self) -> Array:
        return self._control[:, 1]

    @property
    def estimates(self) -> Array:
        return self._control[:, 2]

    @cached_property
    def _control(self) -> Array:
        if "control" in self._series:
            return self._series["control"]
        unknown = np.broadcast_to(np.nan, (len(self.time), 3, *self.outputs.shape[1:]))
        return self._find_control() if self._find_control else unknown


class _Tail:
    """The second half of a run, for a few agents: where oscillations are looked for."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._from = max(outline.ticks // 2, outline.ticks - _SPECTRUM_TICKS)
        count = max(1, _SPECTRUM_SIGNALS // len(outline.channels))
        self._probes = np.unique(np.linspace(0, len(outline.agents) - 1, count).astype(int))
        self._errors: list[Array] = []
        self._motion: list[tuple[Array, Array, RobotSamples]] = []

    def add(self, tick: Array, block: Samples, aligned: Array, mean: Array) -> None:
        if not (late := tick >= self._from).any():
            return
        part = np.ix_(late, self._probes)
        self._errors.append(aligned[part] - mean[late, None])
        if block.robots:
            anchor = mean if block.reference is None else block.reference
            off = aligned[part] - anchor[late, None]
            self._motion.append((off, block.outputs[part], block.robots[part]))

    def findings(self, floor: float) -> tuple[list[dict[str, float]], dict[str, float] | None]:
        """Return the disturbances that remain; or else the robots' own oscillation."""
        period = self._outline.period

        def signals(parts: Sequence[Array]) -> Array:
            return np.concatenate(parts).reshape(sum(map(len, parts)), -1)

        def peaks(errors: Array, rejected: Sequence[float], floor: float) -> list[dict[str, float]]:
            found = remaining_frequencies(errors, period, rejected, floor)
            return [peak for peak in found if peak["omega"] < self._outline.highest]

        errors = signals(self._errors)
        unrejected = peaks(errors, self._outline.rejected, floor)
        if self._motion:
            off, outputs, robots = zip(*self._motion, strict=True)
            motion = np.concatenate(outputs), RobotSamples.joined(robots)
            for peak in [*unrejected[:1], *peaks(signals(off), (), _VISIBLE)[:1]]:
                if is_self_excited(*motion, period, peak["omega"]):
                    return [], peak  # the other peaks are its overtones
        return [peak for peak in unrejected if goes_on(errors, period, peak["omega"])], None


@np.errstate(all="ignore")  # NaN marks what is unknown, so it is no news
def gather(outline: Outline, blocks: Iterable[Samples]) -> Result:
    """Reduce a run to its result, in memory that does not grow with its length."""
    agents = len(outline.agents)
    stride = -(-outline.ticks * outline.offsets.size // _KEPT_VALUES)
    errors: dict[str, ErrorHistory] = {}
    kept: dict[str, list[Array]] = defaultdict(list)
    last = outline.ticks - 1
    final_from, last_from = int(0.9 * last), last - int(outline.presence / outline.period)
    finals, seen_at_end, tail = np.full(agents, np.nan), np.zeros(agents, bool), _Tail(outline)
    judged_from = last - int(last_stretch(last * outline.period) / outline.period + 1e-6)
    robots = learnt = last_reference = None
    joints = JointFigures(outline.agents, final_from) if outline.units else None
    done = known = known_at_end = 0

    for block in blocks:
        tick = np.arange(done, done + len(block.time))
        done, learnt = done + len(tick), block.learnt
        offsets = outline.offsets if block.offsets is None else block.offsets
        aligned = block.outputs - offsets
        seen_at_end |= ~np.isnan(aligned[tick >= last_from, :, 0]).all(axis=0)
        if outline.needs_everyone:
            aligned[np.isnan(aligned).any(axis=(1, 2))] = np.nan
        is_grounded = grounded(block)
        aligned[is_grounded] = np.nan
        mean = mean_of_present(aligned)
        apart = distances(aligned, mean)
        is_alone = (~np.isnan(aligned[..., 0])).sum(axis=1) < min(agents, 2)
        apart[is_alone] = np.nan  # one agent always agrees with itself
        measures = {"sync_error": largest(apart)}
        target = block.reference if block.inputs is None else mean_of_present(block.inputs)
        if target is not None:
            measures["reference_error" if block.inputs is None else "average_error"] = largest(
                distances(aligned, target)
            )
        if joints:
            joints.add(tick, block, aligned)
        if block.robots:
            robots = robots or RobotFigures(outline.agents, judged_from)
            robots.add(tick, block.time, block.robots, tick % stride == 0)
            if block.robots.centres is not block.outputs:
                centres = np.where(np.isnan(aligned), np.nan, block.robots.centres - offsets)
                measures["centre_error"] = np.where(is_alone, np.nan, largest(distances(centres)))
        for name, values in measures.items():
            if name not in errors:
                errors[name] = ErrorHistory(outline.ticks)
            errors[name].add(block.time, values)

        is_known = np.isfinite(measures["sync_error"]) | is_grounded
        known = known + is_known.sum()
        known_at_end = known_at_end + is_known[tick >= final_from].sum()
        finals = largest(np.vstack([finals, apart[tick >= final_from]]), axis=0)
        tail.add(tick, block, aligned, mean)
        if block.reference is not None:
            heard = block.reference[~np.isnan(block.reference[:, 0])]
            last_reference = heard[-1] if len(heard) else last_reference
        columns = series_of(block, is_large(outline.agents)) | {
            "sync_error": measures["sync_error"]
        }
        for name, column in columns.items():
            kept[name].append(column[tick % stride == 0])

    series = {name: np.concatenate(kept.pop(name)) for name in list(kept)}
    outputs, shapes = series["outputs"], series.get("offsets")
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": outline.name,
        "partial": False,
        "duration": (outline.ticks - 1) * outline.period,
        "agents": outline.agents,
        "channels": outline.channels,
        "missing": [outline.agents[i] for i in np.flatnonzero(~seen_at_end)] + outline.unheard,
        **{name: history.figures() for name, history in errors.items()},
        "worst_agent": None
        if np.isnan(finals).all()
        else outline.agents[int(np.nanargmax(finals))],
        "rejected": list(outline.rejected),
        "warnings": [],
        "doubts": [],
        **outline.facts,
    }
    summary["partial"] |= bool(set(summary["missing"]) - set(outline.stopped))
    for name in errors:
        if seen_at_end.sum() < (min(agents, 2) if name in _BETWEEN_AGENTS else 1):
            summary[name] |= dict.fromkeys(("final", "settling_time", "decay_rate"))
    share, part = min(
        (known_at_end / (outline.ticks - final_from), "last tenth"), (known / outline.ticks, "run")
    )
    if share < _ENOUGH and not summary["missing"]:
        summary["doubts"].append(
            f"the agents are heard together for only {share:.0%} of the {part}"
        )
    if learnt is not None:
        summary["learnt"] = dict(zip(outline.agents, learnt, strict=True))
    floor = max(1e-9, 1e-6 * (summary["sync_error"]["max"] or 0))
    summary["unrejected"], oscillation = tail.findings(floor)
    if robots:
        summary["robots"] = robots.figures() | {"oscillation": oscillation}
        if outline.contacts is not None:
            summary["robots"]["contacts"] = outline.contacts
    if joints:
        summary["joints"] = joints.figures(outline.channels, outline.units)
    settings = flattened(outline.settings)
    if is_diverging(peaks_by_tenth(errors["sync_error"].values)):
        summary["doubts"].append("the sync error grows exponentially, so the loop is unstable")
    if robots:
        summary["doubts"] += doubts_about_bodies(robots, summary, settings, outline.period)
    if outline.is_whole:
        summary["doubts"] += doubts_about_the_route(summary, settings, last_reference)
    summary["warnings"] = summary["warnings"] + summary["doubts"]
    return Result(
        outline.name,
        outline.agents,
        outline.channels,
        summary,
        series["time"],
        outputs,
        series.pop("sync_error"),
        np.broadcast_to(outline.offsets, outputs.shape) if shapes is None else shapes,
        series.get("average", series.get("reference")),
        errors,
        robots.history() if robots else None,
        outline.scenery,
        outline.settings,
        series,
    )
