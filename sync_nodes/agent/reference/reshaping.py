"""Changes of shape that are ordered while an agent runs."""

from __future__ import annotations

import numpy as np

from sync_nodes.agent.reference.formation import Move
from sync_nodes.wire.reshape import Reshape

_JOINING = 3.0  # s in which an agent that has just begun learns how far the run is


class ReshapeOrders:
    """Holds the orders on fleet/formation until it is clear that they belong to this run."""

    def __init__(self, rate: float) -> None:
        self._patience = round(_JOINING * rate)
        self._heard: list[Reshape] = []
        self._ticks = 0  # that this agent has run
        self._pending: list[tuple[Reshape, int]] = []  # each with the ticks that it may yet wait

    def hear(self, order: Reshape) -> None:
        """Take in an order, which a latched topic may bring more than once."""
        if order not in self._heard:
            self._heard.append(order)
            self._pending.append((order, self._patience))

    def take(self, step: int, driven_time: float) -> list[Move]:
        """Return the new moves. An order from a later step is left over from an earlier run."""
        self._ticks += 1
        pending, self._pending = self._pending, []
        moves = []
        for order, patience in pending:
            if order.step <= step:
                # An order that comes late starts late, or the slot would leap. But one from before
                # a restart has been carried out already.
                is_own = step - order.step <= self._ticks
                start = max(order.start, driven_time) if is_own else order.start
                moves.append(Move(start, order.seconds, np.array([order.slot])))
            elif patience:
                self._pending.append((order, patience - 1))
        return moves
