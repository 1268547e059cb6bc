"""One agent's on and off switch: what the operator sets, and what trips it."""

from __future__ import annotations

import math

from sync_nodes.agent.clock import Now
from sync_nodes.agent.states import Level, Reason, Stop
from sync_nodes.scenario.parameters import AgentSettings

_LONGEST_GAP = 0.8  # seconds between two looks at the clock that are no freeze
_BACKLOG = 0.5  # seconds after a freeze in which a message may be one that had waited
_REPEATED = 1.5  # seconds; a `true` that follows another sooner is from a publisher left running
_ANEW = "publish true on fleet/enable to go on"

DISABLED = Stop(Reason.DISABLED, "standing still until fleet/enable is true", Level.OK)
FROZEN = Stop(Reason.FROZEN, f"this process, or the one that started it, was frozen; {_ANEW}")
FLEET_STOP = Stop(
    Reason.FLEET_STOP, f"stopped with the fleet, as a robot had a fault; {_ANEW}", Level.OK
)
_OPERATOR_LOST = Stop(Reason.NO_OPERATOR, f"the operator's fleet/heartbeat was lost; {_ANEW}")
_NO_OPERATOR = Stop(Reason.NO_OPERATOR, "standing still until fleet/heartbeat arrives", Level.WARN)


class Switch:
    """Once it has tripped, only a `true` that someone has sent since turns it on again."""

    def __init__(self, settings: AgentSettings, *, attended: bool = True) -> None:
        """Offline there is no operator, so the switch is not `attended`, and starts on."""
        self.off: Stop | None = DISABLED if attended and not settings.starts_enabled else None
        self.has_heard_operator = False
        self._is_external = attended and settings.is_external
        self._timeout = settings.safety.operator_timeout if attended else None
        # The watchdog has stopped the base by then, and a busy computer has usually caught up.
        self._longest_gap = max(_LONGEST_GAP, 1.6 * settings.watchdog_timeout)
        self._watched_at = math.inf
        self._heartbeat_at = self._true_at = self._thawed_at = -math.inf

    @property
    def is_on(self) -> bool:
        return self.off is None and not (self._timeout and self._heartbeat_at == -math.inf)

    def stop(self) -> Stop | None:
        """Return why the switch is not on."""
        return _NO_OPERATOR if self._timeout and self._heartbeat_at == -math.inf else self.off

    def hear_enable(self, enable: bool, now: Now, latched: bool = False) -> None:
        """Take in a message on fleet/enable. A `latched` one may be from long ago."""
        self.watch(now)
        if enable and latched and (self._is_external or self.has_heard_operator):
            return
        self.has_heard_operator, is_repeated = True, now.steady < self._true_at + _REPEATED
        self._true_at = now.steady if enable else -math.inf
        if not enable:
            self.off = DISABLED
        elif (
            (self.off is DISABLED or not is_repeated)
            and now.steady > self._thawed_at + _BACKLOG
            and not self._lacks_operator(now)
        ):
            self.off = None

    def hear_heartbeat(self, now: Now) -> None:
        """Take in a message on fleet/heartbeat."""
        self.watch(now)
        # A `true` that was left repeating falls silent with the heartbeat, and returns with it.
        if self._lacks_operator(now) and self._true_at > self._heartbeat_at - _REPEATED:
            self._true_at = now.steady
        self._heartbeat_at = now.steady

    def watch(self, now: Now) -> None:
        """Notice a lost operator, and a frozen process. Call it at least twice a second."""
        if self._is_external and now.steady > self._watched_at + self._longest_gap:
            self.freeze(now)
        self._watched_at = now.steady
        if self._lacks_operator(now) and self._heartbeat_at > -math.inf:
            self.trip(_OPERATOR_LOST)

    def freeze(self, now: Now) -> None:
        """Trip, and distrust the messages that may have waited meanwhile."""
        self.trip(FROZEN)
        self._thawed_at = now.steady

    def trip(self, why: Stop) -> None:
        """Turn off."""
        self.off = self.off or why

    def _lacks_operator(self, now: Now) -> bool:
        return self._timeout is not None and now.steady > self._heartbeat_at + self._timeout
