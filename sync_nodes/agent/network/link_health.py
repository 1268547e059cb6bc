"""An agent's links, as an operator needs to see them."""

from __future__ import annotations

from sync_nodes.agent.network.inbox import Inbox
from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.agent.supervisor.stops import Level
from sync_nodes.wire.formats import DOWN

_NOTABLE_SKEW = 0.01  # s
_NOTABLE_LOSS = 0.5


class LinkHealth:
    """Judges one link from the counters of its inbox.

    Attributes:
        loss: the share of messages that were lost between the last two calls of `count`.
    """

    def __init__(self, inbox: Inbox) -> None:
        self.inbox = inbox
        self.loss: float | None = None
        self._earlier_loss: float | None = None
        self._step = self._accepted = 0

    def count(self, step: int) -> None:
        """End one interval of counting, and begin the next."""
        self._earlier_loss, self.loss = self.loss, None
        if self._accepted and step > self._step:
            self.loss = max(0.0, 1 - (self.inbox.accepted - self._accepted) / (step - self._step))
        self._step, self._accepted = step, self.inbox.accepted

    def verdict(self, neighbour: Neighbour, overdue: bool) -> tuple[Level, str]:
        """Describe the link. One that was never heard is a fault only once it is `overdue`."""
        inbox = self.inbox
        if inbox.refusal:
            return Level.ERROR, f"refused: {inbox.refusal}"
        if not inbox.accepted and not inbox.skew.lags:
            advice = "check its own diagnostics, its name, ROS_DOMAIN_ID and discovery"
            return Level.WARN if overdue else Level.OK, f"never heard; {advice}"
        if neighbour.is_silent and neighbour.sent >= 0:
            return Level.WARN, "silent, and dropped until it returns"
        if neighbour.is_deaf:
            return Level.WARN, f"one-way: {neighbour.name} hears no one, and stands still"
        if neighbour.is_distant:
            return Level.OK, "out of range"
        if neighbour.mode == DOWN and not neighbour.is_silent:
            return Level.OK, "up, but its robot has no pose; see its own status"
        if inbox.is_unanswered and neighbour.is_followed:
            return Level.WARN, (
                f"one-way: {neighbour.name} does not hear this agent; list it in the neighbours of "
                f"{neighbour.name}, since the paper's law needs both ways"
            )
        if (proven := inbox.skew.proven()) > _NOTABLE_SKEW:
            skew = inbox.skew.offset()
            amount = f"about {skew:+.4g}" if skew is not None else f"at least {proven:.4g}"
            advice = "synchronize the hosts"
            return Level.WARN, f"clock skew: its clock is {amount} s from ours; {advice}"
        # A link that dies or returns looks lossy for one interval, so it takes two in a row.
        if all(_NOTABLE_LOSS < (loss or 0) < 1 for loss in (self._earlier_loss, self.loss)):
            return Level.WARN, f"most messages are lost ({self.loss:.0%})"
        return Level.OK, "up"
