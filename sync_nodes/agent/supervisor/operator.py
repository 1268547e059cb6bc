"""What the operator has asked of an agent since its last tick, and whether anyone is there."""

from __future__ import annotations

import math
from enum import Enum, auto

from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.scenario.parameters import AgentSettings

_SHORTEST_FREEZE = 0.8  # s between two looks at the clock; a busy computer causes less
_BACKLOG = 0.5  # s after a freeze in which a message may be one that had waited in a queue
REPEAT_INTERVAL = 1.5  # s; a true that follows another sooner is from a publisher left running
_ADVICE = "publish true on fleet/enable to go on"

DISABLED = Stop(Reason.DISABLED, "disabled until fleet/enable is true", Level.OK)
_FROZEN = Stop(Reason.FROZEN, f"this process, or the one that started it, was frozen; {_ADVICE}")
_CLOCK_RESET = Stop(Reason.CLOCK_RESET, f"the clock was set back; {_ADVICE}")
_LOST = Stop(Reason.OPERATOR_LOST, f"the operator's fleet/heartbeat was lost; {_ADVICE}")
_NOT_YET = Stop(Reason.NO_OPERATOR_YET, "stopped until fleet/heartbeat arrives", Level.WARN)


class Enable(Enum):
    """A true on fleet/enable."""

    REPEATED = auto()  # it may be from a publisher that was left running
    NEW = auto()


class Operator:
    """Turns fleet/enable, fleet/heartbeat and gaps in time into stops and answers.

    Attributes:
        stops, enable: what the supervisor has yet to handle.
        has_spoken: whether any message on fleet/enable has counted.
    """

    def __init__(self, settings: AgentSettings) -> None:
        self._timeout = settings.safety.operator_timeout
        self._is_external, self._autostart = settings.is_external, settings.starts_enabled
        self.starts_enabled = self._autostart and not self._timeout
        self.has_spoken = False
        # By then the watchdog has stopped the base, so driving on would be a restart.
        self._freeze = max(_SHORTEST_FREEZE, 1.6 * settings.watchdog_timeout)
        self._watched_at = math.inf
        self._heartbeat_at = self._true_at = self._thawed_at = -math.inf
        self.mark_as_handled()

    def mark_as_handled(self) -> None:
        """Forget what the supervisor has now seen."""
        self.enable: Enable | None = None
        self.stops = [_NOT_YET] if self._timeout and self._heartbeat_at == -math.inf else []

    def hear_enable(self, enable: bool, now: Now, latched: bool = False) -> None:
        """Take in a message on fleet/enable. A `latched` one may be from long ago."""
        self.watch(now)
        if enable and latched and (self._is_external or self.has_spoken):
            return
        is_repeat = now.wall < self._true_at + REPEAT_INTERVAL
        self._true_at, self.has_spoken = now.wall if enable else -math.inf, True
        if not enable:
            self._autostart = False
            self._raise(DISABLED)
        elif not self.may_have_waited(now) and not self._is_absent(now):
            if is_repeat:
                self.enable = self.enable or Enable.REPEATED
            else:
                self.enable = Enable.NEW
                self.stops = [stop for stop in self.stops if stop == DISABLED]

    def hear_heartbeat(self, now: Now) -> None:
        """Take in a message on fleet/heartbeat."""
        self.watch(now)
        if _NOT_YET in self.stops:
            self.stops.remove(_NOT_YET)
            self.enable = Enable.REPEATED if self._autostart else None
        # A true that was left repeating falls silent with the heartbeat, and returns with it.
        if self._is_absent(now) and self._true_at > self._heartbeat_at - REPEAT_INTERVAL:
            self._true_at = now.wall
        self._heartbeat_at = now.wall

    def watch(self, now: Now) -> None:
        """Notice a lost operator, and a frozen process. Call it at least twice a second."""
        if self._is_external and now.wall > self._watched_at + self._freeze:
            self.note_freeze(now)
        self._watched_at = now.wall
        if self._is_absent(now) and self._heartbeat_at > -math.inf:
            self._raise(_LOST)

    def may_have_waited(self, now: Now) -> bool:
        """Say whether a message that comes now may be from long ago, as the process was frozen."""
        self.watch(now)
        return now.wall <= self._thawed_at + _BACKLOG

    def note_freeze(self, now: Now) -> None:
        """Stop, and distrust the messages that may have waited meanwhile."""
        self._raise(_FROZEN)
        self._thawed_at, self._autostart = now.wall, False

    def note_clock_reset(self) -> None:
        """Stop, since what the neighbours have confirmed and promised is of another time."""
        self._raise(_CLOCK_RESET)
        self._autostart = False

    def _raise(self, stop: Stop) -> None:
        """A stop cancels any true that came before it."""
        self.enable = None
        if stop not in self.stops:
            self.stops.append(stop)

    def _is_absent(self, now: Now) -> bool:
        return self._timeout is not None and now.wall > self._heartbeat_at + self._timeout
