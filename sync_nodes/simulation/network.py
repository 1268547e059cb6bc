"""Carrying messages between the simulator's agents."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.group import Group
from sync_nodes.agent.rehearsal import LOST, LinkFaults
from sync_nodes.control import Array
from sync_nodes.control.links import NEVER
from sync_nodes.scenario.parameters import AgentSettings


class SimulatedNetwork:
    """Does for every link at once what DDS and a node's inbox do for one."""

    def __init__(self, group: Group, members: Sequence[AgentSettings], perfect: bool) -> None:
        index = {member.name: i for i, member in enumerate(members)}
        pairs = [(sender, member.name) for member in members for sender in member.neighbours]
        self.born = np.zeros(len(members), int)  # the step at which each agent last started
        self._group = group
        self._sender = np.array([index[sender] for sender, _ in pairs], int)
        self._receiver = group.links.owner[group.neighbour_links]
        self._offsets = group.offsets[self._sender]
        self._faults = None if perfect else LinkFaults(members[0], pairs)
        if perfect:
            return
        # Rings, by step: the newest message that arrives then, and what was sent then.
        self._depth = len(group.links.history)
        self._arrivals = np.full((self._depth, len(pairs)), NEVER)
        self._born_then = np.zeros((self._depth, len(members)), int)
        self._growth_then = np.zeros(
            (0 if group.law.link_state is None else self._depth, len(pairs))
        )
        self._born_as_heard = np.zeros(len(pairs), int)
        number = {pair: link for link, pair in enumerate(pairs)}
        self._reverse = np.array([number[receiver, sender] for sender, receiver in pairs], int)
        self._turn = np.concatenate([np.arange(len(m.neighbours)) for m in members])[self._reverse]
        self._degree = np.array([len(member.neighbours) for member in members])[self._sender]

    def deliver(self, step: int, shared: Array) -> None:
        """Send this step's messages, and hand over those that arrive now."""
        group = self._group
        if self._faults is None:
            theirs = shared.take(self._sender, axis=0)
            group.hear(group.neighbour_links, step, step, theirs, self._offsets)
            return
        down = group.down
        now = step % self._depth
        delays = self._faults.delays(step)
        sending = np.flatnonzero((delays != LOST) & ~down[self._sender])
        self._arrivals[(step + delays[sending]) % self._depth, sending] = step
        self._born_then[now] = self.born
        if group.law.link_state is not None:
            self._growth_then[now] = group.law.link_state[self._reverse]

        arriving = self._arrivals[now]
        links = np.flatnonzero(
            (arriving > group.links.sent[group.neighbour_links])
            & (arriving >= self.born[self._receiver])
            & ~down[self._receiver]
        )
        sent, senders = arriving[links], self._sender[links]
        then = sent % self._depth
        arriving[:] = NEVER

        born = self._born_then[then, senders]
        if (restarted := born != self._born_as_heard[links]).any():
            group.links.drop(links[restarted])
            self._born_as_heard[links] = born
        group.hear(links, step, sent, group.links.history[then, senders], self._offsets[links])
        if group.law.link_state is not None:
            # A message has room for one link's state, so the links take turns.
            ours = sent % self._degree[links] == self._turn[links]
            group.law.merge(links[ours], self._growth_then[then[ours], links[ours]])
