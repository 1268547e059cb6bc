"""The injector's blocks of samples, sent ahead of their time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from sync_nodes.wire.cdr import NANOSECONDS, JointReader, JointWriter, MalformedError

_PLAUSIBLE = 3 * NANOSECONDS


def block_writer(samples: int, channels: int) -> JointWriter:
    """Return a writer for `step`, the first sample's, followed by `u<channel>+<tick>`."""
    return JointWriter(["step", *(f"u{c}+{k}" for k in range(samples) for c in range(channels))])


class DisturbanceBuffer:
    """Gives the plant the sample meant for each tick, whenever it arrived; zero if none did."""

    def __init__(self, channels: int, period: int) -> None:
        self.until = 0  # the first tick past what has arrived
        self.rejected = 0
        self._period = period
        self._zero: Sequence[float] = (0.0,) * channels
        self._blocks: deque[tuple[int, list[Sequence[float]]]] = deque(maxlen=512)
        self._reader = JointReader()

    def receive(self, raw: bytes, now: int | None, run_start: int | None) -> None:
        """Take in a block. If the injector's clock is far from `now`, go by its step instead."""
        try:
            stamp, values = self._reader.read(raw)
        except MalformedError:
            values = ()
        if len(values) < 2 or (len(values) - 1) % len(self._zero) or not math.isfinite(sum(values)):
            self.rejected += 1
            return
        first = stamp // self._period
        if now is not None and abs(stamp - now) > _PLAUSIBLE + 2 * self._period:
            if run_start is None:
                return
            first = run_start + int(values[0])
        while self._blocks and self._blocks[-1][0] >= first:  # the injector or the clock restarted
            self._blocks.pop()
        size = len(self._zero)
        samples: list[Sequence[float]] = [values[k : k + size] for k in range(1, len(values), size)]
        self._blocks.append((first, samples))
        self.until = first + len(samples)

    def at(self, tick: int) -> Sequence[float]:
        """Return the disturbance. Ticks must be asked for in order."""
        while self._blocks:
            first, samples = self._blocks[0]
            if tick < first:
                break
            if tick < first + len(samples):
                return samples[tick - first]
            self._blocks.popleft()
        return self._zero
