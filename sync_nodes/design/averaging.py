"""Choosing the averaging filter h(s) = n(s) / (ε d(s) + n(s))."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.control.rounding import rounded
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.variant import Design
from sync_nodes.plants.average import Average, AverageSettings, denominator
from sync_nodes.scenario.scenario import Scenario


def largest_epsilon(model: InternalModel, numerator: Array) -> float:
    """Return the bound on ε below which h is strictly positive real.

    1/h = 1 + ε d/n, so the bound is 1 / sup(−Re d(jω)/n(jω)), provided that n is stable.

    >>> round(largest_epsilon(InternalModel(True, [2.0]), np.poly([-0.4, -0.4])), 6)
    1.25
    """
    zeros = np.roots(numerator)
    if numerator[0] <= 0 or (zeros.real >= 0).any():
        return 0.0
    corners = np.r_[np.abs(zeros), model.omega, 1.0]
    s = 1j * np.geomspace(corners.min() * 1e-3, corners.max() * 1e4, 20_000)
    worst = np.max(-(np.polyval(denominator(model), s) / np.polyval(numerator, s)).real)
    return float(1 / worst) if worst > 0 else math.inf


def choose_filter(fleet: FleetModel) -> dict[str, Any]:
    """Return the n(s) and ε, as far as they are open, with which the estimates settle soonest."""
    model, settings = fleet.scenario.model, fleet.scenario.settings.plant
    assert isinstance(settings, AverageSettings)
    given = settings.given_numerator()
    choices = []
    for numerator in [given] if given is not None else _numerators(model):
        bound = largest_epsilon(model, numerator)
        largest = min(0.9 * bound, 10.0) or 1.0
        grid = [rounded(epsilon) for epsilon in np.geomspace(largest / 100, largest, 10)]
        for epsilon in [settings.epsilon] if settings.epsilon else grid:
            plant = Average(model, numerator.tolist(), epsilon, settings.dimension)
            stable, *merit = _rank(fleet, replace(fleet.design, plant=plant))
            choices.append(((stable, epsilon < bound, *merit), numerator.tolist(), epsilon))
    _, best, epsilon = max(choices)
    changes = {"zeros": ("plant.numerator", best), "epsilon": ("plant.epsilon", epsilon)}
    return dict(change for key, change in changes.items() if key in settings.open_keys(model))


def check_filter(scenario: Scenario, report: Report) -> None:
    """Add the finding on an averaging filter, if the scenario has one."""
    plant = scenario.settings.plant
    if not isinstance(plant, AverageSettings) or not plant.epsilon:
        return
    numerator = plant.given_numerator()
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


def larger_epsilons(fleet: FleetModel) -> list[tuple[dict[str, float], Design]]:
    """Return slower averaging filters to suggest for an unstable loop, each with its key."""
    model, plant = fleet.scenario.model, fleet.scenario.settings.plant
    if not isinstance(plant, AverageSettings) or not plant.epsilon:
        return []
    numerator = plant.given_numerator()
    bound = largest_epsilon(model, np.ones(1) if numerator is None else numerator)
    steps = [rounded(m * 10.0**e) for e in range(-4, 2) for m in (1, 2, 5)]
    return [
        ({"plant.epsilon": e}, replace(fleet.design, plant=replace(plant, epsilon=e).build(model)))
        for e in steps
        if plant.epsilon < e < bound
    ]


def _rank(fleet: FleetModel, design: Design) -> tuple[bool, bool, float]:
    """Prefer a stable filter, then one that keeps the delay margin, then a quick one."""
    common = -fleet.common_growth(design)
    ranks = []
    # Gains that are still to be chosen will be lowered if the filter needs it.
    for scale in (1.0, 0.4, 0.15) if fleet.scenario.settings.controller.gains else (1.0,):
        trial = design
        if isinstance(law := design.law, PaperSettings):
            trial = replace(design, law=replace(law, internal=scale * law.n))
        decay = min(common, -(fleet.modal_growth(trial, few=True) or 0.0))
        ranks.append((decay > 0, decay > 0 and fleet.merit(trial) > 0, decay))
    return max(ranks)


def _numerators(model: InternalModel) -> list[Array]:
    """Candidates for n(s): the paper's repeated real zero, and zeros between the poles of d.

    With several frequencies the first kind needs a tiny ε, and so a very fast loop. The roots of
    d′ interlace those of d; moved into the left half-plane, they allow a far larger one.
    """
    if model.size == 1:
        return [np.ones(1)]
    between = np.roots(np.polyder(denominator(model)))
    shifts = model.omega.min() * np.array([0.07, 0.12, 0.2, 0.35, 0.5, 0.75, 1.0])
    zeros = [base - shift for base in (0 * between, between) for shift in shifts]
    return [np.array([rounded(c, 8) for c in np.real(np.poly(each))]) for each in zeros]
