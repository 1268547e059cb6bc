"""A scenario as a family of linear loops, to ask "what if" of."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sync_nodes.agent.rehearsal import age_distribution
from sync_nodes.control import Array, Matrices
from sync_nodes.control.graph import Graph
from sync_nodes.control.laws.base import Coupling, LawSettings, Loops, Member
from sync_nodes.control.links import ticks_in
from sync_nodes.design.loop import (
    MARGINAL,
    few_loops,
    growth_rate,
    one_tick_late,
    settling_time,
)
from sync_nodes.design.robot_loops import (
    BANDWIDTHS,
    WRONG_BY,
    RobotLoop,
    at_every_bandwidth,
    robot_loops,
    sampled_loop,
)
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.scenario import Scenario

MAX_STATES = 900  # of one loop; finding its eigenvalues takes about a second
_MAX_SEARCHED = 250  # states, for a search that tries hundreds of loops
_COARSE_DELAY = 6  # ticks; searches resample longer delays


@dataclass(frozen=True)
class Design:
    """The numbers that can be varied. `delay` is in seconds."""

    plant: Plant
    rate: float
    law: LawSettings
    delay: float
    robots: tuple[RobotLoop, ...] = ()  # if there are any, they stand in for the plant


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
        )
        graphs = [*scenario.graphs, *scenario.internal_graphs]
        self.spectra = {graph: graph.spectrum(scenario.target_weights) for graph in set(graphs)}
        pairs = set(zip(scenario.graphs, scenario.internal_graphs, strict=True))
        self.splits_by_eigenvalue = (
            all(outer is inner for outer, inner in pairs)
            and (len(pairs) == 1 or scenario.plant.is_decoupled)
            and not any(agent.leader or agent.B for agent in settings.agents.values())
        )

    def growth(self, design: Design, *, few: bool = False) -> float | None:
        """Return the fastest growth of disagreement in 1/s; None if it cannot be computed."""
        if self.splits_by_eigenvalue:
            return self.modal_growth(design, few=few)
        if not self._fits(design, len(self.scenario.agents)):
            return None
        return max(self._growth(design, self._whole(design, part)) for part in self._channel_sets)

    def modal_growth(self, design: Design, *, few: bool = False) -> float | None:
        """Return `growth` as if the fleet split by eigenvalue."""
        if not self._fits(design, 1):
            return None
        couplings = [self._modal(part) for part in self._channel_sets]
        few = few or design.delay * design.rate > 16
        return max(self._growth(design, few_loops(each) if few else each) for each in couplings)

    def common_growth(self, design: Design) -> float:
        """Return the growth of what all agents do together, which only pinning can touch."""
        plant = design.plant.sampled(1 / design.rate)
        if plant is None or self.scenario.pinned.any():
            return -math.inf
        return growth_rate(plant[0], 1 / design.rate)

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
        merits = []
        for trial, allowance in trials:
            if not self._fits(trial, 1, _MAX_SEARCHED):
                return -math.inf
            for channels in self._channel_sets:
                # The slowest modes of a huge graph are lost in rounding; they follow the slow ones.
                for plant, loops in self._loops(
                    trial, few_loops(self._modal(channels, floor=1e-3))
                ):
                    if (growth := growth_rate(loops.matrices, 1 / trial.rate)) >= 0:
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
        pairs = list(zip(self.scenario.graphs, self.scenario.internal_graphs, strict=True))
        return (
            [[pair] for pair in dict.fromkeys(pairs)]
            if self.scenario.plant.is_decoupled
            else [pairs]
        )

    def _fits(self, design: Design, copies: int, most: int = MAX_STATES) -> bool:
        if (plant := design.plant.sampled(1 / design.rate)) is None:
            return False
        states, inputs = plant[1].shape
        states = max(
            (len(sampled_loop(r, 1 / design.rate)[0]) for r in design.robots), default=states
        )
        delay = ticks_in(design.delay, design.rate)
        return bool(copies * (states + inputs * design.law.loop_states(delay)) <= most)

    def _loops(self, design: Design, coupling: Coupling) -> Iterator[tuple[Matrices, Loops]]:
        """Yield each linear model of the plant, with the loops that the law closes around it."""
        period, delay = 1 / design.rate, ticks_in(design.delay, design.rate)
        plants = [(sampled_loop(each, period), each.lead / period) for each in design.robots]
        if not plants:
            plant, late = design.plant.sampled(period), self.scenario.settings.is_external
            assert plant is not None
            plants = [(one_tick_late(plant) if late else plant, int(late))]
        for plant, lead in plants:
            yield plant, design.law.closed_loops(plant, coupling, period, delay, lead)

    def _growth(self, design: Design, coupling: Coupling) -> float:
        period = 1 / design.rate
        return max(
            growth_rate(loops.matrices, period) for _, loops in self._loops(design, coupling)
        )

    def _modal(self, channels: list[tuple[Graph, Graph]], floor: float = 0.0) -> Coupling:
        def diagonal(graphs: tuple[Graph, ...]) -> Array:
            count = max(len(spectrum) for spectrum in self.spectra.values())
            values = np.array([np.resize(self.spectra[graph], count) for graph in graphs]).T
            values = np.maximum(values, floor * values.max(axis=0, initial=0))
            return np.asarray(values[:, None] * np.eye(len(graphs)))

        outer, inner = (diagonal(graphs) for graphs in zip(*channels, strict=True))
        return Coupling(outer, inner)

    def _whole(self, design: Design, channels: list[tuple[Graph, Graph]]) -> Coupling:
        scenario = self.scenario
        agents, each = scenario.settings.agents.values(), np.eye(len(channels))

        def laplacian(graphs: tuple[Graph, ...]) -> Array:
            parts = [graph.laplacian(scenario.target_weights).toarray() for graph in graphs]
            return np.sum(
                [np.kron(part, np.diag(e)) for part, e in zip(parts, each, strict=True)], axis=0
            )

        outer, inner = (laplacian(graphs) for graphs in zip(*channels, strict=True))
        members = [Member(design.law.with_own_b(own.B), own.leader, own.zeta) for own in agents]
        basis = np.eye(len(agents))
        if not scenario.pinned.any():  # the paper's Q: rows that span disagreement
            basis = np.linalg.svd(np.ones((1, len(agents))))[2][1:]
        return Coupling(outer[None], inner[None], len(basis), members, np.kron(basis, each))
