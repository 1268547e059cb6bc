"""An agent's links, as an operator needs to see them."""

from __future__ import annotations

from sync_nodes.agent.exchange import Exchange
from sync_nodes.agent.group import Group
from sync_nodes.agent.states import Level, Status

_NOTABLE_SKEW = 0.01  # seconds
_NOTABLE_LOSS = 0.5


class LinkHealth:
    """Turns the counters of each inbox into a status, over the time since the last call."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._was_lossy = [False] * len(exchange.inboxes)
        self._before = [(0, 0)] * len(exchange.inboxes)

    def statuses(self, group: Group, overdue: bool) -> list[Status]:
        """Describe each link. One that was never heard is a fault only once it is `overdue`."""
        return [self._status(group, link, overdue) for link in range(len(self._exchange.inboxes))]

    def _status(self, group: Group, link: int, overdue: bool) -> Status:
        exchange = self._exchange
        inbox = exchange.inboxes[link]
        (step, accepted), self._before[link] = self._before[link], (exchange.step, inbox.accepted)
        loss = None
        if accepted and exchange.step > step:
            loss = max(0.0, 1 - (inbox.accepted - accepted) / (exchange.step - step))
        # A link that dies or returns looks lossy once, so it takes two times in a row.
        was_lossy, self._was_lossy[link] = self._was_lossy[link], _NOTABLE_LOSS < (loss or 0) < 1
        sent = int(group.links.sent[link])
        skew, proven = inbox.skew.offset(), inbox.skew.proven()
        values: dict[str, object] = {
            "age": (exchange.tick - sent) * group.body.period if sent >= 0 else None,
            "loss": loss,
            "skew": skew,
            **{f"dropped.{reason}": count for reason, count in inbox.dropped.items() if count},
            **group.law.link_figures(link),
        }

        level, message = Level.OK, "up"
        if inbox.refusal:
            level, message = Level.ERROR, f"refused: {inbox.refusal}"
        elif not inbox.accepted and not inbox.skew.lags:
            level = Level.WARN if overdue else Level.OK
            message = (
                "never heard; check its own diagnostics, its name, ROS_DOMAIN_ID and discovery"
            )
        elif group.is_distant[link] and inbox.accepted > accepted:
            message = "out of range"
        elif not group.links.up[link] and (inbox.accepted > 2 and inbox.accepted == accepted):
            level, message = Level.WARN, "silent, and dropped until it returns"
        elif inbox.sender_is_down:
            message = "up, but its robot has no pose; see its own status"
        elif inbox.is_unanswered and group.is_coupled[link]:
            level = Level.WARN
            message = (
                f"one-way: {inbox.sender} does not hear this agent; list it in the neighbours of "
                f"{inbox.sender}, since the paper's law needs both ways"
            )
        elif proven > _NOTABLE_SKEW:
            amount = f"about {skew:+.4g}" if skew is not None else f"at least {proven:.4g}"
            level = Level.WARN
            message = f"clock skew: its clock is {amount} s from ours; synchronize the hosts"
        elif was_lossy and self._was_lossy[link]:
            level, message = Level.WARN, f"most messages are lost ({loss:.0%})"
        return Status(level, message, values, f"link {inbox.sender}")
