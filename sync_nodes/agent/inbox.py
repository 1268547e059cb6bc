"""One neighbour's messages: checked, placed on our tick grid, and held until the law needs them."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from sync_nodes.agent.rehearsal import LOST, LinkFaults
from sync_nodes.agent.skew import Skew
from sync_nodes.control.links import NEVER, LinkTimeouts
from sync_nodes.samples import DIVERGED
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import NANOSECONDS, JointReader, MalformedError
from sync_nodes.wire.formats import (
    DOWN,
    EVENT,
    PAPERS_LAW,
    OutputFormat,
    OutputIndex,
    identity,
    period_of,
)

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


class Message(NamedTuple):
    """A neighbour's tick."""

    sent: int  # on our grid
    due: int  # later than `sent` only on an emulated network
    step: int
    driven: int
    born: float
    state: float
    growth: float | None
    values: tuple[float, ...]
    notes: tuple[float, ...]  # empty if it has none


class Inbox:
    """Drops and counts whatever the law must not see."""

    def __init__(
        self,
        sender: str,
        settings: AgentSettings,
        form: OutputFormat,
        notes: Sequence[str],
        timeouts: LinkTimeouts,
    ) -> None:
        self.sender = sender
        self.identity = identity(sender)
        self.dropped = dict.fromkeys(DROPS, 0)
        self.accepted = 0
        self.sender_is_down = False  # a robot that says that it has no pose
        self.refusal: str | None = None  # how the sender's settings differ from ours
        self.newest = NEVER
        self.run_start: int | None = None  # the tick of the sender's step 0, as best we can tell
        self._period = period_of(settings.rate)
        self.skew = Skew(self._period, settings.links.max_skew, settings.name < sender)
        self._own_identity = identity(settings.name)
        self._form, self._note_names = form, tuple(notes)
        self._notes = slice(0)  # where the sender's messages have them
        self._stop_at: int | None = None
        self._reader = JointReader()
        self._good_names: tuple[str, ...] | None = None
        self._lockstep = settings.lockstep
        self._earliest = -2 * settings.links.max_skew * NANOSECONDS
        self._latest = timeouts.history * self._period
        self._pending: deque[Message] = deque(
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
            stamp, values = self._reader.read(raw)
        except MalformedError:
            self.dropped["malformed"] += 1
            return
        if fault := self._fault(values) or self._place(stamp, values, now):
            self.dropped[fault] += 1

    def take(self, tick: int, oldest: int) -> Message | None:
        """Return the newest message that is due at `tick`, unless it is from before `oldest`."""
        best = None
        for _ in range(len(self._pending)):
            message = self._pending.popleft()
            if message.due > tick:
                self._pending.append(message)
            elif message.sent < oldest:
                self.dropped["late"] += 1
            elif message.sent <= self._taken:
                self.dropped["reordered"] += 1
            else:
                best, self._taken = message, message.sent
        return best

    def reset(self) -> None:
        """Forget everything that depends on how the two tick grids line up."""
        self._pending.clear()
        self.newest = self._taken = NEVER

    def _fault(self, values: tuple[float, ...]) -> str | None:
        form, names = self._form, self._reader.names
        if len(values) != len(names):
            return "wrong_size"
        if names is not self._good_names:
            if names[: len(form.names)] != form.names:
                return self._refuse(values) if OutputIndex(names).is_ours else "wrong_size"
            self._good_names = names
            self._notes = _block(names, self._note_names)
            self._stop_at = OutputIndex(names).at.get("stop")
        if not (math.isfinite(sum(values)) and math.hypot(*values[: form.offsets.stop]) < DIVERGED):
            return "non_finite"
        if values[form.tuning_at] != form.tuning:
            return self._refuse(values)
        self.refusal = None
        return None

    def _refuse(self, values: tuple[float, ...]) -> str:
        def described(index: OutputIndex, tuning: tuple[float, ...]) -> dict[str, object]:
            facts = {
                "controller.law": index.law,
                "rate": tuning[0],
                "output channels": index.channels,
            }
            if index.law != PAPERS_LAW:
                return facts
            return facts | {
                "controller.reject.omega": list(tuning[1:]),
                "controller.reject.constant": f"eta.{index.channels[0]}.const" in index.at,
            }

        index = OutputIndex(self._reader.names)
        theirs = described(index, tuple(values[k] for k in (index.at["rate"], *index.omega)))
        ours = described(OutputIndex(self._form.names), self._form.tuning)
        differences = [
            f"{key} {theirs[key]} there, {ours[key]} here"
            for key in ours
            if theirs.get(key, ours[key]) != ours[key]
        ]
        self.refusal = "; ".join(differences) or "its message has another layout"
        return "refused"

    def _place(self, stamp: int, values: tuple[float, ...], now: int) -> str | None:
        step, driven, born, state, peer, lag, shift, growth = values[self._form.status]
        if stamp % self._period or not 0 <= step < 2**53 or not abs(shift) < 2**53:
            return "malformed"
        about_us = peer == self._own_identity
        self._since_about_us = 0 if about_us else self._since_about_us + 1
        if len(self._peers) < _MOST_PEERS:
            self._peers.add(peer)
        sent = stamp // self._period
        if not self._lockstep:
            self.skew.lags.append(now - stamp)
            if (about_us and self.skew.hear(lag, int(shift))) or (
                self._may_be_one_way and self.skew.align_alone()
            ):
                self.reset()
            sent += self.skew.shift
            age = now - sent * self._period
            in_reach = self._earliest <= age <= self._latest
            self.run_start = (sent if in_reach else now // self._period) - int(step)
            if not in_reach:
                return "early" if age < 0 else "late"
        if sent <= self.newest:
            return "repeated" if sent == self.newest else "reordered"
        self.newest = sent
        delay = int(self._faults.delays(int(step))[0]) if self._faults else 0
        # An agent that an event has stopped speaks only to keep lockstep going.
        is_gone = state == DOWN and (self._stop_at is None or values[self._stop_at] == EVENT)
        if delay != LOST and not is_gone:
            self.accepted += 1
            self.sender_is_down = state == DOWN
            heard = growth if about_us else None
            self._pending.append(
                Message(
                    sent,
                    sent + delay,
                    int(step),
                    int(driven),
                    born,
                    state,
                    heard,
                    values,
                    values[self._notes],
                )
            )
        return None


def _block(names: tuple[str, ...], wanted: tuple[str, ...]) -> slice:
    """Find a run of entries; an empty slice if they are not all there."""
    start = names.index(wanted[0]) if wanted and wanted[0] in names else 0
    block = slice(start, start + len(wanted))
    return block if names[block] == wanted else slice(0)
