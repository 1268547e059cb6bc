"""Building a linear system from a block diagram with one input and one output."""

from __future__ import annotations

import numpy as np

from sync_nodes.control import Array, Matrices
from sync_nodes.plants.linear import zero_order_hold

_MOST_STATES = 24
_NEGLIGIBLE = 1e-3  # seconds


class Diagram:
    """A signal is a row of weights on the states and, last, the input."""

    def __init__(self) -> None:
        self._rows = np.eye(_MOST_STATES + 1)
        self._rates: list[Array] = []
        self.input: Array = self._rows[-1]

    def state(self) -> Array:
        """Add a state. Until `drive` gives it a rate, it is constant."""
        self._rates.append(0 * self.input)
        return self._rows[len(self._rates) - 1]

    def drive(self, state: Array, rate: Array) -> Array:
        """Set a state's rate of change, and return the state."""
        self._rates[int(state.argmax())] = rate
        return state

    def integral(self, signal: Array) -> Array:
        """1 / s."""
        return self.drive(self.state(), signal)

    def lag(self, signal: Array, seconds: float) -> Array:
        """1 / (1 + s·seconds)."""
        if seconds < _NEGLIGIBLE:
            return signal
        state = self.state()
        return self.drive(state, (signal - state) / seconds)

    def delay(self, signal: Array, seconds: float) -> Array:
        """The second-order Padé approximation: within 1° up to a quarter turn of phase."""
        if seconds < _NEGLIGIBLE:
            return signal
        first, second = self.state(), self.state()
        self.drive(first, second / seconds)
        self.drive(second, (12 * (signal - first) - 6 * second) / seconds)
        return signal - second

    def sampled(self, output: Array, period: float) -> Matrices:
        """Return the system for an input that is held over each period."""
        rates, size = np.array(self._rates), len(self._rates)
        return (*zero_order_hold(rates[:, :size], rates[:, -1:], period), output[None, :size])
