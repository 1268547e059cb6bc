"""The part of `check` that simulates plants which are only equations, and tries other gains."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.analysis.metrics import TINY, distances, is_diverging, largest, peaks_by_tenth
from sync_nodes.control import Array
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.errors import DivergedError, SettingsError
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.fleet import Fleet

_WITHOUT_AN_END = 120.0  # s
_MOST_TICKS, _MOST_VALUES = 30_000, 10_000_000  # either takes a few seconds
_SETTLED = 0.05  # of the error's peak
_RISING = 1.05  # from each of the last tenths to the next


class Trial(NamedTuple):
    """A run's error, from the mean or else from the reference: its peak in each tenth."""

    peaks: Array
    escaped: str = ""  # how the outputs left the range of numbers, if they did

    @property
    def diverges(self) -> bool:
        return bool(self.escaped) or is_diverging(self.peaks)

    @property
    def settles(self) -> bool:
        if self.escaped or (last := self.peaks[-4:])[-1] <= TINY:
            return not self.escaped
        return bool(
            last[-1] <= _SETTLED * self.peaks.max() and (last[1:] < _RISING * last[:-1]).any()
        )


def rehearse_plants(
    scenario: Scenario, report: Report, progress: Callable[[float], None] | None
) -> None:
    """Simulate a complete scenario if it has a model, and add what that shows."""
    settings = scenario.settings
    ticks = max(min(_MOST_TICKS, _MOST_VALUES // scenario.offsets.size), 10)
    seconds = min(settings.duration or _WITHOUT_AN_END, ticks / settings.rate)
    try:
        trial = _try(scenario := scenario.replace({"duration": seconds}), progress)
    except SettingsError:  # it has no model, or takes its input from a topic
        return
    run = f"a rehearsal of {seconds:g} s with seed {settings.seed}"
    if trial.diverges:
        message = f"In {run}, {trial.escaped or f'the error grew to {trial.peaks[-1]:.3g}'}"
        report.add("rehearsal", CANNOT_WORK, message, *_remedy(scenario))
        return
    message = (
        f"In {run}, the error ended at {trial.peaks[-1]:.3g}; its peak was {max(trial.peaks):.3g}"
    )
    if trial.settles:
        _in_place_of_an_analysis(scenario, report)
        report.add("rehearsal", GUARANTEED, message)
    elif scenario.has_unequal_plants or scenario.plant.sampled(1 / settings.rate) is None:
        report.add("rehearsal", NOT_GUARANTEED, message, *_remedy(scenario))
    else:  # the findings on the loop say why
        report.add("rehearsal", report.verdict, message)


def _try(scenario: Scenario, progress: Callable[[float], None] | None = None) -> Trial:
    fleet, errors = Fleet(scenario), []
    try:
        for block in fleet.run():
            offsets = scenario.offsets if block.offsets is None else block.offsets
            errors.append(largest(distances(block.outputs - offsets, block.reference)))
            if progress:
                progress(block.time.item(-1) * scenario.settings.rate / max(fleet.steps, 1))
    except DivergedError as error:
        return Trial(np.array([np.inf]), str(error).partition(";")[0])
    return Trial(peaks_by_tenth(np.concatenate(errors)))


def _remedy(scenario: Scenario) -> tuple[str, list[dict[str, Any]]]:
    """Simulate other gains, one at a time before several, and name the first that settles."""
    law = scenario.settings.controller.with_defaults()
    tried = sorted(
        law.variations(), key=lambda gains: sum(v != getattr(law, k) for k, v in gains.items())
    )
    for gains in tried:
        changes = {f"controller.{name}": value for name, value in gains.items()}
        if (trial := _try(scenario.replace(changes))).settles:
            words = " and ".join(f"{name}: {value:g}" for name, value in gains.items())
            return f"With {words}, which was tried, the error ends at {trial.peaks[-1]:.3g}", [
                changes
            ]
    return (
        f"None of {len(tried)} other gains made it settle. It may need more time, a higher rate, "
        "or other frequencies in reject; a stiff plant of your own needs a smaller max_step",
        [],
    )


def _in_place_of_an_analysis(scenario: Scenario, report: Report) -> None:
    """The theorem leaves out only the sampling, and the rehearsal has now tried that."""
    has_theorem = any(each.topic == "theorem" for each in report.findings)
    if scenario.plant.sampled(1 / scenario.settings.rate) is not None:
        return
    for k, finding in enumerate(report.findings):
        if finding.topic == "loop":
            message = "The plant has no linear model, so its sampled loop is only rehearsed"
            verdict = GUARANTEED if has_theorem else NOT_GUARANTEED
            report.findings[k] = replace(finding, verdict=verdict, message=message, advice="")
