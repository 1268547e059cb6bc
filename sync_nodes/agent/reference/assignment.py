"""`formation.assign: nearest`: assigning the slots so that the robots travel least."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.network.neighbours import Neighbour, NeighbourTable
from sync_nodes.control import Array
from sync_nodes.control.links import ticks_in
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN
from sync_nodes.wire.state import Assignment

_PATIENCE = 3.0  # s for which the first assignment waits for robots that are not yet located
_INTERVAL = 0.5  # s between two assignments for a fleet that is disabled
_WORTHWHILE = 0.01  # m² by which a new assignment must lower the sum of the squared distances


class SlotAssigner:
    """One robot decides, since the robots' noisy views would not give the same answer.

    That is the first by name of those that have a pose. It assigns the slots at the start, and
    again while the whole fleet is disabled, so the assignment is fresh when the fleet is enabled.
    All robots repeat the newest assignment that they have heard. A role is a slot in the scenario,
    with its later shapes.
    """

    def __init__(self, settings: AgentSettings, channels: int) -> None:
        # Only these fleets pay for SciPy's memory. Its import is too slow to wait for in a tick.
        from scipy.optimize import linear_sum_assignment

        self._solve = linear_sum_assignment
        self._names = sorted([settings.name, *settings.neighbours])
        self._own = self._names.index(settings.name)
        self._roles = np.reshape(settings.roles, (len(self._names), -1, channels))
        self._patience = ticks_in(_PATIENCE, settings.rate)
        self._interval = ticks_in(_INTERVAL, settings.rate)
        self._located_for = 0
        self.assignment = Assignment(0, 0, tuple(range(len(self._names))))

    @property
    def role(self) -> Array:
        """This robot's first slot, and the one after each planned change of shape."""
        return self._roles[self.assignment.roles[self._own]]

    @property
    def has_assigned(self) -> bool:
        return self.assignment.number > 0

    def update(
        self, output: Vector | None, offset: Vector, may_reassign: bool, table: NeighbourTable
    ) -> bool:
        """Take a tick, and say whether the assignment has changed."""
        before = self.assignment
        heard = [each for each in table if not each.is_silent]
        for each in heard:
            self._adopt_if_newer(each.assignment)
        self._located_for = 0 if output is None else self._located_for + 1
        located = [each for each in heard if each.mode != DOWN]
        if output is not None and self.assignment == before and self._is_our_turn(located):
            if self.has_assigned:
                is_idle = may_reassign and not any(each.is_enabled for each in heard)
                is_due = is_idle and self._located_for % self._interval == 0
            else:
                is_due = len(located) == len(self._names) - 1 or self._located_for > self._patience
            if is_due:
                self._assign(output, offset, located)
        return self.assignment != before

    def _adopt_if_newer(self, other: Assignment | None) -> None:
        if other and other.version > self.assignment.version:
            roles = other.roles[: len(self._names)]
            if sorted(roles) == list(range(len(self._names))):
                self.assignment = other._replace(roles=roles)

    def _is_our_turn(self, located: list[Neighbour]) -> bool:
        """The others' offsets must be those of the present assignment."""
        own, version = self._names[self._own], self.assignment.version
        return all(
            own < each.name and each.assignment and each.assignment.version == version
            for each in located
        )

    def _assign(self, output: Vector, offset: Vector, located: list[Neighbour]) -> None:
        """The sum of squares is least for the same assignment wherever the reference is."""
        places = np.array([output, *(each.output for each in located)])
        slots = np.array([offset, *(each.offset for each in located)])
        costs = ((places[:, None] - places.mean(axis=0) - slots) ** 2).sum(axis=2)
        rows, chosen = self._solve(costs)
        if self.has_assigned and costs[rows, chosen].sum() > costs.trace() - _WORTHWHILE:
            return
        robots = [self._own, *(self._names.index(each.name) for each in located)]
        roles = list(self.assignment.roles)
        for robot, other in zip(robots, chosen.tolist(), strict=True):
            roles[robot] = self.assignment.roles[robots[other]]
        self.assignment = Assignment(self.assignment.number + 1, self._own, tuple(roles))
