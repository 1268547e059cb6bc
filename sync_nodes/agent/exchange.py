"""One agent's side of the exchange with its neighbours: messages in, and a message out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.group import Group
from sync_nodes.agent.inbox import Inbox, Message
from sync_nodes.control.filling import filler
from sync_nodes.control.links import LinkTimeouts, ticks_in
from sync_nodes.errors import DivergedError
from sync_nodes.samples import DIVERGED
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import JointWriter
from sync_nodes.wire.formats import DOWN, DRIVING, OutputFormat, period_of


class Exchange:
    """Keeps an agent's place in the fleet's time, and carries its group's values on the wire.

    `tick` is ROS time in periods. `step` counts from the start of the run, and `driven` only the
    steps for which the fleet was enabled. Each agent takes the largest `step` and `driven` that it
    hears, so the fleet agrees on both with no central clock.
    """

    def __init__(
        self,
        settings: AgentSettings,
        channels: Sequence[str],
        timeouts: LinkTimeouts,
        extras: Sequence[str],
        notes: Sequence[str],
    ) -> None:
        law = settings.controller
        states = [law.state_names(channel) for channel in channels]
        self.form = OutputFormat(
            channels, states, settings.rate, [] if law.IS_LOCAL else law.reject.omega, law.law
        )
        self._has_range = settings.neighbour_range is not None
        self.period = period_of(settings.rate)
        self.inboxes = [
            Inbox(name, settings, self.form, notes, timeouts) for name in settings.neighbours
        ]
        self._timeouts = timeouts
        self._writer = JointWriter([*self.form.names, *extras, *notes])
        self._slack = ticks_in(settings.links.max_skew, settings.rate) + 2
        # A neighbour's values as the links take them: by channel, its output and then its state.
        self._theirs = np.zeros((len(channels), 1 + len(states[0])))
        self._fill_theirs = filler(self._theirs)
        self.begin(0, 0)

    def begin(self, tick: int, step: int) -> None:
        """Start afresh at `tick`."""
        self.tick, self.step, self.driven = tick, step, 0
        self._born = 0
        self._born_as_heard = [0.0] * len(self.inboxes)

    def restart(self, group: Group) -> None:
        """Empty the controller, and let the neighbours know."""
        group.restart(0, self.tick, self.step)
        self._born = self.tick

    def advance(self, ticks: int, steps: int, enabled: bool) -> None:
        """Move `ticks` ahead on the grid, in which `steps` periods really passed."""
        self.tick += ticks
        self.step += steps
        self.driven += steps * enabled

    def deliver(self, group: Group, enabled: bool) -> None:
        """Hand the group each neighbour's newest message that is due."""
        oldest = self.tick - self._timeouts.history
        for link, inbox in enumerate(self.inboxes):
            if (message := inbox.take(self.tick, oldest)) and not group.safety.is_down(0):
                self._hear(group, link, message, enabled)

    def encode(self, group: Group, state: int, extras: Sequence[float]) -> bytes:
        """Return this tick's message, once the group has observed it."""
        outputs = group.y.tolist()[0]
        if not sum(map(abs, outputs)) < DIVERGED:
            raise DivergedError("the output diverged; `sync-nodes check` says what to change")
        # There is room for one link's affairs, so that the size is fixed; the links take turns.
        link: Sequence[float] = (-1, 0, 0, 0)
        if self.inboxes:
            turn = self.step % len(self.inboxes)
            inbox = self.inboxes[turn]
            growth = 0 if group.law.link_state is None else group.law.link_state[turn]
            if inbox.skew.lags:
                link = inbox.identity, inbox.skew.lag(), inbox.skew.shift, growth
            elif inbox.newest >= 0:
                link = inbox.identity, 0, 0, growth
        status = self.step, self.driven, self._born, state
        shared = group.law.state.ravel().tolist()
        values = [
            *outputs,
            *shared,
            *group.formation.offsets.tolist()[0],
            *self.form.tuning,
            *status,
            *link,
            *extras,
        ]
        if group.around:
            values += group.around.own.tolist()[0]
        return self._writer.write(self.tick * self.period, values)

    def _hear(self, group: Group, link: int, message: Message, enabled: bool) -> None:
        age = self.tick - message.sent
        # Realigned grids may be a tick out around a cycle; that must not ratchet the counters.
        slack = self._slack if self.inboxes[link].skew.shift else 0
        if (behind := message.step + age - self.step) > slack:
            self.step += behind
            if behind > self._timeouts.timeout:  # we thought that we were starting, but are joining
                self.restart(group)
        group.safety.neighbour_enabled[link] = driving = message.state == DRIVING
        driven = message.driven + age * (enabled and driving)
        if driven > self.driven + slack:
            if self._born:
                group.safety.rejoin(0)
            self.driven = driven
        if message.born != self._born_as_heard[link]:
            self._born_as_heard[link] = message.born
            group.links.drop(link)
        if -behind > self._timeouts.timeout:
            pass  # it thinks that a run is starting, so its word on the target is no good
        elif group.around and message.notes:
            if driving:
                group.around.former.pop(link, None)
            else:
                group.around.note_leap(link, message.notes, message.born)
            group.around.hear_one(link, self.tick, message.sent, message.notes)
        elif group.around and message.state != DOWN:
            output = message.values[: len(self.form.channels)]
            group.around.hear_output(link, self.tick, message.sent, output, driving)
        if message.state == DOWN:
            group.links.drop(link)
        if message.state == DOWN or message.sent < group.valid_from.item():
            return

        values, offsets = message.values, message.values[self.form.offsets]
        theirs: list[float] = []
        for c, state in enumerate(self.form.states):
            theirs += values[c] - offsets[c], *values[state]
        self._fill_theirs(*theirs)
        group.links.hear(link, self.tick, message.sent, self._theirs)
        if self._has_range:
            group.their_offsets[link] = offsets
        if message.growth is not None:
            group.law.merge(link, message.growth)
