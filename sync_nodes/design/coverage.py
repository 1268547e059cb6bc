"""The parts of `check` that ask whether the controller is a match for what it will meet."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.agent.vehicle.motion_rules import MOST_WIND
from sync_nodes.control.frequencies import LOWEST, highest_frequency
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.signals import Signal
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario


def check_demands(fleet: FleetModel, report: Report) -> None:
    """Add the findings on signals, on what is rejected, and on limits."""
    disturbances = list(expansion.disturbances(fleet.scenario).values())
    _check_signals(fleet.scenario, disturbances, report)
    _check_coverage(fleet, disturbances, report)
    _check_limits(fleet.scenario, disturbances, report)


def _check_signals(scenario: Scenario, disturbances: list[Signal], report: Report) -> None:
    """Point out signals that will not do what they seem to."""
    settings, agents = scenario.settings, scenario.settings.agents

    def warn(message: str, advice: str) -> None:
        report.add("signals", NOT_GUARANTEED, message, advice)

    disturbed = any(map(_is_active, disturbances))
    if disturbed and scenario.settings.is_external and not settings.disturb_external:
        warn(
            "The disturbances are simulated, but a live run spares the external plants",
            "Set disturb_external: true to apply them",
        )
    if settings.disturbance and all(agent.disturbance for agent in agents.values()):
        warn("The fleet's disturbance reaches no agent, since each has its own", "Remove it")
    if scenario.plant.averages_inputs:
        if disturbed:
            warn("Disturbances are averaged along with the inputs", "Remove them")
        if without := [name for name, agent in agents.items() if not agent.input]:
            warn(f"{without[0]} has no input, and counts as 0 in the average", "Give it one")


def _check_coverage(fleet: FleetModel, disturbances: list[Signal], report: Report) -> None:
    """Name the disturbances, inputs and targets that the internal model is no match for."""
    scenario, settings = fleet.scenario, fleet.scenario.settings
    reference, averaging = settings.reference, scenario.plant.averages_inputs
    signals = list(disturbances)
    if averaging:
        signals += expansion.inputs(scenario).values()
    # The same disturbance on every agent parts none of them, unless they follow something.
    harmless = not (averaging or reference) and all(each == signals[0] for each in signals)
    constant = not harmless and any(any(each.constant) or any(each.step_size) for each in signals)
    omega = [] if harmless else sorted({w for each in signals for w in _frequencies(each)})
    before = len(report.findings)

    def warn(message: str, advice: str = "") -> None:
        report.add("disturbances", NOT_GUARANTEED, f"{message}, so an error remains", advice)

    moving = bool(reference and any(reference.velocity) and not reference.feedforward)
    moving &= not settings.shares(reference)
    displaced = bool(np.ptp(scenario.offsets, axis=0).any())
    if reference:
        displaced |= bool(any(reference.position) or reference.topic or scenario.offsets.any())
    if settings.controller.IS_LOCAL:  # it holds any output by itself, but has no integral action
        if moving:
            warn(
                "Agents that are not told the velocity trail the reference",
                "Set reference.share to true",
            )
    elif scenario.plant.rests_anywhere():
        constant |= moving
    elif not scenario.plant.is_linear:
        if displaced or moving:
            report.add(
                "disturbances",
                NOT_GUARANTEED,
                "The theorem does not cover offsets or a reference for a nonlinear plant",
            )
    else:  # holding this plant in place takes a constant input, and moving it a growing one
        constant |= displaced
        if displaced and not _can_hold_still(scenario):
            warn("No input can hold this plant's output at an offset or a reference")
        if moving:
            warn("This plant is no integrator and cannot follow a moving reference")
    if scenario.plant.output_noise or any(any(each.noise) for each in signals):
        warn("Noise cannot be cancelled")
    if not harmless and any(any(each.drift) for each in signals):
        warn("A frequency that drifts is never quite cancelled")
    if not (constant or omega):
        pass
    elif not settings.controller.cancels:
        warn(
            "With internal: 0 nothing cancels what pushes the agents apart",
            "Set controller.internal above 0",
        )
    else:
        if constant and not scenario.model.constant:
            warn("Constants are not rejected", "Set controller.reject.constant to true")
        known = scenario.model.omega.tolist()
        unknown = [w for w in omega if not any(math.isclose(w, k) for k in known)]
        if unknown and settings.controller.reject.learn:
            _check_learning(fleet, signals, unknown, report)
        elif unknown:
            shown = ", ".join(f"{w:g}" for w in unknown[:8])
            advice = f"Add {shown} to controller.reject.omega"
            advice += ", or set controller.reject.learn" * settings.controller.IS_LOCAL
            warn(f"reject does not cover {shown} rad/s", advice)
    if len(report.findings) == before:
        report.add("disturbances", GUARANTEED, "No disturbance is left uncovered")


def _can_hold_still(scenario: Scenario) -> bool:
    period = 1 / scenario.settings.rate
    sampled = scenario.plant.sampled(period)
    return sampled is None or not LinearModel(*sampled, period).has_zero_at(0.0)


def _check_learning(
    fleet: FleetModel, signals: list[Signal], unknown: list[float], report: Report
) -> None:
    """Say whether the agents can be expected to find the frequencies that they are not told."""
    model, most = fleet.believed(fleet.design), fleet.design.law.reject.learn
    assert model is not None
    highest = highest_frequency(model)
    needed = max(len(set(_frequencies(s)) & set(unknown)) for s in signals)
    if needed > most:
        message = (
            f"An agent meets {needed} unknown frequencies and learns {most}, so an error remains"
        )
        advice = f"Set controller.reject.learn to {needed}"
    elif beyond := [w for w in unknown if not LOWEST <= w <= highest]:
        message = (
            f"{beyond[0]:g} rad/s cannot be learnt; only {LOWEST:g} to {highest:.3g} rad/s can"
        )
        advice = "Add it to controller.reject.omega"
    else:
        message = (
            "The agents should learn their frequencies within 30 s; that is measured, not proved"
        )
        advice = ""
    report.add("disturbances", NOT_GUARANTEED, message, advice)


def _check_limits(scenario: Scenario, disturbances: list[Signal], report: Report) -> None:
    """Compare the input's limit with the work asked of it."""
    settings, plant = scenario.settings, scenario.plant
    speed = float(np.linalg.norm(settings.reference.velocity)) if settings.reference else 0.0
    if (limit := plant.steady_input_limit()) is not None:
        need = speed + max(_peak(each, len(scenario.channels)) for each in disturbances)
        usable = limit * MOST_WIND if settings.uses_full_model and need > speed else limit
        if need > usable:
            message = (
                f"Reference and disturbance may need an input of {need:.3g}; the limit is "
                f"{limit:.3g}"
            ) + (f", and a robot holds out up to {usable:.3g}" if usable < limit else "")
            report.add("limits", NOT_GUARANTEED, message, "Slow the reference, or raise the limit")
        elif plant.is_linear and not plant.input_is_velocity:
            message = "What this plant does while its input is at max_input is not analysed"
            report.add("limits", NOT_GUARANTEED, message, "Simulate it")


def _is_active(signal: Signal) -> bool:
    """Say whether a signal is ever other than zero."""
    return any(signal.constant + signal.amplitude + signal.step_size + signal.noise)


def _frequencies(signal: Signal) -> list[float]:
    width = len(signal.amplitude) // max(len(signal.omega), 1)
    return [
        w for k, w in enumerate(signal.omega) if any(signal.amplitude[k * width : (k + 1) * width])
    ]


def _peak(signal: Signal, channels: int) -> float:
    terms = np.abs(signal.constant + signal.amplitude + signal.step_size).reshape(-1, channels)
    return float(np.linalg.norm(terms.sum(axis=0)))
