"""A worked example of your own plant. `pendulums.yaml` uses it."""

import numpy as np
from numpy.typing import NDArray

from sync_nodes import Plant


class Pendulum(Plant):
    """θ̈ = −stiffness·sin θ − damping·θ̇ + u, with the output y = θ̇ + θ.

    In y, θ̇ = y − θ and ẏ = (1 − damping)(y − θ) − stiffness·sin θ + u. For two solutions, the
    storage (δy² + c·δθ²)/2 with c = |1 − damping| + stiffness shows that γ = damping − 1 − c will
    do: the cross term is at most 2c·|δy·δθ|, which c·δθ² and c·δy² absorb.
    """

    states = 2
    channels = ("y",)

    def __init__(self, stiffness: float = 1.0, damping: float = 0.1) -> None:
        self.stiffness, self.damping = stiffness, damping
        self.gamma = damping - 1 - (abs(1 - damping) + stiffness)

    def derivative(self, x: NDArray[np.float64], u: NDArray[np.float64]) -> NDArray[np.float64]:
        angle, speed = x[:, 0], x[:, 1]
        torque = u[:, 0] - self.stiffness * np.sin(angle) - self.damping * speed
        return np.column_stack([speed, torque])

    def output(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        return x[:, :1] + x[:, 1:]
