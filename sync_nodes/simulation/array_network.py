"""Carrying messages between the agents of an array fleet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.law.linked import LinkedLaw
from sync_nodes.control import Array
from sync_nodes.control.links import NEVER
from sync_nodes.scenario.emulation import LOST, LinkFaults
from sync_nodes.scenario.parameters import AgentSettings


class ArrayNetwork:
    """Does for every link at once what DDS and an agent's exchange do for one.

    Args:
        is_direct: nothing is lost, late or restarted, and no link has a state to merge.

    Attributes:
        sent, heard_at: (E,) the step that each link's last message is about, and when it came.
        is_distant: (E,) for a range graph, whether the sender is too far.
    """

    def __init__(
        self, linked: LinkedLaw, members: Sequence[AgentSettings], is_direct: bool
    ) -> None:
        index = {member.name: i for i, member in enumerate(members)}
        pairs = [(sender, member.name) for member in members for sender in member.neighbours]
        self.born = np.zeros(len(members), int)  # the step at which each agent last started
        self.sender = np.array([index[sender] for sender, _ in pairs], int)
        self.receiver = linked.links.owner[linked.neighbour_links]
        self.sent, self.heard_at = np.full((2, len(pairs)), NEVER)
        self.is_distant = linked.is_distant
        self._linked, self._has_range = linked, members[0].neighbour_range is not None
        self._faults = None if is_direct else LinkFaults(members[0], pairs)
        self._arrived: Array | None = None  # the links that heard at this step; None if direct
        # Rings, by step: the newest message that arrives then, and what was sent then.
        self.depth = depth = len(linked.links.history)
        if is_direct:
            return
        self._arrivals = np.full((depth, len(pairs)), NEVER)
        self._born_then = np.zeros((depth, len(members)), int)
        self._state_then = np.zeros((0 if linked.law.link_state is None else depth, len(pairs)))
        self._born_as_heard = np.zeros(len(pairs), int)
        if linked.law.link_state is not None:
            number = {pair: link for link, pair in enumerate(pairs)}
            self._reverse = np.array([number[receiver, sender] for sender, receiver in pairs], int)
            turns = np.concatenate([np.arange(len(member.neighbours)) for member in members])
            self._turn = turns[self._reverse]
            self._degree = np.array([len(member.neighbours) for member in members])[self.sender]

    def deliver(self, step: int, shared: Array, offsets: Array, down: Array) -> None:
        """Send this step's values for the law, and hand over those that arrive now."""
        linked = self._linked
        if self._has_range:
            linked.their_offsets[:] = offsets[self.sender]
        if self._faults is None:
            linked.links.hear(linked.neighbour_links, step, step, shared.take(self.sender, axis=0))
        else:
            self._send(step, self._faults.delays(step), down)
            self._receive(step, down)

    def carry(self, step: int, own: Array, ring: Array, heard: Array) -> None:
        """Let further values go with this step's messages.

        Args:
            own: one row an agent.
            ring: room for `depth` steps of those.
            heard: one row a link, which is brought up to date.
        """
        if (links := self._arrived) is None:
            heard[:] = own.take(self.sender, axis=0)
            self.sent[:] = self.heard_at[:] = step
        else:
            ring[step % self.depth] = own
            heard[links] = ring[self.sent[links] % self.depth, self.sender[links]]

    def _send(self, step: int, delays: Array, down: Array) -> None:
        now, link_state = step % self.depth, self._linked.law.link_state
        sending = np.flatnonzero((delays != LOST) & ~down[self.sender])
        self._arrivals[(step + delays[sending]) % self.depth, sending] = step
        self._born_then[now] = self.born
        if link_state is not None:
            self._state_then[now] = link_state[self._reverse]

    def _receive(self, step: int, down: Array) -> None:
        linked, arriving = self._linked, self._arrivals[step % self.depth]
        self._arrived = links = np.flatnonzero((arriving > self.sent) & ~down[self.receiver])
        sent, senders = arriving[links], self.sender[links]
        self.sent[links], self.heard_at[links], then = sent, step, sent % self.depth
        arriving[:] = NEVER

        born = self._born_then[then, senders]
        if (restarted := born != self._born_as_heard[links]).any():
            linked.links.drop(links[restarted])
            self._born_as_heard[links] = born
        usable = sent >= linked.valid_from[self.receiver[links]]
        if not usable.all():
            links, sent, senders, then = links[usable], sent[usable], senders[usable], then[usable]
        linked.links.hear(links, step, sent, linked.links.history[then, senders])
        if linked.law.link_state is not None:
            # A message has room for one link's state, so the links take turns.
            ours = sent % self._degree[links] == self._turn[links]
            linked.law.merge(links[ours], self._state_then[then[ours], links[ours]])
