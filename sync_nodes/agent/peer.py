"""One agent's side of the exchange: messages in, a command and a message out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from sync_nodes.agent.group import DIVERGED, Group, link_timeouts
from sync_nodes.agent.inbox import Inbox, Message
from sync_nodes.control import Array
from sync_nodes.control.internal_model import InternalModel
from sync_nodes.control.links import ticks_in
from sync_nodes.errors import DivergedError
from sync_nodes.plants.base import Plant
from sync_nodes.settings.kinds import Settings
from sync_nodes.wire.cdr import JointWriter
from sync_nodes.wire.formats import DRIVING, OutputFormat, period_of

_HELD = np.ones(1, bool)


class Peer:
    """Everything that an agent does between its subscriptions and its publishers.

    Three counters place it in time. `tick` is ROS time in periods. `step` counts from the start of
    the run, and `driven` only the steps for which the fleet was enabled. Each agent takes the
    largest `step` and `driven` that it hears, so the fleet agrees on both with no central clock.
    """

    def __init__(
        self, settings: Settings, model: InternalModel, plant: Plant, extras: Sequence[str]
    ) -> None:
        self.form = OutputFormat(plant.channels, model, settings.rate)
        self.timeouts = link_timeouts(settings)
        self.period = period_of(settings.rate)
        self.inboxes = [
            Inbox(name, settings, self.form, self.timeouts) for name in settings.neighbours
        ]
        self._build = partial(Group, [settings], model, plant)
        self._writer = JointWriter([*self.form.names, *extras])
        self._slack = ticks_in(settings.links.max_skew, settings.rate) + 2
        self.begin(0, 0)
        self._constants = [*self.group.offsets[0].tolist(), *self.form.tuning]

    def begin(self, tick: int, step: int) -> None:
        """Start afresh at `tick`. At a later `step` than 0, ease into a fleet that is running."""
        self.group = self._build(tick=tick)
        self.tick, self.step, self.driven = tick, step, 0
        self.valid_from = tick  # our own history holds nothing older
        self._born = 0
        self._born_as_heard = [0.0] * len(self.inboxes)
        self._enabled_as_heard = np.zeros(len(self.inboxes), bool)
        if step:
            self.restart()

    def restart(self) -> None:
        """Empty the controller, and let the neighbours know."""
        self.group.restart(0)
        self._born = self.valid_from = self.tick

    def skip(self, ticks: int, steps: int, enabled: bool) -> None:
        """Jump `ticks` ahead on the grid, over a gap in which `steps` periods really passed."""
        self.group.law.coast(steps)
        self.group.links.drop(slice(None))
        self.tick += ticks
        self.step += steps
        self.driven += steps * enabled
        self.valid_from = self.tick

    def control(
        self, reference: Array | None, *, enabled: bool, held: bool, deaf: bool = False
    ) -> Array:
        """Run the law on the last tick that was told, then move on a tick. Return ū, (1, m)."""
        tick = self.tick
        oldest = max(self.valid_from, tick - self.timeouts.history)
        for link, inbox in enumerate(self.inboxes):
            if (message := inbox.take(tick, oldest)) and not deaf:
                self._hear(link, message, enabled)
        command = self.group.command(tick, reference, _HELD if held else None)
        self.tick += 1
        self.step += 1
        self.driven += enabled
        return command

    def tell(self, state: int, extras: Sequence[float]) -> bytes:
        """Return this tick's message, once the group has observed it."""
        group = self.group
        outputs = group.y[0].tolist()
        if not sum(map(abs, outputs)) < DIVERGED:
            raise DivergedError("the output diverged; `sync-nodes check` says what to change")
        # There is room for one link's affairs, so that the size is fixed; the links take turns.
        link: Sequence[float] = (-1, 0, 0, 0)
        if self.inboxes:
            turn = self.step % len(self.inboxes)
            inbox = self.inboxes[turn]
            growth = group.adaptation.growth[turn] if group.adaptation else 0
            if inbox.skew.lags:
                link = inbox.identity, inbox.skew.lag(), inbox.skew.shift, growth
            elif inbox.newest >= 0:
                link = inbox.identity, 0, 0, growth
        status = self.step, self.driven, self._born, state
        values = [
            *outputs,
            *group.law.w.ravel().tolist(),
            *self._constants,
            *status,
            *link,
            *extras,
        ]
        return self._writer.write(self.tick * self.period, values)

    def is_alone(self) -> bool:
        """Say whether this agent has neighbours to follow, and hears none that is enabled.

        Disabled ones do not count, or an agent that had missed the word to stop would drive on.
        """
        coupled = self.group.coupled
        company = self.group.links.up[: len(coupled)] & coupled & self._enabled_as_heard
        return bool(coupled.any() and not company.any())

    def _hear(self, link: int, message: Message, enabled: bool) -> None:
        group, age = self.group, self.tick - message.sent
        # Realigned grids may be a tick out around a cycle; that must not ratchet the counters.
        slack = self._slack if self.inboxes[link].skew.shift else 0
        if (behind := message.step + age - self.step) > slack:
            self.step += behind
            if behind > self.timeouts.timeout:  # we thought that we were starting, but are joining
                group.restart(0)
                self._born = self.tick
        self._enabled_as_heard[link] = driving = message.state == DRIVING
        driven = message.driven + age * (enabled and driving)
        if driven > self.driven + slack:
            self.driven = driven
        if message.born != self._born_as_heard[link]:
            self._born_as_heard[link] = message.born
            group.links.drop(link)

        values, offsets = message.values, message.values[self.form.offsets]
        theirs = np.array(
            [
                (values[c] - offset, *values[w])
                for c, (offset, w) in enumerate(zip(offsets, self.form.models, strict=True))
            ]
        )
        group.hear(link, self.tick, message.sent, theirs, offsets)
        if group.adaptation and message.growth is not None:
            group.adaptation.merge(link, message.growth)
