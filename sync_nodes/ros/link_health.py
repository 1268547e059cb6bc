"""An agent's links, as an operator needs to see them."""

from __future__ import annotations

from sync_nodes.agent.peer import Peer
from sync_nodes.ros.io.diagnostics import ERROR, OK, WARN, Status

_NOTABLE_SKEW = 0.01  # seconds
_NOTABLE_LOSS = 0.5


class LinkHealth:
    """Turns the counters of each inbox into a status, over the time since the last call."""

    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._before = [(0, 0)] * len(peer.inboxes)

    def statuses(self, overdue: bool) -> list[Status]:
        """Describe each link. One that was never heard is a fault only once it is `overdue`."""
        return [self._status(link, overdue) for link in range(len(self._peer.inboxes))]

    def _status(self, link: int, overdue: bool) -> Status:
        peer = self._peer
        inbox, group = peer.inboxes[link], peer.group
        (step, accepted), self._before[link] = self._before[link], (peer.step, inbox.accepted)
        loss = None
        if accepted and peer.step > step:
            loss = max(0.0, 1 - (inbox.accepted - accepted) / (peer.step - step))
        sent = int(group.links.sent[link])
        skew, proven = inbox.skew.offset(), inbox.skew.proven()
        values: dict[str, object] = {
            "age": (peer.tick - sent) * group.period if sent >= 0 else None,
            "loss": loss,
            "skew": skew,
            **{f"dropped.{reason}": count for reason, count in inbox.dropped.items() if count},
        }
        if group.adaptation:
            values["p"], values["n"] = (float(w[link].max()) for w in group.adaptation.weights())

        level, message = OK, "up"
        if inbox.refusal:
            level, message = ERROR, f"refused: {inbox.refusal}"
        elif not inbox.accepted and not inbox.skew.lags:
            level, message = (
                WARN if overdue else OK,
                "never heard; check its own diagnostics, its name, ROS_DOMAIN_ID and discovery",
            )
        elif not group.links.up[link] and (inbox.accepted > 2 and inbox.accepted == accepted):
            level, message = WARN, "silent, and dropped until it returns"
        elif proven > _NOTABLE_SKEW:
            amount = f"about {skew:+.4g}" if skew is not None else f"at least {proven:.4g}"
            level, message = (
                WARN,
                f"clock skew: its clock is {amount} s from ours; synchronize the hosts",
            )
        elif (loss or 0) > _NOTABLE_LOSS:
            level, message = WARN, f"most messages are lost ({loss:.0%})"
        return Status(level, message, values, f"link {inbox.sender}")
