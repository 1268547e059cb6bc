"""What each agent of a group last heard from its neighbours, beside the law's values."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from sync_nodes.control import Array, Index
from sync_nodes.control.filling import filler
from sync_nodes.control.links import NEVER
from sync_nodes.wire.formats import NoteFormat

UNLIMITED = 1e9
_LEAP = 0.5  # metres from one note to the next that a standing robot cannot have moved


class Neighbourhood:
    """One row of notes for each agent, as it sends them, and then one for each link, as heard."""

    def __init__(
        self, channels: Sequence[str], agents: int, owner: Array, timeout: int, keeps_places: bool
    ) -> None:
        self.keeps_places = keeps_places  # whether anyone needs to know where robots are
        self.form = form = NoteFormat(channels)
        self.owner, self._timeout = owner, timeout
        self.notes = np.zeros((agents + len(owner), len(form.names)))
        self.notes[:, form.LEAST] = UNLIMITED
        self.own, self.heard = np.split(self.notes, [agents])
        self.sent = np.full(len(owner), NEVER)  # the tick that each row of `heard` is about
        self.is_silent = np.ones(len(owner), bool)
        self.former: dict[int, tuple[list[float], int]] = {}  # by link, the notes before a leap
        self._arrived = self.sent.copy()
        self._blank = self.notes[0].copy()
        self._heard_until = NEVER  # no neighbour can have fallen silent by this tick

    def hear(
        self, links: Index, tick: int, sent: int | Array, notes: Array | Sequence[float]
    ) -> None:
        """Take in notes. These count even where an output is unknown at either end."""
        form, notes = self.form, np.asarray(notes)
        presence = notes[..., form.presence]
        if self.keeps_places and np.count_nonzero(presence < form.STANDS):
            # A robot that restarts without a pose is still where it was last known to be.
            before, where = self.heard[links], slice(form.body.start, form.presence + 1)
            kept = (
                (presence > form.GONE)
                & (presence < form.STANDS)
                & (before[..., form.presence] >= form.STANDS)
            )
            notes, sent = notes.copy(), np.where(kept, self.sent[links], sent)
            notes[..., where] = np.where(kept[..., None], before[..., where], notes[..., where])
        self.heard[links], self.sent[links] = notes, sent
        self._arrived[links], self.is_silent[links] = tick, False

    def hear_one(self, link: int, tick: int, sent: int, notes: Sequence[float]) -> None:
        """Do as `hear` does, but quickly for one link."""
        if self.keeps_places and notes[self.form.presence] < self.form.STANDS:
            self.hear(link, tick, sent, notes)
            return
        self._fill_heard[link](*notes)
        self.sent[link], self._arrived[link], self.is_silent[link] = sent, tick, False

    def place(self, agent: int, body: Sequence[float], presence: int) -> None:
        """Write into a robot's own notes where it is."""
        self._fill_place[agent](*body, presence)

    @cached_property
    def _fill_heard(self) -> list[Callable[..., None]]:
        return [filler(row) for row in self.heard]

    @cached_property
    def _fill_place(self) -> list[Callable[..., None]]:
        return [filler(row[self.form.body.start : self.form.presence + 1]) for row in self.own]

    def note_leap(self, link: int, notes: Sequence[float], born: float) -> None:
        """Remember where a robot that is not enabled stood, if its `notes` put it elsewhere.

        It may have been carried, or its pose may have jumped. Until it drives, it is at both.
        """
        form, before = self.form, self.heard[link]
        if min(notes[form.presence], before[form.presence]) < form.STANDS:
            return
        drove_unheard = self.is_silent[link] and born < self.sent[link]
        if not drove_unheard and math.dist(notes[form.point], before[form.point]) > _LEAP:
            self.former.setdefault(link, (before.tolist(), int(self.sent[link])))

    def obstacles(self, links: Array | None = None) -> list[tuple[int, list[float], int]]:
        """Return who avoids each known place of a robot, the notes on it, and their tick.

        Of the latest places, only those on `links` count, if any are given.
        """
        form, owner, heard, sent = self.form, self.owner, self.heard, self.sent
        if links is not None:
            owner, heard, sent = owner[links], heard[links], sent[links]
        latest = zip(owner.tolist(), heard.tolist(), sent.tolist(), strict=True)
        found = [place for place in latest if place[1][form.presence] > form.UNPLACED]
        for link, place in self.former.items():
            found.append((self.owner.item(link), *place))
        return found

    def clear(self, links: Array) -> None:
        """Forget where robots were."""
        self.heard[links, self.form.presence] = self.form.GONE
        self.former = {link: place for link, place in self.former.items() if not links[link]}

    def hear_output(
        self, link: int, tick: int, sent: int, output: Sequence[float], drives: bool
    ) -> None:
        """Take in a message without notes."""
        notes = self._blank.copy()
        notes[self.form.point] = output
        notes[self.form.presence] = self.form.YIELDS if drives else self.form.STANDS
        self.hear(link, tick, sent, notes)

    def age(self, tick: int, distant: Array | None) -> None:
        """Forget what silent or `distant` neighbours said of the target; keep their places."""
        if tick <= self._heard_until and distant is None:
            return
        self._heard_until = int(self._arrived.min(initial=tick)) + self._timeout
        self.is_silent = self._arrived < tick - self._timeout
        unheard = self.is_silent if distant is None else self.is_silent | distant
        if np.count_nonzero(unheard):
            self.heard[unheard, self.form.relay] = self._blank[self.form.relay]
