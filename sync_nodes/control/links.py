"""What agents know of their neighbours: tick-aligned differences, and how far to trust them."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass

import numpy as np

from sync_nodes.control import Array, Index

NEVER = -(2**60)
_TICK = struct.Struct("q")  # to compare ticks as bytes, which is far quicker than as arrays


def ticks_in(seconds: float, rate: float) -> int:
    """Count the ticks needed to cover a time, forgiving rounding error."""
    return math.ceil(seconds * rate - 1e-9)


@dataclass(frozen=True)
class LinkTimeouts:
    """How long things may take on a link, in ticks."""

    history: int  # the oldest message that can still be compared with one's own past
    hold: int  # silence after which an output difference is too old to act on
    timeout: int  # silence after which the neighbour is dropped
    ramp: int  # time over which a returning neighbour's weight rises to full


class Links:
    """The newest difference on each link, between both ends' values *of the same tick*.

    A synchronized fleet has zero output difference at every tick, and its internal models turn
    freely. So a late message says as much as a fresh one, and loss and delay leave no error.
    """

    def __init__(self, owner: Array, shape: tuple[int, ...], timeouts: LinkTimeouts) -> None:
        """`shape` is (N, m, 1 + q): each agent's y less its offset, then w."""
        self.owner = owner
        self.timeouts = timeouts
        self.history = np.zeros((timeouts.history + 1, *shape))
        self.difference = np.zeros((len(owner), *shape[1:]))
        self.sent = np.full(len(owner), NEVER, np.int64)
        self.up = np.zeros(len(owner), bool)
        self.arrived = np.full(len(owner), NEVER)
        self._up_since = np.full(len(owner), NEVER)
        self.are_all_trusted = False  # every link is up, and at its full weight
        self.start_at(0)

    def start_at(self, tick: int) -> None:
        """Links that form as the run begins start at full weight, as in the paper."""
        self._unramped_until = np.full(len(self.owner), tick + self.timeouts.timeout)

    def past(self, tick: int) -> Array:
        """Return the agents' own values at a recent tick, (N, m, 1 + q), to read or to fill."""
        own: Array = self.history[tick % len(self.history)]
        return own

    def hear(self, links: Index, tick: int, sent: int | Array, theirs: Array) -> None:
        """Take in, at `tick`, the neighbours' values of tick `sent`."""
        if isinstance(links, int):
            own = self.history[sent % len(self.history), self.owner.item(links)]
            np.subtract(own, theirs, self.difference[links])
        elif isinstance(sent, int):
            self.difference[links] = self.past(sent).take(self.owner[links], axis=0) - theirs
        else:
            own = self.history[sent % len(self.history), self.owner[links]]
            self.difference[links] = own - theirs
        self.sent[links] = sent
        self.arrived[links] = tick

    def drop(self, links: Index) -> None:
        """Forget neighbours. Each comes back gently when it is next heard."""
        self.sent[links] = self.arrived[links] = self._unramped_until[links] = NEVER
        self.up[links] = False
        self.are_all_trusted = False

    def review(self, tick: int) -> tuple[Array, int | Array]:
        """Return each link's difference, scaled by the trust in it, and its age in ticks."""
        if self.are_all_trusted and self.sent.tobytes() == _TICK.pack(tick) * len(self.sent):
            return self.difference, 0
        silence = tick - self.arrived
        up = silence <= self.timeouts.timeout
        self._up_since[up & ~self.up & (tick > self._unramped_until)] = tick
        self.up = up
        # Acting for long on an old output difference would overshoot. The η difference stays:
        # it carries the disturbance estimate, which does not age.
        self.difference[silence > self.timeouts.hold, :, 0] = 0
        trust = up * np.minimum((tick + 1 - self._up_since) / (self.timeouts.ramp + 1), 1.0)
        self.are_all_trusted = bool(trust.min(initial=1.0) == 1.0)
        return self.difference * trust[:, None, None], up * (tick - self.sent)
