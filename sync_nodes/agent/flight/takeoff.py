"""Whether a request to take off counts."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.operator import REPEAT_INTERVAL
from sync_nodes.agent.supervisor.stops import Stop

_LIFE = 2.0  # s for which a request waits for the drone to be ready
_REPEATED = f"a repeated request counts once; wait {REPEAT_INTERVAL:g} s, and ask again"


class TakeOffRequest:
    """A request counts only if it is new, and comes after every fault has been acknowledged.

    So a publisher that was left running launches nothing, whatever became of its first message.

    Args:
        starts_itself: the first take-off needs no request, and waits for as long as it must.

    Attributes:
        refusal: why the last request has led to nothing.
    """

    def __init__(self, starts_itself: bool) -> None:
        self.refusal: str | None = None
        self._starts_itself, self._is_heard = starts_itself, False
        self._fault: str | None = None  # that was latched when the last message came
        self._heard_at = self._waits_until = -math.inf

    def hear(self, decision: Decision) -> None:
        """Take in a message on fleet/takeoff."""
        self._is_heard, self._fault = True, _objection(decision.latched)
        self.refusal = self._fault or self.refusal

    def is_granted(
        self, time: float, decision: Decision, delay: str | None, cancellation: str | None
    ) -> bool:
        """Take in a tick. A request outlasts a `delay`, but not a `cancellation`."""
        if self._is_heard:
            self._judge_message(time, cancellation)
        is_asked = time <= self._waits_until
        if not (is_asked or self._starts_itself):
            return False
        fault = _objection(decision.latched)
        if fault or cancellation is not None:
            self._waits_until, self._starts_itself = -math.inf, False
        if cancellation is not None:
            return False
        objection = fault or _objection(decision.stops) or delay
        if not self._starts_itself:  # otherwise no one has asked, so no one is refused
            self.refusal = objection
        return objection is None

    def turn_back(self) -> None:
        """Forget the times, as the drone's time has been set back."""
        self._heard_at = self._waits_until = -math.inf

    def _judge_message(self, time: float, cancellation: str | None) -> None:
        is_new = time > self._heard_at + REPEAT_INTERVAL
        self._is_heard, self._heard_at = False, time
        if self._fault or cancellation is not None:
            self.refusal = self._fault or cancellation or self.refusal
        elif is_new:
            self._waits_until = time + _LIFE
        elif time > self._waits_until:
            self.refusal = _REPEATED


def _objection(stops: Sequence[Stop]) -> str | None:
    return next((stop.message for stop in stops if stop.reason.forbids_start), None)
