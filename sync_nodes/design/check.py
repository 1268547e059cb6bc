"""Will this scenario synchronize? The theorem's conditions, and what it leaves out."""

from __future__ import annotations

import math
from dataclasses import replace

from sync_nodes.design.averaging import check_filter
from sync_nodes.design.completion import complete
from sync_nodes.design.coverage import check_demands
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.robots import check_robots
from sync_nodes.design.stability import check_loop
from sync_nodes.design.theorem import check_theorem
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
    _check_nyquist(fleet, report)
    proven = False
    if not scenario.settings.controller.OFFLINE_ONLY:
        proven = check_loop(fleet, report, margin=margin)
    check_theorem(fleet, report, proven)
    _check_beyond_theorem(fleet, report, proven)
    check_filter(scenario, report)
    check_demands(fleet, report)
    check_robots(fleet, report, proven)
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


def _check_nyquist(fleet: FleetModel, report: Report) -> None:
    scenario, design = fleet.scenario, fleet.design
    if not design.law.cancels or not scenario.model.size:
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


def _check_beyond_theorem(fleet: FleetModel, report: Report, proven: bool) -> None:
    settings, design = fleet.scenario.settings, fleet.design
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
