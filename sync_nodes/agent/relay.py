"""Passing the target from neighbour to neighbour, and word of who lags back to its source.

One pinned agent moves the target, and every agent passes on the newest word of it that it has
heard. If that stops coming, a pinned agent takes over in a higher *term*, which everyone prefers.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.guidance import Guidance, Situation
from sync_nodes.agent.neighbourhood import UNLIMITED, Neighbourhood
from sync_nodes.agent.pacemaker import Limits, Pacemaker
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
        limits: (N, 4) each agent's `Limits`, but for its reach.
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
        super().__init__(pinned, reference, len(around.own[0, around.form.behind]))
        self.listeners, self._unshared_velocity = np.arange(count), self.velocity
        self._form = form = around.form
        self._notes, self._own = around.notes[:, form.relay], around.own[:, form.relay]
        limits = np.minimum(limits, UNLIMITED)
        self._own[:, form.LIMITS] = np.pad(limits, ((0, 0), (0, 1)))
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
        self._fresh_until = -1.0  # by this step, no agent's word can be too old to carry on
        # Views, which cost as much to make as to use.
        self._terms, self._steps = self._own[:, form.TERM], self._own[:, form.STEP]
        self._positions, self._velocities = self._own[:, form.position], self._own[:, form.velocity]
        self._pose, self._rates = np.zeros((2, *self._positions.shape))
        self.position, self._angles = self._pose[:, :-1], self._pose[:, -1]
        self._linear_rates, self.spin = self._rates[:, :-1], self._rates[:, -1]

    def note_reach(self, reach: Array) -> None:
        column = self._form.LIMITS.stop - 1
        self._own[:, column] = np.minimum(self._own[:, column], -reach)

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
        form, own, step = self._form, self._own, situation.step
        heard = self._notes.take(self._rows, axis=0)
        age = self._is_own, heard[:, form.STEP], heard[:, form.TERM], self._owner
        newest = heard.take(np.lexsort(age).take(self._last), axis=0)
        self._news_at[newest[:, form.STEP] != self._steps] = step
        heard[self._first, form.HOPS] = UNLIMITED  # only the neighbours say how far the source is
        newest[:, form.LEAST] = np.minimum.reduceat(heard[:, form.LEAST], self._first)
        newest[:, form.HOPS] += 1
        own[:, : form.behind.start] = newest[:, : form.behind.start]
        for agent in self._identities:
            self._lead(agent, situation)
        self._carry_on(step, situation.here)
        self._report_lag(heard, situation)

    def _carry_on(self, step: int, here: Array) -> None:
        """Bring each agent's word up to the present."""
        until: int | Array = step
        if step > self._fresh_until:
            self._fresh_until = self._news_at.min() + self._coasting
            until = np.minimum(self._news_at + self._coasting, step)
        ahead = (until - self._steps) * self._period
        self._pose[:] = self._positions + self._velocities * ahead[:, None]
        # Pass on that the target has come to rest, or a newcomer would carry it on until now.
        if step > self._fresh_until:
            rests = until < step
            self._positions[rests], self._velocities[rests] = self._pose[rests], 0
        self._rates[:] = self._velocities
        self.velocity = self._linear_rates
        self.angle = self._angles if any(self._angles.tolist()) else None
        self.known = None if all(self._terms.tolist()) else self._terms > 0
        if self.known is not None:
            self.position[~self.known] = here[~self.known]
            if self._unshared_velocity is not None:
                self.velocity[~self.known] = self._unshared_velocity

    def _report_lag(self, heard: Array, situation: Situation) -> None:
        """Each agent reports the worst of its own lag and of those further from the source."""
        form, own = self._form, self._own
        lag = self.position - situation.here
        if situation.absent is not None:
            lag[situation.absent] = 0
        for agent in situation.displaced:
            lag[agent] = 0
        behind = (
            heard[:, form.behind] * (heard[:, form.HOPS] > own[self._owner, form.HOPS])[:, None]
        )
        behind[self._first] = lag
        worst = np.lexsort((np.einsum("ij,ij->i", behind, behind), self._owner)).take(self._last)
        own[:, form.behind] = behind.take(worst, axis=0)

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
                note[form.position] = self._pose[agent].tolist()
            elif (first := reference.first(driven, here if is_known else None)) is not None:
                note[form.position] = [*first.tolist(), 0.0]
            else:
                return
            note[form.velocity] = [0.0] * (len(here) + 1)
            note[form.TERM] = (count + 1) * _TERM + self._identities[agent]
            self._leading[agent] = Pacemaker(reference, self._period, int(note[form.PASSED]))
        elif not may_lead or may_lead[agent]:
            pacemaker, limits = self._leading[agent], Limits(*note[form.LIMITS])
            note[form.position], note[form.velocity] = pacemaker.step(
                note[form.position],
                note[form.velocity],
                note[form.behind],
                limits,
                situation.spare,
                now,
            )
            note[form.PASSED] = pacemaker.passed
        else:
            self._leading[agent].halt()
            note[form.velocity] = [0.0] * (len(here) + 1)
            # It may resume from where the fleet is.
            place = reference.while_held(here, int(note[form.PASSED])) if is_known else None
            if place is not None:
                note[form.position] = [*place.tolist(), note[form.position][-1]]
        note[form.STEP], note[form.HOPS], self._news_at[agent] = step, 0, step
        self._own[agent] = note
