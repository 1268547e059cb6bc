"""The part of `check` that looks at the sampled loop, and says what would steady it."""

from __future__ import annotations

import math
from dataclasses import replace

from sync_nodes.design.averaging import larger_epsilons
from sync_nodes.design.fleet_model import Design, FleetModel
from sync_nodes.design.loop import MARGINAL
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.robots import calm_growth, later, might_be_stable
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
            where += f", for robots with {max(loop.lag for loop in design.robots):.3g} s of lag"
        # Under loss or jitter the typical delay is only an estimate; the least one is certain.
        least = replace(design, delay=fleet.scenario.settings.network.delay)
        sure = exact and (not fleet.is_stable(least) or growth > 0.01 / max(design.delay, 0.1))
        sure = sure and not might_be_stable(fleet)
        message = f"The loop is unstable {where}: it grows at {max(growth, common):.3g} /s"
        verdict = CANNOT_WORK if sure or common > MARGINAL else NOT_GUARANTEED
        report.add("loop", verdict, message, _remedies(fleet))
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
    advice = ""
    if converges:
        if math.log(SETTLED) / growth > 5 * (fleet.scenario.settings.duration or math.inf):
            advice = (
                "That is far longer than the run: try gains: auto, more edges or more pinned agents"
            )
        report.figures.update(decay_rate=-growth, settling_time=math.log(SETTLED) / growth)
        message += f"; its slowest mode settles in {math.log(SETTLED) / growth:.3g} s"
    elif design.plant.is_linear and len(fleet.scenario.agents) > 1:
        remedy = "Try gains: auto, or a better connected graph"
        report.add("loop", NOT_GUARANTEED, "Some disagreement decays too slowly to measure", remedy)
    report.add("loop", GUARANTEED, message, advice)
    return converges


def _delay_margin(fleet: FleetModel) -> tuple[float, bool]:
    """Return the further delay that the loop survives, and whether that is its limit."""
    design = fleet.design

    bar = calm_growth(fleet) if design.robots else MARGINAL
    topics = fleet.scenario.settings.plant.topics()

    def survives(ticks: int) -> bool | None:
        seconds = ticks / design.rate
        if design.robots and topics and seconds + _USUAL_LATENCY > topics.measurement.timeout:
            return False  # so late a pose is not used
        for trial in (replace(design, delay=design.delay + seconds), *later(design, seconds)):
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


def _remedies(fleet: FleetModel) -> str:
    """Try changes one at a time, and name those that are stable with a tick to spare."""
    design, scenario = fleet.design, fleet.scenario

    def first(trials: dict[str, Design]) -> list[str]:
        for words, trial in trials.items():
            spare = replace(trial, delay=trial.delay + 1 / trial.rate)
            if (
                trial.delay * trial.rate < _LONGEST_SEARCH
                and fleet.is_stable(trial)
                and fleet.is_stable(spare)
            ):
                return [words]
        return []

    faster = [rate for rate in _RATES if rate > design.rate and rate * design.delay < 32]
    found = first({f"rate: {rate}": replace(design, rate=rate) for rate in faster})
    found += first(larger_epsilons(fleet))
    found += first({words: replace(design, law=law) for words, law in design.law.variations()})
    if found:
        return f"It is stable with {', or with '.join(found)}"
    if fleet.common_growth(design) > MARGINAL and not scenario.pinned.any():
        return (
            "Coupling cannot steady what all agents do together: stabilize the plant, or pin a "
            "reference"
        )
    return "Try gains: auto, a higher rate or less delay"
