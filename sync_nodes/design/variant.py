"""One choice of plant, rate, gains and delay, and the linear loops that it makes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sync_nodes.control import Matrices
from sync_nodes.control.laws.base import Coupling, LawSettings, Loops
from sync_nodes.control.links import ticks_in
from sync_nodes.design.loop import growth_rate
from sync_nodes.design.robot_loops import RobotLoop, sampled_loop
from sync_nodes.plants.base import Plant
from sync_nodes.plants.belief import believed_model, ticks_late


@dataclass(frozen=True)
class Design:
    """The numbers that can be varied. `delay` is in seconds."""

    plant: Plant
    rate: float
    law: LawSettings
    delay: float
    robots: tuple[RobotLoop, ...] = ()  # if there are any, they stand in for the plant
    is_external: bool = False
    untold: float = 0.0  # seconds by which an external plant answers later than its model


def plants_of(design: Design) -> Iterator[tuple[Matrices, float]]:
    """Yield each linear model of the plant, and how many ticks late it is believed to be."""
    period = 1 / design.rate
    for each in design.robots:
        yield sampled_loop(each, period), each.lead / period
    if not design.robots:
        plant, late = design.plant.sampled(period), int(design.is_external)
        assert plant is not None
        yield ticks_late(plant, late + ticks_in(design.untold, design.rate)), late


def loops_around(design: Design, coupling: Coupling) -> Iterator[tuple[Matrices, Loops]]:
    """Yield each linear model of the plant, with the loops that the law closes around it."""
    period, delay, law = 1 / design.rate, ticks_in(design.delay, design.rate), design.law
    for plant, lead in plants_of(design):
        model = believed_model(design.plant, period, lead) if law.IS_LOCAL else None
        yield plant, law.closed_loops(plant, coupling, period, delay, lead, model)


def loop_growth(design: Design, coupling: Coupling) -> float:
    """Return the fastest growth of a design's loops, in 1/s."""
    each = loops_around(design, coupling)
    return max(growth_of(design, plant, loops, coupling.copies) for plant, loops in each)


def growth_of(design: Design, plant: Matrices, loops: Loops, copies: int = 1) -> float:
    c = None if design.robots else np.kron(np.eye(copies), plant[2])
    return growth_rate(loops.matrices, 1 / design.rate, c)
