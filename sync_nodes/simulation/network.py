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
    """Does for every link at once what DDS and an agent's exchange do for one.

    Args:
        direct: nothing is lost, late or restarted, and no link has a state to merge.
    """

    def __init__(self, group: Group, members: Sequence[AgentSettings], direct: bool) -> None:
        index = {member.name: i for i, member in enumerate(members)}
        pairs = [(sender, member.name) for member in members for sender in member.neighbours]
        self.born = np.zeros(len(members), int)  # the step at which each agent last started
        self._group, self._has_range = group, members[0].neighbour_range is not None
        self._sender = np.array([index[sender] for sender, _ in pairs], int)
        self._receiver = group.links.owner[group.neighbour_links]
        self._faults = None if direct else LinkFaults(members[0], pairs)
        if direct:
            return
        # Rings, by step: the newest message that arrives then, and what was sent then.
        self._depth = depth = len(group.links.history)
        self._arrivals = np.full((depth, len(pairs)), NEVER)
        self._born_then = np.zeros((depth, len(members)), int)
        self._absent_then = np.zeros((depth, len(members)), bool)
        self._enabled_then = np.ones((depth, len(members)), bool)
        self._notes_then = np.zeros((depth, *group.around.own.shape) if group.around else 0)
        self._state_then = np.zeros((0 if group.law.link_state is None else depth, len(pairs)))
        self._taken = np.full(len(pairs), NEVER)
        self._born_as_heard = np.zeros(len(pairs), int)
        if group.law.link_state is not None:
            number = {pair: link for link, pair in enumerate(pairs)}
            self._reverse = np.array([number[receiver, sender] for sender, receiver in pairs], int)
            turns = np.concatenate([np.arange(len(member.neighbours)) for member in members])
            self._turn = turns[self._reverse]
            self._degree = np.array([len(member.neighbours) for member in members])[self._sender]

    def deliver(self, step: int, shared: Array) -> None:
        """Send this step's messages, and hand over those that arrive now."""
        if self._has_range:
            self._group.their_offsets[:] = self._group.formation.offsets[self._sender]
        if self._faults is None:
            self._deliver_at_once(step, shared)
        else:
            self._send(step, self._faults.delays(step))
            self._receive(step)

    def _deliver_at_once(self, step: int, shared: Array) -> None:
        group, senders = self._group, self._sender
        links: slice | Array = group.neighbour_links
        if group.around:
            group.around.hear(links, step, step, group.around.own.take(senders, axis=0))
        if group.safety.switches:
            group.safety.neighbour_enabled[:] = self._enabled()[senders]
        if group.safety.absent is not None:
            group.links.drop(np.flatnonzero(group.safety.absent[senders]))
            links = np.flatnonzero(
                ~group.safety.absent[senders] & ~group.safety.absent[self._receiver]
            )
        group.links.hear(links, step, step, shared.take(senders[links], axis=0))

    def _enabled(self) -> Array:
        enabled = np.array([switch.is_on for switch in self._group.safety.switches])
        return (
            enabled if self._group.safety.absent is None else enabled & ~self._group.safety.absent
        )

    def _send(self, step: int, delays: Array) -> None:
        group, now = self._group, step % self._depth
        sending = np.flatnonzero((delays != LOST) & ~group.safety.down[self._sender])
        self._arrivals[(step + delays[sending]) % self._depth, sending] = step
        self._born_then[now] = self.born
        if group.around:
            self._notes_then[now] = group.around.own
        if group.safety.switches:
            self._enabled_then[now] = self._enabled()
            self._absent_then[now] = False if group.safety.absent is None else group.safety.absent
        if group.law.link_state is not None:
            self._state_then[now] = group.law.link_state[self._reverse]

    def _receive(self, step: int) -> None:
        group, arriving = self._group, self._arrivals[step % self._depth]
        links = np.flatnonzero((arriving > self._taken) & ~group.safety.down[self._receiver])
        sent, senders = arriving[links], self._sender[links]
        self._taken[links], then = sent, sent % self._depth
        arriving[:] = NEVER

        born = self._born_then[then, senders]
        if (restarted := born != self._born_as_heard[links]).any():
            group.links.drop(links[restarted])
            self._born_as_heard[links] = born
        if group.around:
            group.around.hear(links, step, sent, self._notes_then[then, senders])
        usable = sent >= group.valid_from[self._receiver[links]]
        if group.safety.switches:
            group.safety.neighbour_enabled[links] = self._enabled_then[then, senders]
            if (absent := self._absent_then[then, senders]).any():
                group.links.drop(links[absent])
                usable &= ~absent
        if not usable.all():
            links, sent, senders, then = links[usable], sent[usable], senders[usable], then[usable]
        group.links.hear(links, step, sent, group.links.history[then, senders])
        if group.law.link_state is not None:
            # A message has room for one link's state, so the links take turns.
            ours = sent % self._degree[links] == self._turn[links]
            group.law.merge(links[ours], self._state_then[then[ours], links[ours]])
