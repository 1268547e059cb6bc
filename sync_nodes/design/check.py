"""Will this scenario synchronize? The theorem's conditions, and what it leaves out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sync_nodes.design.averaging import given_numerator, largest_epsilon
from sync_nodes.design.completion import complete
from sync_nodes.design.coverage import check_demands
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.passivity import gamma_of
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.stability import check_loop
from sync_nodes.design.topology import disconnection
from sync_nodes.errors import SettingsError
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario, ScenarioLike, as_scenario


def check(scenario: ScenarioLike, *, margin: bool = True) -> Report:
    """Say whether a scenario is guaranteed to synchronize, is not, or cannot work.

    `margin=False` skips the search for the delay margin, which is the slow part.

    >>> check(load("goodwin_zero_sum")).verdict
    'guaranteed'
    """
    scenario = complete(as_scenario(scenario))
    report = Report(chosen=scenario.choices)
    report.figures = dict.fromkeys(("mu2", "gamma", "decay_rate", "settling_time", "delay_margin"))
    if apart := disconnection(scenario):
        report.add("graph", CANNOT_WORK, f"The {apart}", "Add an edge between the parts")
        return report
    if scenario.settings.network.loss == 1:
        report.add(
            "graph",
            CANNOT_WORK,
            "The fleet is disconnected: every message is lost",
            "Lower network.loss",
        )
        return report
    report.add("graph", GUARANTEED, "The graph is connected")
    if (stopped := expansion.down_at_end(scenario)) and (apart := disconnection(scenario, stopped)):
        report.add("events", NOT_GUARANTEED, f"After the events, the {apart}")
    fleet = FleetModel(scenario)
    _check_internal_model(fleet, report)
    proven = False
    if scenario.settings.controller.law == "node":
        proven = check_loop(fleet, report, margin=margin)
    _check_theorem(fleet, report, proven)
    _check_beyond_theorem(fleet, report, proven)
    if scenario.settings.plant.type == "average":
        _check_filter(scenario, report)
    check_demands(fleet, report)
    return report


def warnings_for(scenario: Scenario, *, refuse: bool) -> list[str]:
    """Return what a user should hear before a run; with `refuse`, raise if it cannot work."""
    report = check(scenario, margin=False)
    errors = [str(finding) for finding in report.with_verdict(CANNOT_WORK)]
    if errors and refuse:
        raise SettingsError(
            f"{scenario.name} cannot work. {' '.join(errors)} To run it anyway, use --force "
            "(force:=true with ros2 launch)."
        )
    lines = [f"chose {key}: {value}" for key, value in report.chosen.items()]
    notable = [each for each in report.findings if each.verdict != GUARANTEED or each.advice]
    return lines + [f"warning: {finding}" for finding in notable]


def _check_internal_model(fleet: FleetModel, report: Report) -> None:
    scenario, design = fleet.scenario, fleet.design
    if not (design.internal or scenario.settings.controller.adaptive) or not scenario.model.size:
        return
    fastest, limit = scenario.model.omega.max(initial=0), math.pi * design.rate
    if fastest >= limit:
        message = f"{fastest:g} rad/s is not below the Nyquist limit of {limit:.4g} rad/s"
        advice = (
            f"Raise the rate to {math.ceil(5 * fastest / math.pi)} Hz, or take it out of reject"
        )
        report.add("nyquist", CANNOT_WORK, message, advice)
    elif fastest:
        report.add(
            "nyquist", GUARANTEED, f"Every frequency is below the Nyquist limit, {limit:.4g} rad/s"
        )
    own = [(name, agent.B) for name, agent in scenario.settings.agents.items() if agent.B]
    for name, b in [("the controller", design.b), *own]:
        if not scenario.model.gain(np.array(b)).all():
            message = f"The internal model of {name} is not observable"
            report.add(
                "observability",
                NOT_GUARANTEED,
                message,
                "Give B a nonzero entry for each frequency",
            )
            return
    report.add("observability", GUARANTEED, "The internal model is observable")


def _check_theorem(fleet: FleetModel, report: Report, proven: bool) -> None:
    scenario = fleet.scenario
    weakest = min(fleet.spectra[graph].min(initial=math.inf) for graph in scenario.graphs)
    gamma = report.figures["gamma"] = gamma_of(scenario.plant)
    if math.isinf(weakest):
        report.add("theorem", GUARANTEED, "A lone agent always agrees with itself")
        return
    mu2 = report.figures["mu2"] = float(fleet.design.proportional * weakest)
    if gamma is None:
        message = f"μ₂ = {mu2:.4g}, but the plant has no known γ, so the theorem does not apply"
        advice = "Set the plant's gamma if you know it"
        if scenario.plant.is_linear:
            advice = (
                "The input must act directly on the output's rate: add velocity to a position "
                "output"
            )
    elif gamma + mu2 > 0:
        report.add(
            "theorem", GUARANTEED, f"γ + μ₂ = {gamma:.4g} + {mu2:.4g} > 0, as the theorem asks"
        )
        return
    else:
        message = f"γ + μ₂ = {gamma:.4g} + {mu2:.4g} is not positive, so the theorem does not apply"
        advice = f"Raise controller.proportional above {-gamma / weakest + 0:.3g}, or add edges"
    if proven:
        report.add("theorem", GUARANTEED, f"{message}; the loop's eigenvalues decide instead")
    else:
        report.add("theorem", NOT_GUARANTEED, message, advice)


def _check_beyond_theorem(fleet: FleetModel, report: Report, proven: bool) -> None:
    settings, design = fleet.scenario.settings, fleet.design
    if adaptive := settings.controller.adaptive:
        report.add("adaptive", NOT_GUARANTEED, "The paper gives no proof for adaptive weights")
        p, n = (
            adaptive.cap if rate else gain
            for rate, gain in (
                (adaptive.alpha, design.proportional),
                (adaptive.beta, design.internal),
            )
        )
        if (fleet.modal_growth(replace(design, proportional=p, internal=n), few=True) or 0) > 0:
            advice = "Lower the cap, or omit it to have one chosen"
            report.add(
                "adaptive",
                NOT_GUARANTEED,
                "The loop is unstable with all weights at the cap",
                advice,
            )
    if not proven and any(agent.leader for agent in settings.agents.values()):
        report.add("leader", NOT_GUARANTEED, "The paper shows the leader variant without a proof")
    if not proven and fleet.scenario.pinned.any() and not design.plant.is_linear:
        report.add("reference", NOT_GUARANTEED, "The theorem does not cover a reference")
    if settings.network.loss or settings.network.jitter:
        steady = fleet.is_stable(replace(design, delay=fleet.rare_delay))
        report.add(
            "network",
            NOT_GUARANTEED,
            f"Loss and jitter are judged as a fixed delay, which is no proof. The loop is "
            f"{'' if steady else 'not shown to be '}stable at {fleet.rare_delay:.3g} s, the age "
            "that a link passes 1% of the time",
        )
    elif settings.network.delay and not proven:
        report.add("network", NOT_GUARANTEED, "The theorem does not cover delay")


def _check_filter(scenario: Scenario, report: Report) -> None:
    plant = scenario.settings.plant
    numerator = given_numerator(plant)
    bound = math.inf if numerator is None else largest_epsilon(scenario.model, numerator)
    report.figures["largest_epsilon"] = None if math.isinf(bound) else bound
    claim = "every ε" if math.isinf(bound) else f"ε < {bound:.4g}"
    message = f"h(s) is strictly positive real for {claim}, and ε = {plant.epsilon:g}"
    if plant.epsilon < bound:
        report.add("filter", GUARANTEED, message)
    else:
        report.add(
            "filter",
            NOT_GUARANTEED,
            message,
            "Lower plant.epsilon" if bound else "Make the zeros negative",
        )
