"""The part of `check` that looks at the sampled loop, and says what would steady it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from sync_nodes.design.alternatives import better_controllers, described
from sync_nodes.design.averaging import larger_epsilons
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.loop import MARGINAL
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.robots import calm_growth, later, might_be_stable
from sync_nodes.design.speed import check_speed
from sync_nodes.design.variant import Design
from sync_nodes.samples import SETTLED

_RATES = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_USUAL_LATENCY = 0.15  # seconds, of a pose
_LONGEST_SEARCH = 128  # ticks of delay


def check_loop(fleet: FleetModel, report: Report, *, margin: bool) -> bool:
    """Add findings on stability at this rate and delay. Return whether they prove convergence."""
    design = fleet.design
    where = f"at {design.rate:g} Hz" + (
        f" with links {design.delay:.3g} s late" if design.delay else ""
    )
    growth, common = fleet.growth(design), fleet.common_growth(design)
    is_cautious = bool(design.delay and fleet.scenario.pinned.any())
    prompt = fleet.growth_with_prompt_reference() if is_cautious else None
    if prompt is not None and (growth is None or max(growth, prompt) > MARGINAL):
        growth, is_cautious = prompt, False
    exact = growth is not None
    if growth is None:
        growth = fleet.modal_growth(design, few=True)
    if growth is None:
        reason = "it is too large" if design.plant.is_linear else "the plant has no linear model"
        message = f"The theorem ignores sampling, and the loop {where} is not analysed: {reason}"
        report.add("loop", NOT_GUARANTEED, message, "Try it in simulation, or at low gain")
        return False
    if max(growth, common) > MARGINAL:
        if design.robots:
            kind = "joints" if fleet.scenario.settings.has_joints else "robots"
            where += f", for {kind} with {max(loop.lag for loop in design.robots):.3g} s of lag"
        # Under loss or jitter the typical delay is only an estimate; the least one is certain.
        least = replace(design, delay=fleet.scenario.settings.network.delay)
        sure = exact and (not fleet.is_stable(least) or growth > 0.01 / max(design.delay, 0.1))
        sure = sure and not might_be_stable(fleet)
        sure = sure and not (is_cautious and fleet.is_stable(replace(design, delay=0.0)))
        message = f"The loop is unstable {where}: it grows at {max(growth, common):.3g} /s"
        verdict = CANNOT_WORK if sure or common > MARGINAL else NOT_GUARANTEED
        report.add("loop", verdict, message, *_remedies(fleet, search=margin))
        return False
    if not exact:
        message = "The fleet is uneven, and too large to analyse whole; an even one would be stable"
        report.add("loop", NOT_GUARANTEED, message, "Simulate it first")
        return False

    message = f"The sampled loop is stable {where}"
    if margin:
        seconds, reached = _delay_margin(fleet)
        report.figures["delay_margin"] = seconds
        message += f", and with {'' if reached else 'at least '}{seconds:.3g} s more delay"
        message += " in links, commands or poses" if design.robots else ""
    converges = design.plant.is_linear and growth < -1e-10
    if converges:
        report.figures.update(decay_rate=-growth, settling_time=math.log(SETTLED) / growth)
        message += f"; its slowest mode settles in {math.log(SETTLED) / growth:.3g} s"
    report.add("loop", GUARANTEED, message)
    is_coupled = len(fleet.scenario.agents) > 1 or fleet.scenario.pinned.any()
    if is_coupled and (design.plant.is_linear or growth < -1e-10):
        check_speed(fleet, report, growth, search=margin)
    return converges


def _delay_margin(fleet: FleetModel) -> tuple[float, bool]:
    """Return the further delay that the loop survives, and whether that is its limit."""
    design = fleet.design
    bar = calm_growth(fleet) if design.robots else MARGINAL
    topics = fleet.scenario.settings.plant.topics()

    def survives(ticks: int) -> bool | None:
        seconds = ticks / design.rate
        has_poses = any(loop.has_estimator for loop in design.robots)
        if has_poses and topics and seconds + _USUAL_LATENCY > topics.measurement.timeout:
            return False  # so late a pose is not used
        trials = [replace(design, delay=design.delay + seconds), *later(design, seconds)]
        for trial in trials + [replace(design, untold=seconds)] * fleet.trusts_model:
            if (growth := fleet.growth(trial, few=True)) is None or growth >= bar:
                return None if growth is None else False
        return True

    good, bad = 0, 1
    while (verdict := survives(bad) if bad <= _LONGEST_SEARCH else None) is not False:
        if verdict is None:
            return good / design.rate, False
        good, bad = bad, 2 * bad
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if survives(middle) else (good, middle)
    return good / design.rate, True


def _remedies(fleet: FleetModel, *, search: bool) -> tuple[str, list[dict[str, Any]]]:
    """Try changes one at a time, and name those that are stable with a tick to spare."""
    design, scenario = fleet.design, fleet.scenario

    def first(trials: Iterable[tuple[dict[str, float], Design]]) -> list[dict[str, Any]]:
        for changes, trial in trials:
            spare = replace(trial, delay=trial.delay + 1 / trial.rate)
            if (
                trial.delay * trial.rate < _LONGEST_SEARCH
                and fleet.is_stable(trial)
                and fleet.is_stable(spare)
            ):
                return [changes]
        return []

    faster = [rate for rate in _RATES if rate > design.rate and rate * design.delay < 32]
    found = first(({"rate": rate}, fleet.at_rate(rate)) for rate in faster)
    found += first(larger_epsilons(fleet))
    tuned = [
        (
            {f"controller.{k}": v for k, v in gains.items()},
            replace(design, law=replace(design.law, **gains)),
        )
        for gains in design.law.variations()
    ]
    found += first(sorted(tuned, key=lambda trial: fleet.modal_growth(trial[1], few=True) or 0.0))
    ways = (
        " with ".join(f"{k.rpartition('.')[2]}: {v:g}" for k, v in each.items()) for each in found
    )
    advice = [f"It is stable with {', or with '.join(ways)}"] * bool(found)
    # Values that were chosen would be chosen anew, and so not be the ones that were tried.
    found = (
        [scenario.choices | {"controller.gains": None} | each for each in found]
        if scenario.choices
        else found
    )
    if others := better_controllers(fleet, math.inf) if search else []:
        advice.append(described(others))
    if advice:
        return ". ".join(advice), found + [each.changes for each in others]
    if fleet.common_growth(design) > MARGINAL:
        return (
            "Coupling cannot steady what all agents do together: stabilize the plant, or pin a "
            "reference",
            [],
        )
    return "No simple change was found to steady it; it may need less delay, or another plant", []
