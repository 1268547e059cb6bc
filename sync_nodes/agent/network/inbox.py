"""One neighbour's messages: checked, placed on our tick grid, and held until the law needs them."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from sync_nodes.agent.network.skew import Skew
from sync_nodes.control.links import NEVER, LinkTimeouts
from sync_nodes.scenario.emulation import LOST, LinkFaults
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.formats import DOWN, EVENT, OutputFormat, identity, period_of
from sync_nodes.wire.state import AgentState
from sync_nodes.wire.state_codec import RejectedError, StateReader

DROPS = (
    "late",
    "early",
    "repeated",
    "reordered",
    "malformed",
    "wrong_size",
    "non_finite",
    "refused",
)
_MOST_PEERS = 1000


class Arrival(NamedTuple):
    """A neighbour's message, with its ticks on our own clock."""

    sent: int
    due: int  # later than `sent` only on an emulated network
    state: AgentState


class Inbox:
    """Drops and counts whatever the law must not see."""

    def __init__(
        self, sender: str, settings: AgentSettings, form: OutputFormat, timeouts: LinkTimeouts
    ) -> None:
        self.identity = identity(sender)
        self.dropped = dict.fromkeys(DROPS, 0)
        self.accepted = 0
        self.refusal: str | None = None  # how the sender's settings differ from ours
        self.newest = NEVER
        self.run_start: int | None = None  # the tick of the sender's step 0, as best we can tell
        self._period = period_of(settings.rate)
        self.skew = Skew(self._period, settings.links.max_skew, settings.name < sender)
        self._own_identity = identity(settings.name)
        self._reader = StateReader(form)
        self._lockstep = settings.lockstep
        self._earliest = -2 * settings.links.max_skew * NANOSECONDS
        self._latest = timeouts.history * self._period
        self._pending: deque[Arrival] = deque(
            # In lockstep the monitor bounds how far a neighbour that does not hear us gets ahead.
            maxlen=None if settings.lockstep else 2 * timeouts.history + 16
        )
        self._may_be_one_way = settings.controller.IS_LOCAL
        self._peers: set[float] = set()  # whom the sender has said that it hears
        self._since_about_us = 0  # messages
        self._taken = NEVER
        self._faults = (
            LinkFaults(settings, [(sender, settings.name)])
            if not settings.network.is_perfect
            else None
        )

    @property
    def is_unanswered(self) -> bool:
        """Whether the law needs the sender to hear us, and it has long shown that it does not."""
        return not self._may_be_one_way and self._since_about_us > 40 + 20 * len(self._peers)

    def receive(self, raw: bytes, now: int) -> None:
        """Take in a serialized message at ROS time `now`."""
        try:
            state = self._reader.read(raw)
            self.refusal = None
            self._note_peer(state.link.peer)
            self.put(state, state.tick if self._lockstep else self._on_our_clock(state, now))
        except RejectedError as error:
            self.dropped[error.cause] += 1
            self.refusal = str(error) or self.refusal

    def put(self, state: AgentState, sent: int) -> None:
        """Queue a message about our tick `sent`, unless the emulated network loses it."""
        if sent <= self.newest:
            self.dropped["repeated" if sent == self.newest else "reordered"] += 1
            return
        self.newest = sent
        delay = self._faults.delays(state.step).item() if self._faults else 0
        # An agent that an event has stopped speaks only to keep lockstep going.
        if delay != LOST and not (state.mode == DOWN and state.stop == EVENT):
            self.accepted += 1
            self._pending.append(Arrival(sent, sent + delay, state))

    def take(self, tick: int, oldest: int) -> Arrival | None:
        """Return the newest message that is due at `tick`, unless it is from before `oldest`."""
        best, pending = None, self._pending
        for _ in range(len(pending)):
            arrival = pending.popleft()
            if arrival.due > tick:
                pending.append(arrival)
            elif arrival.sent < oldest:
                self.dropped["late"] += 1
            elif arrival.sent <= self._taken:
                self.dropped["reordered"] += 1
            else:
                best, self._taken = arrival, arrival.sent
        return best

    def reset(self) -> None:
        """Forget everything that depends on how the two tick grids line up."""
        self._pending.clear()
        self.newest = self._taken = NEVER

    def _note_peer(self, peer: float) -> None:
        self._since_about_us = 0 if peer == self._own_identity else self._since_about_us + 1
        if len(self._peers) < _MOST_PEERS:
            self._peers.add(peer)

    def _on_our_clock(self, state: AgentState, now: int) -> int:
        """Return the tick that a message is about, allowing for the sender's clock."""
        skew, link = self.skew, state.link
        skew.lags.append(now - state.tick * self._period)
        if (link.peer == self._own_identity and skew.hear(link.lag, int(link.shift))) or (
            self._may_be_one_way and skew.align_alone()
        ):
            self.reset()
        sent = state.tick + skew.shift
        age = now - sent * self._period
        is_timely = self._earliest <= age <= self._latest
        self.run_start = (sent if is_timely else now // self._period) - state.step
        if not is_timely:
            raise RejectedError("early" if age < 0 else "late")
        return sent
