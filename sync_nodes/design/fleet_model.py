"""A scenario as a family of linear loops, to ask "what if" of."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from sync_nodes.control import Array
from sync_nodes.control.graph import Graph
from sync_nodes.control.laws.base import Coupling, Member
from sync_nodes.control.linear_model import LinearModel
from sync_nodes.control.links import ticks_in
from sync_nodes.design.loop import MARGINAL, few_loops, growth_rate, settling_time
from sync_nodes.design.robot_loops import (
    BANDWIDTHS,
    WRONG_BY,
    at_every_bandwidth,
    robot_loops,
    sampled_loop,
)
from sync_nodes.design.variant import Design, growth_of, loop_growth, loops_around, plants_of
from sync_nodes.plants.belief import believed_model
from sync_nodes.samples import SETTLED
from sync_nodes.scenario.emulation import age_distribution
from sync_nodes.scenario.scenario import Scenario

MAX_STATES = 900  # of one loop; finding its eigenvalues takes about a second
_MAX_SEARCHED = 250  # states, for a search that tries hundreds of loops
_COARSE_DELAY = 6  # ticks; searches resample longer delays


class FleetModel:
    """The linear loops of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        settings, controller = scenario.settings, scenario.settings.controller
        self.scenario = scenario
        older_than = age_distribution(settings.network, settings.rate)
        self.rare_delay = float((older_than > 0.01).sum() / settings.rate)  # passed 1% of the time
        self.design = Design(
            scenario.plant,
            settings.rate,
            controller.with_defaults(),
            delay=round(older_than.sum()) / settings.rate,
            robots=at_every_bandwidth(robot_loops(scenario)),
            is_external=settings.is_external,
        )
        power = controller.WEIGHT_POWER
        inner = {
            g: g if power == 1 else replace(g, weights=g.weights**power)
            for g in scenario.internal_graphs
        }
        if all(
            np.isin(each, (0, 1)).all()
            for each in (scenario.target_weights, *(g.weights for g in inner))
        ):
            inner = {graph: graph for graph in inner}
        self._pinning = dict.fromkeys(inner.values(), scenario.target_weights**power)
        self._pinning |= dict.fromkeys(scenario.graphs, scenario.target_weights)
        self._pairs = list(
            zip(scenario.graphs, map(inner.__getitem__, scenario.internal_graphs), strict=True)
        )
        self.spectra = {graph: self._spectrum(graph) for graph in self._pinning}
        pairs = set(self._pairs)
        self.splits_by_eigenvalue = (
            all(outer is inner for outer, inner in pairs)
            and (len(pairs) == 1 or scenario.plant.is_decoupled)
            and not any(agent.leader or agent.B for agent in settings.agents.values())
        )

    def _spectrum(self, graph: Graph) -> Array:
        """A range graph may become anything from the formation's own graph to the complete one."""
        spectrum = graph.spectrum(pinning := self._pinning[graph])
        if graph.radius is None or not len(spectrum):
            return spectrum
        least = graph.within_range(self.scenario.offsets).spectrum(pinning)[0]
        return np.geomspace(max(least, 1 / graph.size**2), spectrum[-1], 8)

    @property
    def trusts_model(self) -> bool:
        """Whether a law relies on the model of an external plant that is not a robot."""
        return (
            self.design.law.IS_LOCAL
            and self.scenario.settings.is_external
            and not self.design.robots
        )

    def believed(self, design: Design) -> LinearModel | None:
        """Return the model that the first agent has of its plant."""
        return believed_model(design.plant, 1 / design.rate, next(plants_of(design))[1])

    def at_rate(self, rate: float) -> Design:
        """Return the design with another rate, at which the network's delay is other ticks."""
        ticks = round(age_distribution(self.scenario.settings.network, rate).sum())
        return replace(self.design, rate=rate, delay=ticks / rate)

    def growth(self, design: Design, *, few: bool = False) -> float | None:
        """Return the fastest growth of disagreement in 1/s; None if it cannot be computed."""
        if self.splits_by_eigenvalue:
            return self.modal_growth(design, few=few)
        if not self._fits(design, len(self.scenario.agents)):
            return None
        return max(loop_growth(design, self._whole(design, part)) for part in self._channel_sets)

    def growth_with_prompt_reference(self) -> float | None:
        """Return the scenario's own `growth`, with a reference that the network does not delay.

        All else takes the reference's link to be as late as the others, since then the fleet
        splits by eigenvalue whoever is pinned. That nearly always errs toward caution.
        """
        design, weights = self.design, self.scenario.target_weights
        if not self._fits(design, 1):
            return None
        if self.splits_by_eigenvalue and not np.ptp(weights):
            couplings = [few_loops(self._modal(part), 24) for part in self._channel_sets]
        elif self._fits(design, len(weights)) and not self.scenario.graphs[0].radius:
            couplings = [self._whole(design, part) for part in self._channel_sets]
        else:
            return None
        growths = []
        for each in couplings:
            pins = np.kron(
                np.diag(weights[: each.copies]), np.eye(len(each.outer[0]) // each.copies)
            )
            prompt = replace(each, outer=pins[None], inner=pins[None])
            growths.append(loop_growth(design, replace(each, prompt=prompt)))
        return max(growths)

    def modal_growth(self, design: Design, *, few: bool = False) -> float | None:
        """Return `growth` as if the fleet split by eigenvalue."""
        if not self._fits(design, 1):
            return None
        couplings = [self._modal(part) for part in self._channel_sets]
        few = few or design.delay * design.rate > 16
        return max(loop_growth(design, few_loops(each) if few else each) for each in couplings)

    def common_growth(self, design: Design) -> float:
        """Return the growth of what all agents do together, which only pinning can touch."""
        plant = design.plant.sampled(1 / design.rate)
        if plant is None or self.scenario.pinned.any():
            return -math.inf
        if design.law.IS_LOCAL:  # each agent steers its own plant, also when it is alone
            nothing = np.zeros((1, len(plant[2]), len(plant[2])))
            return loop_growth(replace(design, delay=0.0), Coupling(nothing, nothing))
        return growth_rate(plant[0], 1 / design.rate)

    def time_needed(self, growth: float | None) -> float:
        """Return the seconds in which disagreement that changes at this rate becomes negligible.

        That is a thousandth of itself; for robots with lag, whose noise is larger, a hundredth.
        """
        if growth is None or growth > -1e-10:
            return math.inf
        scenario, folds = self.scenario, -math.log(10 * SETTLED if self.design.robots else SETTLED)
        # Along one-way links, each agent can only settle after the one that it hears.
        for graph in {graph for graph in scenario.graphs if graph.is_one_way}:
            roots = np.flatnonzero(scenario.target_weights)
            roots = roots if len(roots) else np.array([graph.best_root(np.arange(graph.size))])
            folds += 1.5 * min(graph.hops_from(roots).max(), graph.components().max())
        return float(folds / -growth)

    def degree(self) -> float:
        """Return the largest sum of one agent's weights."""
        weights = self.scenario.target_weights
        return float(max(g.laplacian(weights).diagonal().max() for g in self.scenario.graphs))

    def own_gain(self) -> float:
        """Return the most that an agent answers to an error of its own, in 1/s."""
        return self.design.law.stiffness * self.degree()

    def is_stable(self, design: Design) -> bool:
        """Say whether nothing grows. Not knowing counts as no."""
        growth = self.growth(design, few=True)
        return growth is not None and max(growth, self.common_growth(design)) < MARGINAL

    def merit(self, design: Design, to_beat: float = -math.inf) -> float:
        """Score a design for a search: 1 / settling time, or minus its growth if it is unstable.

        With the delay margin used up it must still be stable, and settle at least half as fast.
        A design that cannot reach `to_beat` may get any lower score.
        """
        margin = self.scenario.settings.controller.delay_margin
        # A search is not told what the world does.
        design = replace(
            design,
            robots=tuple(
                dict.fromkeys(
                    replace(each.as_believed(), bandwidth=BANDWIDTHS[-1]) for each in design.robots
                )
            ),
        )
        late = replace(design, delay=max(design.delay + margin, self.rare_delay))
        trials = [(self._coarse(late), 2), (self._coarse(design), 1)]
        if design.robots:
            slower = tuple(each.scaled(WRONG_BY, margin) for each in design.robots)
            trials.insert(0, (self._coarse(replace(design, robots=slower)), 2))
        elif self.trusts_model:
            trials.insert(0, (replace(design, untold=margin), 2))
        merits = []
        for trial, allowance in trials:
            if not self._fits(trial, 1, _MAX_SEARCHED):
                return -math.inf
            for channels in self._channel_sets:
                # The slowest modes of a huge graph are lost in rounding; they follow the slow ones.
                for plant, loops in loops_around(
                    trial, few_loops(self._modal(channels, floor=1e-3))
                ):
                    if (growth := growth_of(trial, plant, loops)) >= 0:
                        return -growth
                    time = settling_time(loops, plant, 1 / trial.rate)
                    merits.append(allowance / max(time, 1 / trial.rate))
                    if merits[-1] < to_beat:
                        return merits[-1]
        return min(merits)

    def _coarse(self, design: Design) -> Design:
        """Sample more slowly, if the plant allows, so that a long delay takes fewer states."""
        most = _COARSE_DELAY // 2 if design.robots else _COARSE_DELAY  # a robot is smooth
        if ticks_in(design.delay, design.rate) <= most:
            return design
        rate = (most + 0.5) / (design.delay + 0.5 / design.rate)
        coarse = replace(design, rate=rate, delay=most / rate)
        return (
            design
            if self.common_growth(coarse) > MARGINAL >= self.common_growth(design)
            else coarse
        )

    @cached_property
    def _channel_sets(self) -> list[list[tuple[Graph, Graph]]]:
        """The channels that must be analysed together, each as its two graphs."""
        if self.scenario.plant.is_decoupled:
            return [[pair] for pair in dict.fromkeys(self._pairs)]
        return [self._pairs]

    def _fits(self, design: Design, copies: int, most: int = MAX_STATES) -> bool:
        if (plant := design.plant.sampled(1 / design.rate)) is None:
            return False
        states, inputs = plant[1].shape
        states = max(
            (len(sampled_loop(r, 1 / design.rate)[0]) for r in design.robots), default=states
        )
        delay = ticks_in(design.delay, design.rate)
        return bool(copies * (states + inputs * design.law.loop_states(delay)) <= most)

    def _modal(self, channels: list[tuple[Graph, Graph]], floor: float = 0.0) -> Coupling:
        def diagonal(graphs: tuple[Graph, ...]) -> Array:
            count = max(len(spectrum) for spectrum in self.spectra.values())
            values = np.array([np.resize(self.spectra[graph], count) for graph in graphs]).T
            least = floor * np.abs(values).max(axis=0, initial=0)
            values = np.where(np.abs(values) < least, least, values)
            return np.asarray(values[:, None] * np.eye(len(graphs)))

        outer, inner = (diagonal(graphs) for graphs in zip(*channels, strict=True))
        return Coupling(outer, inner)

    def _whole(self, design: Design, channels: list[tuple[Graph, Graph]]) -> Coupling:
        scenario = self.scenario
        agents, each = scenario.settings.agents.values(), np.eye(len(channels))

        def laplacian(graphs: tuple[Graph, ...]) -> Array:
            parts = [graph.laplacian(self._pinning[graph]).toarray() for graph in graphs]
            return np.sum(
                [np.kron(part, np.diag(e)) for part, e in zip(parts, each, strict=True)], axis=0
            )

        outer, inner = (laplacian(graphs) for graphs in zip(*channels, strict=True))
        members = [Member(design.law.with_own_b(own.B), own.leader, own.zeta) for own in agents]
        basis = np.eye(len(agents))
        if not scenario.pinned.any():  # the paper's Q: rows that span disagreement
            basis = np.linalg.svd(np.ones((1, len(agents))))[2][1:]
        return Coupling(outer[None], inner[None], len(basis), members, np.kron(basis, each))
