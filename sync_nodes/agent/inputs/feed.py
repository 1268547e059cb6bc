"""What has come on one of the user's own topics."""

from __future__ import annotations

import math
from collections.abc import Callable

from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.rounding import rounded
from sync_nodes.plants.settings import Incoming
from sync_nodes.wire.cdr import KINDS, MalformedError, Reading


class Feed:
    """A topic's latest good reading. Freshness goes by the steady clock at receipt.

    Args:
        size: how many values a message must hold, for the types that do not fix it.
        frame: the only frame_id, besides none, that a message may have.
        on_reading: hears every message: its reading, or None for a bad one.
    """

    def __init__(
        self,
        source: Incoming,
        size: int,
        *,
        frame: str | None = None,
        on_reading: Callable[[Reading | None, Now], None] = lambda reading, now: None,
    ) -> None:
        self.source = source
        self.topic = source.topic  # whoever subscribes may put the full name here
        self.timeout = source.timeout
        self.reading: Reading | None = None
        self.refusal: Stop | None = None  # what was wrong with the last message
        self.silence: Stop | None = None  # why none comes, as far as the subscriber can tell
        self._size = size if source.kind.startswith("float64") else None
        self._frame = frame and frame.strip("/")
        self._on_reading = on_reading
        self._heard_at = -math.inf

    @property
    def message_type(self) -> str:
        """The ROS type that the topic must have."""
        return KINDS[self.source.kind].type

    def hear(self, raw: bytes, now: Now) -> None:
        """Take in a serialized message."""
        try:
            reading = KINDS[self.source.kind].read(raw)
        except MalformedError:
            self._refuse(Reason.BAD_VALUE, "a malformed message", now)
        else:
            self.take(reading, now)

    def take(self, reading: Reading, now: Now) -> None:
        """Take in a message's contents."""
        values = reading.values
        if self._frame and (frame := reading.frame_name) not in ("", self._frame):
            message = f"frame '{frame}' instead of plant.frame '{self._frame}'"
            self._refuse(Reason.WRONG_FRAME, message, now)
        elif self._size not in (None, len(values)):
            self._refuse(
                Reason.BAD_VALUE, f"{len(values)} values where {self._size} are needed", now
            )
        elif not math.isfinite(sum(values)):
            self._refuse(Reason.BAD_VALUE, "a non-finite value", now)
        else:
            self.refusal = None
            # A driver that has hung may repeat its last message for ever.
            if not reading.stamp or reading != self.reading:
                self.reading, self.silence = reading, None
                self._heard_at = now.steady
                self._on_reading(reading, now)

    def allow(self, seconds: float) -> None:
        """Let a slow sensor take longer than the usual timeout."""
        self.timeout = max(seconds, self.source.timeout)

    def is_fresh(self, now: Now) -> bool:
        """Say whether the last message is recent. A bad one counts as never heard."""
        return now.steady < self._heard_at + self.timeout

    def fault(self, now: Now) -> Stop | None:
        """Explain why there is no fresh reading, if there is none."""
        if self.is_fresh(now):
            return None
        timeout = rounded(self.timeout, 2)
        message = f"stale: {self.topic} has a publisher, but sent nothing new for {timeout:g} s"
        return self.silence or self.refusal or Stop(Reason.STALE, message)

    def _refuse(self, reason: Reason, message: str, now: Now) -> None:
        self.refusal, self.silence = Stop(reason, f"{message} on {self.topic}"), None
        self._heard_at = -math.inf
        self._on_reading(None, now)
