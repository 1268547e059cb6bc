"""How the agents of a group learn where the target is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.clock import Now
from sync_nodes.agent.reference import Reference
from sync_nodes.control import Array


class Situation(NamedTuple):
    """What moving a target depends on."""

    step: int
    driven: int  # the steps for which the fleet was enabled
    here: Array  # (N, m) outputs less offsets
    absent: Array | None  # whose output is unknown
    limited: Array | None  # whose last command was cut short
    displaced: Sequence[int]  # the robots that cannot reach their slots, and are not waited for
    may_lead: Sequence[bool]  # who may move the target on; empty if all may
    spare: float  # the share of the robots' speed that a change of shape leaves
    now: Now


class Guidance:
    """Only pinned agents know the target, as the paper's leader-following has it.

    Attributes:
        listeners: the agents that have a link to the target.
        position: (listeners, m), or (m,) for them all.
        known: (listeners,) which of them know it; None if all do.
        velocity: (N, m) or (m,) to feed forward, if any.
        angle, spin: (N,) the formation's, and its rate; `angle` is None while it is unturned.
    """

    def __init__(self, pinned: Array, reference: Reference | None, channels: int) -> None:
        self.listeners = self._pinned = pinned
        self.position = np.zeros(channels)
        self.known: Array | None = None
        self.velocity = reference.feedforward if reference else None
        self.angle: Array | None = None
        self.spin = np.zeros(0)
        self._reference = reference
        self._was_absent = False

    def target(self, absent: Array | None = None) -> Array:
        """Return the target as the pinned agents that are not `absent` have it, (m,)."""
        return self.position

    def note_reach(self, reach: Array) -> None:
        """Take in how far each agent's slot is from the formation's centre."""

    def update(self, situation: Situation) -> None:
        """Bring the target up to a step."""
        if self._reference and len(self._pinned):
            _, driven, here, absent, limited, *_, now = situation
            agent = self._pinned[0]
            # A target that outran the robot would go on pulling it after the stick is let go.
            may_move = not (self._was_absent or (limited is not None and limited[agent]))
            self._was_absent = absent is not None
            self.position = self._reference.at(driven, here[agent].copy(), may_move, now)

    def forget(self, agent: int, step: int) -> None:
        """Note that an agent restarts."""
