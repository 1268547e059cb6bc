"""Whether one agent may drive."""

from __future__ import annotations

from sync_nodes.agent.states import Level, Reason, Stop

_DISABLED = Stop(Reason.DISABLED, "standing still until fleet/enable is true", Level.OK)
_EVENT = Stop(Reason.EVENT, "stopped by the scenario's events", Level.WARN)
_ALONE = Stop(Reason.ALONE, "stopped: no neighbour is heard that is enabled", Level.WARN)


class Supervisor:
    """Follows the operator's switch, and puts the reasons to stop in their order."""

    def __init__(self, enabled: bool) -> None:
        self.is_enabled = enabled
        self.has_heard_operator = False

    def hear_enable(self, enable: bool, latched: bool = False) -> None:
        """Take in a message on fleet/enable. A `latched` one may be from long ago."""
        if not (latched and enable and self.has_heard_operator):
            self.has_heard_operator, self.is_enabled = True, enable

    def stop(self, down: bool, fault: Stop | None, alone: bool) -> Stop | None:
        """Return the foremost reason not to drive."""
        if down:
            return _EVENT
        return fault or (_DISABLED if not self.is_enabled else _ALONE if alone else None)
