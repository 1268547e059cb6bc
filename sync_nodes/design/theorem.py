"""The part of `check` that holds the paper's law against the paper's theorem."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report


def check_theorem(fleet: FleetModel, report: Report, proven: bool) -> None:
    """Add the findings on the theorem. `proven`: the loop's eigenvalues show convergence."""
    law = fleet.design.law
    if fleet.scenario.has_unequal_plants:
        message = (
            "The agents' plants differ, so the theorem does not apply, nor does the linear model"
        )
        report.add("theorem", NOT_GUARANTEED, message, "An error may remain; simulate it")
        return
    if not isinstance(law, PaperSettings):
        return
    if law.cancels and law.b:
        _check_observable(fleet, law, report)
    _check_passivity(fleet, law, report, proven)
    _check_variants(fleet, law, report, proven)


def _check_observable(fleet: FleetModel, law: PaperSettings, report: Report) -> None:
    scenario = fleet.scenario
    own = [(name, agent.B) for name, agent in scenario.settings.agents.items() if agent.B]
    for name, b in [("the controller", law.b), *own]:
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


def _check_passivity(fleet: FleetModel, law: PaperSettings, report: Report, proven: bool) -> None:
    scenario = fleet.scenario
    weakest = min(fleet.spectra[graph].min(initial=math.inf) for graph in scenario.graphs)
    gamma = report.figures["gamma"] = scenario.plant.passivity_index()
    if math.isinf(weakest):
        report.add("theorem", GUARANTEED, "A lone agent always agrees with itself")
        return
    mu2 = report.figures["mu2"] = float(law.p * weakest)
    if gamma is None:
        message = f"μ₂ = {mu2:.4g}, but the plant has no known γ, so the theorem does not apply"
        advice = "Set the plant's gamma if you know it"
        if scenario.plant.is_linear:
            advice = (
                "The input must act directly on the output's rate: add velocity to a position "
                "output, or use controller.law: observer"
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


def _check_variants(fleet: FleetModel, law: PaperSettings, report: Report, proven: bool) -> None:
    if law.adaptive and law.adaptive.cap:
        report.add("adaptive", NOT_GUARANTEED, "The paper gives no proof for adaptive weights")
        grown = replace(fleet.design, law=law.at_cap(law.adaptive.cap))
        if (fleet.modal_growth(grown, few=True) or 0) > 0:
            message = "The loop is unstable with all weights at the cap"
            advice = "Lower the cap, or omit it to have one chosen"
            report.add("adaptive", NOT_GUARANTEED, message, advice)
    if not proven and any(agent.leader for agent in fleet.scenario.settings.agents.values()):
        report.add("leader", NOT_GUARANTEED, "The paper shows the leader variant without a proof")
