"""What the controller needs to know of a plant."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.control import Array, Matrices


class Plant:
    """The paper's H_i: ẋ = f(x, u), y = h(x), with as many inputs as outputs.

    To bring your own, subclass this, set `states` and `channels`, and write `derivative` and
    `output`. Every array has one row an agent.
    """

    states: int = 1
    """The length of x."""

    channels: Sequence[str] = ("y",)
    """A name for each output."""

    gamma: float | None = None
    """The γ of the paper's incremental passivity inequality, if it is known."""

    max_step: float = 0.02
    """The longest Runge-Kutta step, in seconds."""

    # The rest is for the built-in plants.
    max_input: float | None = None
    output_noise = 0.0
    most_gain = math.inf  # 1/s, with which an agent may answer its own error
    start_acceleration = math.inf  # from rest, with which a slot can be followed closely
    is_linear = False  # `sampled` is the plant itself, not a stand-in
    is_decoupled = False  # the channels are alike and independent, and `sampled` gives one
    input_is_velocity = False  # so the output rests wherever it is left, and feedforward works
    averages_inputs = False  # the fleet's target is the average of the agents' inputs

    def derivative(self, x: Array, u: Array) -> Array:
        """Return ẋ, (agents, states), for the input u, (agents, channels)."""
        raise NotImplementedError

    def output(self, x: Array) -> Array:
        """Return y, (agents, channels). By default, the first states."""
        return x[:, : len(self.channels)]

    def step(self, x: Array, command: Array, disturbance: Array, period: float) -> Array:
        """Return the state one tick later, with command and disturbance held."""
        u = command + disturbance
        parts = math.ceil(period / self.max_step - 1e-9)
        h = period / parts
        for _ in range(parts):
            k1 = self.derivative(x, u)
            k2 = self.derivative(x + h / 2 * k1, u)
            k3 = self.derivative(x + h / 2 * k2, u)
            k4 = self.derivative(x + h * k3, u)
            x = x + h / 6 * (k1 + k4 + 2 * (k2 + k3))
        return x

    def load(self, x: Array, command: Array) -> Array | None:
        """Return each command's size as a fraction of the actuators' limit; None if unlimited."""
        if self.max_input is None:
            return None
        return np.asarray(np.linalg.norm(command, axis=1) / self.max_input)

    def sampled(self, period: float) -> Matrices | None:
        """Return discrete (A, B, C) for the analysis of the sampled loop, if there are any."""
        return None

    def linearized(self, period: float) -> Matrices | None:
        """Return the discrete (A, B, C) by which an observer may predict it, if there are any."""
        return self.sampled(period) if self.is_linear else None

    def steady_input_limit(self) -> float | None:
        """Return the largest input that can be kept up in one direction."""
        return self.max_input

    def speed_limit(self) -> float | None:
        """Return the speed at which the output can be kept moving, if that is limited."""
        return self.steady_input_limit() if self.input_is_velocity else None

    def passivity_index(self) -> float | None:
        """Return γ, or None if it is unknown or no output feedback makes the plant passive."""
        return self.gamma

    def rests_anywhere(self) -> bool:
        """Say whether every output can be held without any input, as an integrator's can."""
        return self.input_is_velocity

    def random_state(self, rng: np.random.Generator, offsets: Array) -> Array:
        """Draw initial states for agents that were given none."""
        return rng.uniform(-1, 1, (len(offsets), self.states))


def within_limits(plant: Plant, x: Array, command: Array) -> Array:
    """Scale commands into the actuators' range, which keeps their direction."""
    load = plant.load(x, command)
    return command if load is None else command / np.maximum(load, 1.0)[:, None]


def numbered_channels(count: int) -> tuple[str, ...]:
    """Name outputs `y`, or `y0`, `y1`, … when there are several."""
    return ("y",) if count == 1 else tuple(f"y{k}" for k in range(count))


def sampled_lag(pole: float, period: float) -> Matrices:
    """Discretize 1 / (s + pole) with a zero-order hold."""
    gain = -math.expm1(-pole * period) / pole if pole else period
    return np.array([[math.exp(-pole * period)]]), np.array([[gain]]), np.ones((1, 1))
