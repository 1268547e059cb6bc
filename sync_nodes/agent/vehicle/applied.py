"""The commands that really reach the base, behind a multiplexer, smoother or collision monitor."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.wire.cdr import Reading

_LATENCY = 0.5  # s that a command may take to come back, and after which silence means zero
_TOLERANCE = 0.05  # of the vehicle's limits; a smoother may drop so small a command
_ZERO = (0.0, 0.0, 0.0, 0.0)
_OVERRIDDEN = Stop(
    Reason.OVERRIDDEN,
    "something else drives the base, such as a joystick; it resumes when that ends",
    Level.WARN,
)
_HELD = Stop(
    Reason.HELD,
    "its commands do not reach the base, as when a collision monitor or a multiplexer holds them "
    "back; it drives on when they do",
    Level.WARN,
)


class AppliedCommands:
    """Commands are (vx, vy, vz, yaw rate), as they are published.

    Whatever only limits our commands gives values between zero, those commands, and its own last
    value. Anything else comes from another source. Silence counts as zero: a locked multiplexer
    sends nothing, and nor does Nav2's collision monitor a while after it has stopped the base.

    Attributes:
        is_used: whether there are any. If not, the base is taken to get what we send.
    """

    def __init__(
        self, vehicle: Vehicle, on_command: Callable[[Sequence[float], Now], None]
    ) -> None:
        self.feed = Feed(vehicle.settings.applied(_LATENCY), 0, on_reading=self._hear)
        self.is_used, self.command = bool(self.feed.topic), _ZERO
        self._on_command = on_command
        self._tolerances = [_TOLERANCE * vehicle.top_speed] * 3 + [
            _TOLERANCE * vehicle.max_turn_rate
        ]
        self._sent: deque[tuple[float, Sequence[float]]] = deque()
        self._explained: Sequence[float] = _ZERO
        self._overridden_at, self._asked_since = -math.inf, math.inf

    def note_sent(self, command: Sequence[float], now: Now) -> None:
        """Take in one of our own commands."""
        self._sent.append((now.steady, command))
        while self._sent[0][0] < now.steady - _LATENCY:
            self._sent.popleft()
        if not self.is_used:
            return
        if any(self.command) and not self.feed.is_fresh(now):
            self._apply(_ZERO, now)
        asks = [abs(x) > most for x, most in zip(command, self._tolerances, strict=True)]
        is_waiting = not any(self.command[:3]) and (
            any(asks[:3]) or (asks[3] and not self.command[3])
        )
        self._asked_since = min(self._asked_since, now.steady) if is_waiting else math.inf

    def fault(self) -> Stop | None:
        """Explain why it cannot be known what the base gets."""
        return self.feed.silence or self.feed.refusal

    def override(self, now: Now) -> Stop | None:
        """Return the stop of a robot that something else drives."""
        return _OVERRIDDEN if now.steady < self._overridden_at + _LATENCY else None

    def hold(self) -> Stop | None:
        """Say so if commands to move have had no effect for a while."""
        return _HELD if self._sent and self._sent[-1][0] > self._asked_since + _LATENCY else None

    def _hear(self, reading: Reading | None, now: Now) -> None:
        self.is_used = True
        if reading is None:
            return
        x, y, z, _, _, turn = reading.values
        last = (
            _ZERO if (x, y, z, turn) == self._explained else self._explained
        )  # a smoother moves on
        ours = zip(_ZERO, last, *(command for _, command in self._sent), strict=True)
        if all(
            min(range_) - most <= value <= max(range_) + most
            for value, range_, most in zip((x, y, z, turn), ours, self._tolerances, strict=True)
        ):
            self._explained = x, y, z, turn
        else:
            self._explained, self._overridden_at = _ZERO, now.steady
        self._apply((x, y, z, turn), now)

    def _apply(self, command: tuple[float, float, float, float], now: Now) -> None:
        self.command = command
        self._on_command(command, now)
