"""The scenario's `network` and `events`, which nodes and the simulator emulate alike."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

import numpy as np

from sync_nodes.control import Array, keyed_random
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import FleetWide, Network

LOST = -1
_BLOCK_VALUES = 256


class LinkFaults:
    """Decides each message's fate from the seed, the link and the step alone."""

    def __init__(self, settings: FleetWide, links: Iterable[tuple[str, str]]) -> None:
        """`links` are pairs of sender and receiver."""
        self._network, self._rate = settings.network, settings.rate
        keys = [
            keyed_random.key(settings.seed, str(sender), str(receiver))
            for sender, receiver in links
        ]
        self._keys = np.array(keys, np.uint64)
        self._block, self._block_start = np.zeros((0, len(keys)), int), 0

    def delays(self, step: int) -> Array:
        """Return by how many ticks each link's message of this step is late, or `LOST`."""
        if not 0 <= step - self._block_start < len(self._block):  # many steps cost what one does
            steps = step + np.arange(1 + _BLOCK_VALUES // max(len(self._keys), 1))[:, None]
            luck, spread = keyed_random.uniform_pair(self._keys, steps)
            seconds = self._network.delay + self._network.jitter * spread
            ticks = np.ceil(seconds * self._rate - 1e-9).astype(int)
            self._block, self._block_start = np.where(luck < self._network.loss, LOST, ticks), step
        delays: Array = self._block[step - self._block_start]
        return delays


def age_distribution(network: Network, rate: float) -> Array:
    """Return, for each a = 0, 1, …, the chance that a link's newest message is older than a."""
    ages = np.arange(ticks_in(network.delay + network.jitter, rate) + 200)
    waited = (ages + 1e-9) / rate - network.delay
    arrived = np.clip(waited / network.jitter, 0, 1) if network.jitter else waited >= 0
    return np.cumprod(1 - (1 - network.loss) * arrived)


class Outages:
    """When one agent is down. An agent whose first event is a start is down until then."""

    def __init__(self, settings: AgentSettings) -> None:
        stops = [(ticks_in(time, settings.rate), True) for time in settings.stop_at]
        starts = [(ticks_in(time, settings.rate), False) for time in settings.start_at]
        events = sorted(stops + starts)
        self.steps = [step for step, _ in events]
        self._down = [bool(events) and not events[0][1]] + [down for _, down in events]

    def stop_at(self, step: int) -> None:
        """Add a stop whose time was not known before."""
        self.steps.insert(place := bisect.bisect_right(self.steps, step), step)
        self._down.insert(place + 1, True)

    def is_down(self, step: int) -> bool:
        """Say whether the agent is down at a step."""
        return self._down[bisect.bisect_right(self.steps, step)]
