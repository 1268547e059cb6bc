"""What a group of agents needs of whatever it controls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Stop
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings

Send = Callable[[Sequence[float]], None]
"""Passes a command to a plant: (vx, vy, vz, yaw rate) for a robot, else one value a channel."""


class Body(ABC):
    """The plants of N agents. One tick is `observe`, then `sense` for the next tick, then `act`."""

    is_measured = False  # something else is the plant, so an agent that is alone must stop
    inputs: Array | None = None  # (N, m), what is being averaged
    feed: Feed | None = None  # the topic that a lone agent's body reads
    unreachable: Stop | None = None  # why commands do not arrive, as far as the sender can tell

    def __init__(self, members: Sequence[AgentSettings], plant: Plant) -> None:
        self.plant = plant
        self.period = 1 / members[0].rate
        self.x = np.array([member.initial or [0.0] * plant.states for member in members])

    @abstractmethod
    def observe(self, step: int, now: Now) -> Array:
        """Return the outputs at a step, (N, m)."""

    @abstractmethod
    def act(
        self, command: Array, disturbance: Array, held: Array | None, absent: Array | None
    ) -> None:
        """Apply ū for one tick. `held` agents must not drive; `absent` ones also went unheard."""

    def reset(self) -> None:
        """Start again, as after time has jumped back."""
        return

    def sense(self, stamp: int, now: Now, enabled: Sequence[bool]) -> None:
        """Bring the measured state up to ROS time `stamp`."""
        return

    def fault(self, agent: int, now: Now) -> Stop | None:
        """Return what forbids an agent to drive."""
        return None

    def send(self, now: Now) -> None:
        """Pass on the newest commands; those of ticks that were caught up with are never sent."""
        return

    def halt(self, agent: int, now: Now) -> None:
        """Send zero at once."""
        return

    def acknowledge(self, agent: int) -> None:
        """Clear a latched fault, since the operator has disabled the fleet."""
        return

    def limit(self, command: Array) -> Array:
        """Scale commands into the actuators' range, which keeps their direction."""
        load = self.plant.load(self.x, command)
        return command if load is None else command / np.maximum(load, 1.0)[:, None]
