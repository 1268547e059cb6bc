"""The search for unknown frequencies, for all the agents that one law serves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array, keyed_random
from sync_nodes.control.frequencies import FrequencyFinder, highest_frequency, plain_filter
from sync_nodes.control.internal_model import Reject
from sync_nodes.control.linear_model import LinearModel


class Learning:
    """Runs a filter that knows of no disturbance, and hands each agent's misses to its finder."""

    def __init__(self, reject: Reject, model: LinearModel, names: Sequence[str]) -> None:
        highest = highest_frequency(model)
        if model.is_robot:  # it knows how far it has been pushed, which is an integrator's output
            one = np.ones((1, 1))
            period = model.period
            model = LinearModel(one, period * one, one, period, takes_velocity=True, is_robot=True)
        self._filter = plain_filter(model)
        self.finders = [
            FrequencyFinder(
                model,
                reject.learn,
                reject.omega,
                highest,
                keyed_random.key(str(name)) % 1000 / 1000,
            )
            for name in names
        ]
        self._estimate: Array | None = None
        self._sum: Array | float = 0.0
        self._ticks = 0
        self._interrupted = set(range(len(names)))

    def interrupt(self, agents: Sequence[int]) -> None:
        """Note that some agents' outputs are unknown at this tick."""
        self._interrupted.update(agents)

    def step(self, outputs: Array, inputs: Array | None) -> list[int]:
        """Take in one tick, as (N, copies, m). Return the agents whose frequencies have changed."""
        plain = self._filter
        if self._estimate is None:
            self._estimate = outputs @ plain.placing.T
        for agent in self._interrupted:
            self._estimate[agent] = outputs[agent] @ plain.placing.T
            self.finders[agent].interrupt()
        innovation = outputs - self._estimate @ plain.c.T
        self._estimate = (self._estimate + innovation @ plain.gain.T) @ plain.a.T
        if inputs is not None:
            self._estimate += inputs @ plain.b.T
        self._sum, self._ticks = self._sum + innovation, self._ticks + 1
        if self._ticks == self.finders[0].stride:
            for finder, sample in zip(self.finders, np.asarray(self._sum), strict=True):
                finder.add(sample.ravel())
            self._sum, self._ticks = 0.0, 0
        self._interrupted.clear()
        return [agent for agent, finder in enumerate(self.finders) if finder.work()]
