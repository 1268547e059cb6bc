"""What a group of agents needs of whatever it controls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.feed import Feed
from sync_nodes.agent.states import Stop
from sync_nodes.control import Array
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import NoteFormat

Send = Callable[[Sequence[float]], None]
"""Passes a command to a plant: (vx, vy, vz, yaw rate) for a robot, else one value a channel."""


@dataclass(slots=True)
class Orders:
    """What a group hands its body for one tick."""

    command: Array  # (N, m), ū, which is zero for those that are held
    disturbance: Array  # (N, m), for the plant; no controller may read it
    held: Array | None  # who must not drive
    absent: Array | None  # who, of those, also went unheard
    # For measured robots:
    speeds: Mapping[int, tuple[float, float]] | None = None  # the least and greatest safe ones
    error: Sequence[Sequence[float]] = ()  # from where the law wants each one, to it
    slots: Sequence[Sequence[float]] = ()  # the velocity of each one's slot


class Advice(NamedTuple):
    """What measured robots tell the law after a tick."""

    frozen: Array | None  # (N,) whose error is, for now, no sign of a disturbance
    mistaken: Sequence[int]  # who has just found that what it learnt was none


class Body(ABC):
    """The plants of N agents. One tick is `observe`, then `sense` for the next tick, then `act`."""

    is_measured = False  # something else is the plant, so an agent that is alone must stop
    inputs: Array | None = None  # (N, m), what is being averaged
    twists: Array | None = None  # (N, 4), robots' last commands
    pushed: Array | None = None  # (N, m), how far real robots have moved other than as commanded
    feed: Feed | None = None  # the topic that a lone agent's body reads
    unreachable: Stop | None = None  # why commands do not arrive, as far as the sender can tell

    def __init__(self, members: Sequence[AgentSettings], plant: Plant) -> None:
        self.plant, self._acts_late = plant, members[0].acts_late
        self.period = 1 / members[0].rate
        self.x = np.array([member.initial or [0.0] * plant.states for member in members])

    @abstractmethod
    def observe(self, step: int, now: Now) -> Array:
        """Return the outputs at a step, (N, m)."""

    @abstractmethod
    def act(self, orders: Orders) -> Advice | None:
        """Apply ū for one tick."""

    @property
    def poses(self) -> Array:
        """Robots' centres and headings, as truly as they are known here."""
        return self.x

    def footprints(self, outputs: Array) -> list[tuple[Sequence[float], int]]:
        """Return each robot's point, reach and velocity, run together, and its presence."""
        still = [0.0] * (2 * outputs.shape[1])
        return [(point + still, NoteFormat.YIELDS) for point in outputs.tolist()]

    def lead(self) -> Array:
        """Return the ticks between each agent's outputs and the effect of its answer to them."""
        return np.full(len(self.x), float(self._acts_late))

    def is_parked(self, agent: int) -> bool:
        """Say whether a robot stands in its slot."""
        return False

    def capabilities(self) -> Array:
        """Return each agent's speed limit, acceleration limit, 1 / lag and `gentle`, (N, 4)."""
        limits = [self.plant.speed_limit() or np.inf, np.inf, np.inf, self.plant.gentle]
        return np.tile(limits, (len(self.x), 1))

    def reset(self) -> None:
        """Start again, as after time has jumped back."""
        return

    def sense(self, stamp: int, step: int, now: Now, enabled: Sequence[bool]) -> None:
        """Bring the measured state up to ROS time `stamp`."""
        return

    def fault(self, agent: int, now: Now) -> Stop | None:
        """Return what forbids an agent to drive."""
        return None

    def warning(self, agent: int) -> str | None:
        """Return what the operator should know, though it is no reason to stop."""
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

    def set_cleared(self, agent: int, cleared: bool) -> None:
        """Note that the operator has taken a faulty robot off the floor, or that it is back."""
        return

    def limit(self, command: Array) -> Array:
        """Scale commands into the actuators' range, which keeps their direction."""
        load = self.plant.load(self.x, command)
        return command if load is None else command / np.maximum(load, 1.0)[:, None]
