"""`formation.assign: nearest`: dealing the slots out, so that the robots travel least."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.network.neighbours import Neighbour, NeighbourTable
from sync_nodes.control import Array
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN
from sync_nodes.wire.state import Deal, Vector

_PATIENCE = 3.0  # s for which the first deal waits for robots that are not yet located
_INTERVAL = 0.5  # s between two looks at a fleet that is disabled
_WORTHWHILE = 0.01  # m² by which a new deal must lower the sum of the squared distances


class Dealer:
    """One robot decides, since the robots' noisy views would not give the same answer.

    That is the first by name of those that have a pose. It deals at the start, and again while the
    whole fleet is disabled, so the deal is fresh when the fleet is enabled. All robots repeat the
    newest deal that they have heard. A role is a slot in the scenario, with its later shapes.
    """

    def __init__(self, settings: AgentSettings, channels: int) -> None:
        self._names = sorted([settings.name, *settings.neighbours])
        self._own = self._names.index(settings.name)
        self._roles = np.reshape(settings.roles, (len(self._names), -1, channels))
        self._patience, self._interval = (
            ticks_in(s, settings.rate) for s in (_PATIENCE, _INTERVAL)
        )
        self._located_for = 0
        self.deal = Deal(0, 0, tuple(range(len(self._names))))

    @property
    def role(self) -> Array:
        """This robot's first slot, and the one after each planned change of shape."""
        return self._roles[self.deal.roles[self._own]]

    def update(
        self, output: Vector | None, offset: Vector, may_deal: bool, table: NeighbourTable
    ) -> bool:
        """Take a tick, and say whether the deal has changed. `may_deal`: this robot is disabled."""
        before, count = self.deal, len(self._names)
        heard = [each for each in table if not each.is_silent]
        for each in heard:
            if (deal := each.deal) and deal[:2] > self.deal[:2]:
                is_whole = sorted(deal.roles[:count]) == list(range(count))
                self.deal = deal._replace(roles=deal.roles[:count]) if is_whole else self.deal
        self._located_for = (self._located_for + 1) * (output is not None)
        located = [each for each in heard if each.mode != DOWN]
        if output is None or self.deal is not before or not self._is_our_turn(located):
            return self.deal is not before
        if self.deal.number:
            is_due = may_deal and not any(each.is_enabled for each in heard)
            is_due &= self._located_for % self._interval == 0
        else:
            is_due = len(located) == count - 1 or self._located_for > self._patience
        if is_due:
            self._deal(output, offset, located)
        return self.deal is not before

    def _is_our_turn(self, located: list[Neighbour]) -> bool:
        """The others' offsets must be those of the present deal."""
        own = self._names[self._own]
        return all(
            own < each.name and each.deal and each.deal[:2] == self.deal[:2] for each in located
        )

    def _deal(self, output: Vector, offset: Vector, located: list[Neighbour]) -> None:
        """The sum of squares is least for the same deal wherever the reference is."""
        from scipy.optimize import linear_sum_assignment

        places = np.array([output, *(each.output for each in located)])
        slots = np.array([offset, *(each.offset for each in located)])
        costs = ((places[:, None] - places.mean(axis=0) - slots) ** 2).sum(axis=2)
        rows, chosen = linear_sum_assignment(costs)
        if self.deal.number and costs[rows, chosen].sum() > costs.trace() - _WORTHWHILE:
            return
        robots = [self._own, *(self._names.index(each.name) for each in located)]
        roles = list(self.deal.roles)
        for robot, other in zip(robots, chosen.tolist(), strict=True):
            roles[robot] = self.deal.roles[robots[other]]
        self.deal = Deal(self.deal.number + 1, self._own, tuple(roles))
