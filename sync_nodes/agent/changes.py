"""What may change while an agent runs: its gains, and its slot."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sync_nodes.agent.formation import Move
from sync_nodes.agent.group import Group
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.scenario.formations import reshaping_time
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.reshape import Reshape

_JOINING = 3.0  # seconds in which an agent that has just begun learns how far the run is


class Changes:
    """Keeps the changes, so that they outlast the group, which is made anew if time jumps back."""

    def __init__(self, settings: AgentSettings) -> None:
        self.settings = settings
        self._moves: list[Move] = []
        self._heard: list[Reshape] = []
        self._ticks = 0  # that this agent has run
        self._pending: list[tuple[Reshape, int]] = []  # each with the ticks that it may yet wait

    def restore(self, group: Group) -> None:
        """Give a new group the changes of shape so far."""
        for move in self._moves:
            group.reshape(move)

    def retune(self, group: Group, law: LawSettings) -> None:
        """Go on with other gains."""
        group.retune(law)
        self.settings = replace(self.settings, controller=law)

    def move_slot(self, group: Group, slot: list[float], time: float) -> None:
        """Take this agent alone to another slot, from a time of driving on."""
        speed, *_, gentle = group.body.capabilities()[0]
        way = np.array([slot]) - group.formation.heading_for(time)
        self._add(group, Move(time, reshaping_time(way, speed, gentle), np.array([slot])))

    def order(self, reshape: Reshape) -> None:
        """Take in the fleet's change of shape, which a latched topic may bring more than once."""
        if reshape not in self._heard:
            self._heard.append(reshape)
            self._pending.append((reshape, round(_JOINING * self.settings.rate)))

    def deliver(self, group: Group, step: int, time: float) -> None:
        """Apply the orders of this run. One from further on is left over from an earlier run."""
        self._ticks += 1
        if not self._pending:
            return
        pending, self._pending = self._pending, []
        for order, patience in pending:
            if order.step <= step:
                # An order that comes late starts late, or the slot would leap. But one from before
                # a restart has been carried out already.
                is_own = step - order.step <= self._ticks
                start = max(order.start, time) if is_own else order.start
                self._add(group, Move(start, order.seconds, np.array([order.slot])))
            elif patience:
                self._pending.append((order, patience - 1))

    def _add(self, group: Group, move: Move) -> None:
        self._moves.append(move)
        group.reshape(move)
