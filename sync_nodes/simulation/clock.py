"""The clocks of a simulated machine."""

from __future__ import annotations

from sync_nodes.agent.timing.clock import Now
from sync_nodes.wire.cdr import NANOSECONDS

_EPOCH = 100.0  # s, so that no stamp is zero or less


def now_at(time: float) -> Now:
    """Return them at a time of the run."""
    return Now(round((_EPOCH + time) * NANOSECONDS), _EPOCH + time)
