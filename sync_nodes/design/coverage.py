"""The parts of `check` that ask whether the controller is a match for what it will meet."""

from __future__ import annotations

import math

import numpy as np

from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.plants.robot import Robot
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.spec import Settings


def check_coverage(fleet: FleetModel, report: Report) -> None:
    """Name the disturbances and inputs that the internal model does not cancel."""
    scenario, settings = fleet.scenario, fleet.scenario.settings
    signals = list(expansion.disturbances(scenario).values())
    averaging = settings.plant.type == "average"
    if scenario.is_external and not settings.disturb_external and any(map(is_active, signals)):
        message = "The disturbances are simulated, but a live run spares the external plants"
        report.add(
            "disturbances", NOT_GUARANTEED, message, "Set disturb_external: true to apply them"
        )
    if averaging:
        if any(map(is_active, signals)):
            report.add(
                "disturbances", NOT_GUARANTEED, "Disturbances are averaged along with the inputs"
            )
        signals += expansion.inputs(scenario).values()
    moving = bool(
        settings.reference
        and any(settings.reference.velocity)
        and not settings.reference.feedforward
    )
    # The same push on every agent parts none of them, unless they follow something.
    harmless = not (averaging or settings.reference) and all(each == signals[0] for each in signals)
    constant = any(any(each.constant) or any(each.step_size) for each in signals) or moving
    omega = sorted({w for each in signals for w in _sounding(each)})
    before = len(report.findings)

    def warn(message: str, advice: str = "") -> None:
        report.add("disturbances", NOT_GUARANTEED, f"{message}, so an error remains", advice)

    if any(any(each.noise) for each in signals):
        warn("Noise cannot be cancelled")
    if harmless or not (constant or omega):
        pass
    elif not (fleet.design.internal or settings.controller.adaptive):
        warn("With internal: 0 nothing cancels the disturbances", "Set controller.internal above 0")
    else:
        if constant and not scenario.model.constant:
            warn("Constants are not rejected", "Set controller.reject.constant to true")
        known = scenario.model.omega.tolist()
        if unknown := [w for w in omega if not any(math.isclose(w, k) for k in known)]:
            shown = ", ".join(f"{w:g}" for w in unknown[:8])
            warn(f"reject does not cover {shown} rad/s", f"Add {shown} to controller.reject.omega")
    if len(report.findings) == before:
        report.add("disturbances", GUARANTEED, "No disturbance is left uncovered")


def check_robots(scenario: Scenario, report: Report) -> None:
    """Compare limits with the work asked of them, and slots with the room that robots need."""
    settings, plant = scenario.settings, scenario.plant
    speed = float(np.linalg.norm(settings.reference.velocity)) if settings.reference else 0.0
    if plant.max_input is not None:
        need = speed + max(
            _peak(each, len(scenario.channels))
            for each in expansion.disturbances(scenario).values()
        )
        limit = settings.plant.get("max_speed", plant.max_input)
        if need > limit:
            message = (
                f"Reference and disturbance may need an input of {need:.3g}; the limit is "
                f"{limit:.3g}"
            )
            report.add("limits", NOT_GUARANTEED, message, "Slow the reference, or raise the limit")
    if not isinstance(plant, Robot) or len(scenario.agents) < 2:
        return
    from scipy.spatial import cKDTree

    gap = cKDTree(scenario.offsets).query(scenario.offsets, 2)[0][:, 1].min()
    if avoidance := settings.avoidance:
        room = plant.clearance(avoidance.distance) + avoidance.margin + 2 * speed / avoidance.gain
        if gap <= room:
            message = f"Slots are {gap:.3g} m apart, so avoidance will act within the formation"
            report.add(
                "avoidance", NOT_GUARANTEED, message, f"Space them more than {room:.3g} m apart"
            )
    elif gap == 0:
        report.add(
            "avoidance",
            NOT_GUARANTEED,
            "Two robots share a slot and will collide",
            "Give each an offset, or name a formation",
        )


def is_active(signal: Settings) -> bool:
    """Say whether a signal is ever other than zero."""
    return any(any(signal[key]) for key in ("constant", "amplitude", "step_size", "noise"))


def _sounding(signal: Settings) -> list[float]:
    width = len(signal.amplitude) // max(len(signal.omega), 1)
    return [
        w for k, w in enumerate(signal.omega) if any(signal.amplitude[k * width : (k + 1) * width])
    ]


def _peak(signal: Settings, channels: int) -> float:
    terms = np.abs(signal.constant + signal.amplitude + signal.step_size).reshape(-1, channels)
    return float(np.linalg.norm(terms.sum(axis=0)))
