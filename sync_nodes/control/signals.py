"""Disturbances and averaging inputs: constants, sinusoids, steps and noise on the tick grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sync_nodes.control import Array, keyed_random
from sync_nodes.errors import SettingsError
from sync_nodes.settings.common import NOT_NEGATIVE
from sync_nodes.settings.kinds import Numbers
from sync_nodes.settings.section import Section, key

# The lists that have values for each term of another, and how many: 0 for one a channel.
_BY_TERM = {"omega": {"amplitude": 0, "phase": 0, "drift": 1}, "step_time": {"step_size": 0}}


class Signal(Section):
    """A signal in flat lists, as ROS parameters hold them."""

    constant: list[float] = key(Numbers("A constant."))
    omega: list[float] = key(Numbers("The sinusoids' frequencies, rad/s."))
    amplitude: list[float] = key(Numbers("Their amplitudes."))
    phase: list[float] = key(Numbers("Their phases at the start of the run, rad."))
    drift: list[float] = key(Numbers("How fast each frequency changes, rad/s²."))
    step_time: list[float] = key(
        Numbers("The times of steps, in seconds from the start of the run.")
    )
    step_size: list[float] = key(Numbers("The steps' sizes."))
    noise: list[float] = key(Numbers("Standard deviation of white noise.", item=NOT_NEGATIVE))

    def changed(self, key: str, values: list[float], channels: int) -> Signal:
        """Return the signal with one list replaced. The terms that stay keep their meaning."""
        changes, before = {key: values}, len(getattr(self, key))
        for name, width in _BY_TERM.get(key, {}).items():
            if (given := getattr(self, name)) and before:
                table = np.zeros((max(before, len(values)), width or channels))
                table[:before] = _by_term(given, before, width or channels, name)
                changes[name] = table[: len(values)].ravel().tolist()
        return replace(self, **changes)  # type: ignore[arg-type]


class Signals:
    """One signal for each agent, sampled by step."""

    def __init__(
        self, signals: Mapping[str, Signal], channels: int, rate: float, seed: object
    ) -> None:
        def table(field: str, counts: Sequence[int], width: int = channels) -> Array:
            values = np.zeros((max(counts), len(signals), width))
            for i, (name, signal) in enumerate(signals.items()):
                if given := getattr(signal, field):
                    values[: counts[i], i] = _by_term(given, counts[i], width, f"{field} of {name}")
            return values

        one = [1] * len(signals)
        sinusoids = [len(signal.omega) for signal in signals.values()]
        steps = [len(signal.step_time) for signal in signals.values()]
        self._rate = rate
        self._constant = table("constant", one)[0]
        self._noise = table("noise", one)[0]
        self._omega = table("omega", sinusoids, 1)
        self._drift = table("drift", sinusoids, 1)
        self._amplitude, self._phase = table("amplitude", sinusoids), table("phase", sinusoids)
        self._step_time = table("step_time", steps, 1)
        self._step_size = table("step_size", steps)
        self._keys = None
        if self._noise.any():
            keys = [[keyed_random.key(seed, name, c) for c in range(channels)] for name in signals]
            self._keys = np.array(keys, np.uint64)
        self._block, self._block_start = np.zeros((0, 0, 0)), 0

    def sample(self, first: int, count: int) -> Array:
        """Return the values at `count` steps from `first`, (count, N, m)."""
        steps = np.arange(first, first + count)[:, None, None]
        time = steps / self._rate
        values = np.tile(self._constant, (count, 1, 1))
        terms = zip(self._omega, self._drift, self._amplitude, self._phase, strict=True)
        for omega, drift, amplitude, phase in terms:
            mean = omega + drift / 2 * time if drift.any() else omega
            values += amplitude * np.sin(mean * time + phase)
        for when, size in zip(self._step_time, self._step_size, strict=True):
            values += size * (time >= when)
        if self._keys is not None:
            values += self._noise * keyed_random.normal(self._keys, steps)
        return values

    def at(self, step: int) -> Array:
        """Return the values at one step, (N, m), from a block that is computed ahead."""
        if not 0 <= step - self._block_start < len(self._block):
            count = min(256, 1 + 2**15 // self._constant.size)
            self._block, self._block_start = self.sample(step, count), step
        values: Array = self._block[step - self._block_start]
        return values


def _by_term(values: Sequence[float], terms: int, channels: int, what: str) -> Array:
    if len(values) == terms * channels:
        return np.reshape(values, (terms, channels))
    if len(values) <= terms:  # terms without a value are silent, so one can be added at a time
        return np.pad(np.array(values, float), (0, terms - len(values)))[:, None]
    raise SettingsError(
        f"{what} has {len(values)} values, for {terms} term(s) on {channels} channel(s); "
        "give one for each term, or one for each term and channel"
    )
