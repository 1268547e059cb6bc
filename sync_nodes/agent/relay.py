"""Passing the target from neighbour to neighbour, and word of who lags back to its source.

One pinned agent moves the target, and every agent passes on the newest word of it that it has
heard. If that stops coming, a pinned agent takes over in a higher *term*, which everyone prefers.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.guidance import Guidance, Situation
from sync_nodes.agent.neighbourhood import UNLIMITED, Neighbourhood
from sync_nodes.agent.pacemaker import Pacemaker
from sync_nodes.agent.reference import Reference
from sync_nodes.control import Array
from sync_nodes.control.links import ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import identity

_COASTING = 0.5  # seconds for which a target is carried on without news
_TERM = 2**32  # a term is a count times this, plus its source's identity


class Relay(Guidance):
    """The target as each agent of a group knows it.

    Args:
        limits: (N, 3) each agent's speed, acceleration and quickness.
    """

    def __init__(
        self,
        members: Sequence[AgentSettings],
        reference: Reference | None,
        around: Neighbourhood,
        limits: Array,
    ) -> None:
        count, rate = len(members), members[0].rate
        pinned = np.flatnonzero([member.is_pinned for member in members])
        super().__init__(pinned, reference, len(around.own[0, around.form.position]))
        self.listeners, self._unshared_velocity = np.arange(count), self.velocity
        self._form = form = around.form
        self._notes, self._own = around.notes[:, form.relay], around.own[:, form.relay]
        limits = np.minimum(limits, UNLIMITED)
        self._own[:, form.LEAST] = np.column_stack([np.full(count, UNLIMITED), limits])
        self._period, self._coasting = 1 / rate, max(3, ticks_in(_COASTING, rate))
        self._timeout = ticks_in(members[0].link_timeout, rate)
        # Each agent's own row and those of its links, side by side.
        owner = np.r_[np.arange(count), around.owner]
        self._rows = np.argsort(owner, kind="stable")
        self._owner = owner[self._rows]
        self._is_own = self._rows < count  # of two notes that are as new, it keeps its own
        self._first = np.searchsorted(self._owner, np.arange(count))
        self._last = np.r_[self._first[1:], len(owner)] - 1
        self._news_at = np.zeros(count)  # the step at which each agent's word last grew newer
        self._alone_at = np.zeros(count)  # no news is expected while no one is heard
        self._around = around
        self._links_of = {i: np.flatnonzero(around.owner == i) for i in pinned.tolist()}
        self._leading: dict[int, Pacemaker] = {}
        self._identities = {i: identity(m.name) for i, m in enumerate(members) if m.is_pinned}
        self.position = np.zeros_like(self._own[:, form.position])

    def target(self, absent: Array | None = None) -> Array:
        pinned = self._pinned if absent is None else self._pinned[~absent[self._pinned]]
        if not len(pinned):
            return np.full_like(self.position[0], np.nan)
        return np.add.reduce(self.position.take(pinned, axis=0)) / len(pinned)

    def forget(self, agent: int, step: int) -> None:
        """Let an agent that restarts learn the target from its neighbours."""
        self._own[agent, self._form.TOKEN] = 0
        self._news_at[agent] = step
        self._leading.pop(agent, None)

    def update(self, situation: Situation) -> None:
        form, own = self._form, self._own
        step, here, absent = situation.step, situation.here, situation.absent
        heard = self._notes.take(self._rows, axis=0)
        age = self._is_own, heard[:, form.STEP], heard[:, form.TERM], self._owner
        newest = heard[np.lexsort(age)[self._last]]
        self._news_at[newest[:, form.STEP] != own[:, form.STEP]] = step
        heard[self._first, form.HOPS] = UNLIMITED  # only the neighbours say how far the source is
        newest[:, form.LEAST] = np.minimum.reduceat(heard[:, form.LEAST], self._first)
        newest[:, form.HOPS] += 1
        newest[:, form.behind] = own[:, form.behind]
        own[:] = newest
        for agent in self._identities:
            self._lead(agent, situation)

        until = np.minimum(self._news_at + self._coasting, step)
        ahead = (until - own[:, form.STEP]) * self._period
        self.position = own[:, form.position] + own[:, form.velocity] * ahead[:, None]
        # Pass on that the target has come to rest, or a newcomer would carry it on until now.
        if np.count_nonzero(rests := until < step):
            own[rests, form.position], own[rests, form.velocity] = self.position[rests], 0
        self.velocity = own[:, form.velocity].copy()
        known = own[:, form.TERM] > 0
        self.known = None if known.all() else known
        if self.known is not None:
            self.position[~known] = here[~known]
            if self._unshared_velocity is not None:
                self.velocity[~known] = self._unshared_velocity

        # Each agent reports the worst of its own lag and of those that are further from the source.
        heard[self._first, form.behind] = self.position - here
        for excused in (absent, situation.displaced):
            if excused is not None:
                heard[self._first[excused], form.behind] = 0
        heard[self._first, form.HOPS] = np.inf
        behind = (
            heard[:, form.behind] * (heard[:, form.HOPS] > own[self._owner, form.HOPS])[:, None]
        )
        worst = np.lexsort((np.einsum("ij,ij->i", behind, behind), self._owner))[self._last]
        own[:, form.behind] = behind[worst]

    def _lead(self, agent: int, situation: Situation) -> None:
        """Move the target if this pinned agent is its source, or should now become that."""
        form, reference = self._form, self._reference
        assert reference is not None
        step, driven, absent = situation.step, situation.driven, situation.absent
        here, may_lead, now = situation.here[agent], situation.may_lead, situation.now
        note = self._own[agent].tolist()
        count, source = divmod(int(note[form.TERM]), _TERM)
        is_known = absent is None or not absent[agent]
        if source != self._identities[agent]:
            self._leading.pop(agent, None)
        if agent not in self._leading:
            begins = not (count or self._news_at[agent])
            links = self._links_of[agent]
            if not begins and len(links) and self._around.is_silent[links].all():
                self._alone_at[agent] = step
            waited = step - max(self._news_at[agent], self._alone_at[agent])
            if not (begins or waited > self._timeout):
                return
            if count:
                note[form.position] = self.position[agent].tolist()
            elif (first := reference.first(driven)) is not None:
                note[form.position] = first.tolist()
            elif is_known:
                note[form.position] = here.tolist()
            else:
                return
            note[form.velocity] = [0.0] * len(here)
            note[form.TERM] = (count + 1) * _TERM + self._identities[agent]
            self._leading[agent] = Pacemaker(reference, self._period)
        elif not may_lead or may_lead[agent]:
            limits = note[form.SPEED : form.QUICKNESS + 1]
            note[form.position], note[form.velocity] = self._leading[agent].step(
                note[form.position], note[form.velocity], note[form.behind], limits, now
            )
        else:
            self._leading[agent].halt()
            note[form.velocity] = [0.0] * len(here)
            if is_known and reference.first(driven) is None:  # it resumes from where the fleet is
                note[form.position] = here.tolist()
        note[form.STEP], note[form.HOPS], self._news_at[agent] = step, 0, step
        self._own[agent] = note
