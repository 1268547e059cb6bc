"""Choosing gains: for the quickest settling, and the cap of adaptive ones."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.control.graph import Graph
from sync_nodes.control.laws.base import LawSettings, Scale
from sync_nodes.control.laws.paper import PaperSettings
from sync_nodes.control.rounding import rounded
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.variant import Design
from sync_nodes.errors import SettingsError
from sync_nodes.plants.base import Plant, sampled_lag
from sync_nodes.scenario.scenario import Scenario

# Per second, of a robot's own error. More would turn the noise of AMCL into a wobbling heading.
_CALM_GAIN = 0.75


class _Lag(Plant):
    """1 / (s + γ): the least damped linear plant with a given γ, in place of a nonlinear one."""

    def __init__(self, gamma: float, channels: int) -> None:
        self._pole, self._each = gamma, np.eye(channels)

    def sampled(self, period: float) -> Matrices:
        a, b, c = sampled_lag(self._pole, period)
        return a * self._each, b * self._each, c * self._each


class _Linearized(Plant):
    """A user's plant, as the observer law believes it to be."""

    is_linear = True

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def sampled(self, period: float) -> Matrices | None:
        return self._plant.linearized(period)


def choose_gains(fleet: FleetModel) -> LawSettings:
    """Search the law's gains for the quickest settling, with a delay margin."""
    from scipy.optimize import minimize

    scenario = fleet.scenario
    if not (scenario.plant.is_linear or fleet.design.law.IS_LOCAL) and scenario.plant.gamma is None:
        raise SettingsError("gains: auto needs a linear plant, or one whose gamma is set")
    base = _linear(fleet)
    sizes = np.abs(np.concatenate(list(fleet.spectra.values())))
    if (largest := sizes.max(initial=0)) == 0:
        return base.law
    # One tick of unit input moves the output by `step_gain`, which bounds any useful gain.
    sampled = base.plant.sampled(1 / base.rate)
    assert sampled is not None
    step_gain = max(np.linalg.norm(sampled[2] @ sampled[1], 2), 1e-12) * largest
    grid, law_at = scenario.settings.controller.gain_search(
        Scale(
            base.rate,
            largest,
            float(step_gain),
            _most_proportional(fleet),
            smallest=sizes.min(),
            is_steady=not any(graph.is_one_way or graph.radius for graph in scenario.graphs),
            model=fleet.believed(base) if base.law.IS_LOCAL else None,
            noise=scenario.plant.output_noise,
            most_input=scenario.plant.max_input or math.inf,
        )
    )

    merits: dict[str, float] = {}  # rounding and the limit on gain make many points one law

    def cost(logs: Array) -> float:
        law = law_at(np.clip(logs, -40, 40))
        if (key := repr(law)) not in merits:
            merits[key] = fleet.merit(replace(base, law=law))
        return -merits[key]

    best, top = grid[0], -math.inf
    for point in {repr(law_at(point)): point for point in reversed(grid)}.values():
        if (merit := fleet.merit(replace(base, law=law_at(point)), top)) >= top:
            best, top = point, merit
    for spread in (0.7, 0.3):
        simplex = np.vstack([best, best - spread * np.eye(len(best))])
        options = {
            "initial_simplex": simplex,
            "maxfev": 80 * len(best),
            "xatol": 0.01,
            "fatol": math.inf,
        }
        best = minimize(cost, best, method="Nelder-Mead", options=options).x
    # Where some gains were given, it is for `check` to say what is wrong with them.
    if cost(best) >= 0 and not base.law.IS_LOCAL:
        raise SettingsError(
            "gains: auto found no gains that make this fleet settle; raise the rate, or lower "
            "the delay or controller.delay_margin. If the output is a position and the input a "
            "force, use controller.law: observer"
        )
    return law_at(best)


def choose_weight(scenario: Scenario) -> float:
    """Return a shared reference's weight: one with which no mode is twice as quick as another."""
    degree = max(graph.laplacian().diagonal().max() for graph in scenario.graphs)
    # The internal model's modes go with the square of that ratio, and joints must learn quickly.
    return rounded(max((5 if scenario.settings.has_joints else 2) * degree, 1.0))


def choose_cap(fleet: FleetModel, law: PaperSettings) -> float:
    """Return a weight that every p_ij and n_ij can reach with the delay margin to spare."""
    unit = copy.copy(fleet)
    unit.spectra = {
        graph: Graph(graph.size, graph.edges, np.sign(graph.weights)).spectrum(
            fleet.scenario.target_weights
        )
        for graph in fleet.spectra
    }
    base = _linear(fleet)
    if fleet.scenario.plant.sampled(1 / base.rate):
        base = fleet.design
    for cap in np.geomspace(1e3, 1e-3, 91):
        if unit.merit(replace(base, law=law.at_cap(cap))) > 0:
            return rounded(0.9 * cap, 2)
    raise SettingsError("no cap keeps the adaptive weights stable; set controller.adaptive.cap")


def _linear(fleet: FleetModel) -> Design:
    plant = fleet.scenario.plant
    if plant.is_linear:
        return fleet.design
    if fleet.design.law.IS_LOCAL:
        return replace(fleet.design, plant=_Linearized(plant))
    return replace(fleet.design, plant=_Lag(plant.gamma or 0.0, len(plant.channels)))


def _most_proportional(fleet: FleetModel) -> float:
    """Return the p at which an agent saturates when it is `linear_range` off all that it hears."""
    scenario = fleet.scenario
    if scenario.plant.max_input is None:
        return scenario.plant.most_gain / fleet.degree()
    error = max(scenario.settings.controller.linear_range, 10 * scenario.plant.output_noise)
    gain = scenario.plant.max_input / error
    # In gusts the headings must swing anyway.
    reject = scenario.settings.controller.reject
    if any(loop.turning for loop in fleet.design.robots) and not (reject.omega or reject.learn):
        gain = min(gain, _CALM_GAIN)
    return gain / fleet.degree()
