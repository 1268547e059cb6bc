"""Will this scenario synchronize? The theorem's conditions, and what it leaves out."""

from __future__ import annotations

import math
from dataclasses import replace

from sync_nodes.control.rounding import rounded
from sync_nodes.design.averaging import check_filter
from sync_nodes.design.completion import complete
from sync_nodes.design.coverage import check_demands
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import CANNOT_WORK, GUARANTEED, IDLE_KEYS, NOT_GUARANTEED, Report
from sync_nodes.design.robots import check_robots
from sync_nodes.design.stability import check_loop
from sync_nodes.design.theorem import check_theorem
from sync_nodes.design.topology import connecting_radius, disconnection
from sync_nodes.errors import SettingsError
from sync_nodes.scenario import expansion
from sync_nodes.scenario.idle_keys import idle_keys
from sync_nodes.scenario.robot_model import describe_model
from sync_nodes.scenario.scenario import Scenario, ScenarioLike, as_scenario


def check(scenario: ScenarioLike, *, margin: bool = True) -> Report:
    """Say whether a scenario is guaranteed to synchronize, is not, or cannot work.

    `margin=False` skips the slow searches: for the delay margin, and for quicker gains.

    >>> check(load("goodwin_zero_sum")).verdict
    'guaranteed'
    """
    scenario = complete(as_scenario(scenario))
    report = Report(chosen=scenario.choices)
    report.figures = dict.fromkeys(("mu2", "gamma", "decay_rate", "settling_time", "delay_margin"))
    if model := describe_model(scenario.settings):
        report.add("model", GUARANTEED, f"The robots' model is {model}")
    for text in idle_keys(scenario.settings):
        report.add(IDLE_KEYS, GUARANTEED, text, "Remove it, or expect nothing of it")
    if apart := disconnection(scenario):
        report.add("graph", CANNOT_WORK, f"The {apart}", "Add an edge that joins them to the rest")
        return report
    if scenario.settings.network.loss == 1:
        report.add(
            "graph",
            CANNOT_WORK,
            "The fleet is disconnected: every message is lost",
            "Lower network.loss",
        )
        return report
    _check_links(scenario, report)
    if (stopped := expansion.down_at_end(scenario)) and (apart := disconnection(scenario, stopped)):
        report.add("events", NOT_GUARANTEED, f"After the events, the {apart}")
    fleet = FleetModel(scenario)
    _check_nyquist(fleet, report)
    proven = not scenario.has_unequal_plants and check_loop(fleet, report, margin=margin)
    if report.verdict != GUARANTEED:
        _check_given_bandwidth(fleet, report)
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


def _check_links(scenario: Scenario, report: Report) -> None:
    """Add the finding on a graph that is not disconnected as it stands."""
    graph = scenario.graphs[0]
    if graph.radius is None:
        is_one_way = any(each.is_one_way for each in scenario.graphs)
        report.add(
            "graph",
            GUARANTEED,
            "A root reaches every agent" if is_one_way else "The graph is connected",
        )
        return
    moments = {
        "In formation": scenario.offsets,
        "At the start": expansion.initial_outputs(scenario),
    }
    for when, points in moments.items():
        if graph.within_range(points).components().any():
            radius = rounded(1.06 * connecting_radius(points), 2)
            message = f"{when}, some agents are out of range of all the others"
            report.add("graph", NOT_GUARANTEED, message, f"A radius of {radius:g} joins them")
            return
    message = "All are in range at the start and in formation, but links may break on the way"
    report.add("graph", NOT_GUARANTEED, message, "Simulate it")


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


def _check_given_bandwidth(fleet: FleetModel, report: Report) -> None:
    """Say so if a good gain would have been found, had the user left out the bandwidth."""
    scenario, keys = fleet.scenario, ("controller.proportional", "controller.bandwidth")
    is_given = keys[0] in scenario.choices and keys[1] not in scenario.choices
    if not (is_given and fleet.design.law.IS_LOCAL and -math.inf < fleet.merit(fleet.design) <= 0):
        return
    free = FleetModel(complete(scenario.replace(dict.fromkeys(keys))))
    if free.merit(free.design) > 0:
        message = "With this controller.bandwidth, no gain was found that leaves a margin for delay"
        report.add("speed", NOT_GUARANTEED, message, "Lower the bandwidth, or leave it out")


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
