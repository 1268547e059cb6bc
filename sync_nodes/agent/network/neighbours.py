"""The neighbour table: what an agent last heard from each neighbour, and what it remembers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from sync_nodes.agent.supervisor.stops import Reason
from sync_nodes.control.links import NEVER
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN, DRIVING, PARKED
from sync_nodes.wire.state import AgentState, Assignment, Footprint, Presence, RelayState, Request

_HELD_UP = Reason.OVERRIDDEN.code, Reason.HELD.code, Reason.OBSTACLE.code
_UNTOLD = -1
_NOTHING = Vector()
_NEAR = 0.05  # m
_LEAP = 0.5  # m from one message to the next, which a robot that is not enabled cannot have moved


class Sighting(NamedTuple):
    """Where a robot was, and at which tick."""

    footprint: Footprint
    tick: int
    stop: int = _UNTOLD  # an index into `STOPS`

    @property
    def is_free(self) -> bool:
        """Whether it had no stop, so that even if it stands it makes way when it is asked to."""
        return 0 <= self.stop <= PARKED or self.stop == Reason.NO_REFERENCE.code

    @property
    def is_stopped(self) -> bool:
        """Whether it will stay for now. One that waits before an obstacle goes on by itself."""
        return not self.is_free and self.stop != Reason.OBSTACLE.code


@dataclass(slots=True)
class Neighbour:
    """One row of the table. Ticks are on our own clock."""

    name: str
    is_followed: bool  # by the law; otherwise it is heard only to be avoided
    sighting: Sighting
    former_sighting: Sighting | None = None  # before it leapt to another place
    sent: int = NEVER  # the tick that its last message is about
    heard_at: int = NEVER  # the tick at which that was taken in
    is_silent: bool = True
    is_aloft: bool = False  # it may have been in the air when it was last seen
    has_been_up: bool = False  # it has had an output, at some time
    is_distant: bool = False  # beyond a range graph's radius
    is_deaf: bool = False  # it says that it hears no one, so it is neither followed nor waited for
    mode: int = DOWN
    stop: int = 0  # an index into `STOPS`
    output: Vector = _NOTHING
    offset: Vector = _NOTHING
    request: Request | None = None
    assignment: Assignment | None = None
    relay: RelayState | None = None
    fault_step: int = 0

    @property
    def presence(self) -> int:
        return self.sighting.footprint.presence

    @property
    def is_enabled(self) -> bool:
        """Whether it is heard, and says that it is enabled."""
        return self.mode == DRIVING and not self.is_silent

    @property
    def is_cleared(self) -> bool:
        return self.presence == Presence.CLEARED

    @property
    def is_lost(self) -> bool:
        """Whether it has been there, is not cleared, and has fallen silent."""
        was_there = self.has_been_up or self.presence > Presence.UNKNOWN
        return self.is_silent and was_there and not self.is_cleared

    @property
    def is_waiting(self) -> bool:
        """Whether it says that something outside the fleet holds it up."""
        return self.stop in _HELD_UP and not self.is_silent

    def sightings(self) -> list[Sighting]:
        """Return every place at which it may be."""
        found = [self.sighting] if self.sighting.footprint.presence > Presence.UNKNOWN else []
        return [*found, self.former_sighting] if self.former_sighting else found

    def hear(self, state: AgentState, sent: int, tick: int, is_in_step: bool) -> None:
        """Take in a message. One that is not `is_in_step` counts its steps from another start."""
        if state.footprint:
            self._locate(state, Sighting(state.footprint, sent, state.stop))
        self.sent, self.heard_at, self.is_silent, self.mode = sent, tick, False, state.mode
        self.stop, self.request, self.assignment = state.stop, state.request, state.assignment
        self.output, self.offset = state.output, state.offset
        self.is_aloft = state.is_aloft
        self.has_been_up |= state.mode != DOWN
        if is_in_step:
            self.relay, self.fault_step = state.relay, state.fault_step

    def testimony(self) -> Sighting:
        """Return the sighting to tell others of. Only a doubtful one says that the robot STANDS."""
        footprint, tick, _ = self.sighting
        if self.presence < Presence.STANDS:
            return self.sighting
        presence = Presence.STANDS if self.former_sighting else Presence.YIELDS
        return Sighting(footprint._replace(presence=presence), tick)

    def hear_of(self, told: Sighting, timeout: int) -> None:
        """Take in another robot's last sighting of this one, if it says more than ours."""
        own, presence = self.sighting, told.footprint.presence
        if self.is_cleared:  # unless it has been back since, it stays so
            is_news = told.tick > own.tick + timeout and presence >= Presence.STANDS
        elif presence == Presence.CLEARED:
            is_news = self.is_silent and (told.tick >= own.tick or self.presence < Presence.STANDS)
        else:
            is_news = presence >= Presence.STANDS and (
                told.tick > own.tick or self.presence < Presence.STANDS
            )
        if not is_news:
            return
        is_leap = math.dist(told.footprint.position, own.footprint.position) > _LEAP
        if presence == Presence.CLEARED:
            self.former_sighting = None
        elif is_leap and presence == Presence.STANDS <= self.presence:
            self.former_sighting = self.former_sighting or own
        self.is_aloft |= told.tick > own.tick + timeout  # it may have taken off without us
        self.sighting = told

    def _locate(self, state: AgentState, new: Sighting) -> None:
        if state.mode == DRIVING:
            self.sighting, self.former_sighting = new, None
            return
        old, presence = self.sighting, new.footprint.presence
        if self.presence >= Presence.STANDS and presence != Presence.CLEARED:
            if presence < Presence.STANDS:  # it has restarted without a pose, so it has not moved
                return
            # It may have been carried, or its pose may have jumped. Until it drives, it is at both.
            drove_unheard = self.is_silent and state.born < old.tick
            distance = math.dist(new.footprint.position, old.footprint.position)
            # One that has restarted has forgotten how far it drove on a pose that was frozen.
            rest = old.footprint.position + old.footprint.stopping
            has_forgotten = (
                state.born > old.tick and math.dist(new.footprint.position, rest) > _NEAR
            )
            if has_forgotten or (distance > _LEAP and not drove_unheard):
                self.former_sighting = self.former_sighting or old
        self.sighting = new


class NeighbourTable:
    """The neighbours, in the order of the settings. A silent one stays where it was last seen.

    Attributes:
        is_incomplete: this agent has restarted in a fleet that had moved, so it may have forgotten
            a robot that stands in its path.
    """

    def __init__(self, settings: AgentSettings, channels: int, timeout: int) -> None:
        unseen = Sighting(Footprint.at(Vector.zero(channels), Presence.UNKNOWN), NEVER)
        self.rows = [
            Neighbour(name, is_followed, unseen)
            for name, is_followed in zip(settings.neighbours, settings.followed, strict=True)
        ]
        self.is_incomplete = False
        self._timeout = timeout
        self._followed = [row for row in self.rows if row.is_followed]

    def __iter__(self) -> Iterator[Neighbour]:
        return iter(self.rows)

    def expire(self, tick: int) -> None:
        """Mark those as silent that have not been heard for the timeout."""
        oldest = tick - self._timeout
        for row in self.rows:
            if row.heard_at < oldest:
                row.is_silent, row.relay = True, None

    def turn_back(self, ticks: int) -> None:
        """Keep all that is known, and its age, although our clock has been set back."""
        for row in self.rows:
            row.sent, row.heard_at, row.relay = row.sent - ticks, row.heard_at - ticks, None
            row.sighting = row.sighting._replace(tick=row.sighting.tick - ticks)
            if former := row.former_sighting:
                row.former_sighting = former._replace(tick=former.tick - ticks)

    def clear(self, name: str, landed_by: Callable[[Sighting], bool]) -> None:
        """Forget where a robot was, as the operator has taken it off the floor; "" for any.

        One that is heard but not enabled says anew where it is, and is then believed. A drone
        that was in the air cannot be gone until it must have `landed_by` itself.
        """
        for row in self.rows:
            is_up = row.is_aloft and not (row.is_silent and landed_by(row.sighting))
            if name in ("", row.name) and not (row.is_enabled or is_up):
                gone = row.sighting.footprint._replace(presence=Presence.CLEARED)
                row.sighting, row.former_sighting = Sighting(gone, row.sighting.tick), None

    def sightings(self) -> list[Sighting]:
        """Return every place at which a robot may be."""
        return [sighting for row in self.rows for sighting in row.sightings()]

    def relays(self) -> list[RelayState]:
        """Return what the neighbours that are heard, and in range, say of the reference."""
        return [row.relay for row in self.rows if row.relay and not (row.is_distant or row.is_deaf)]

    def has_an_enabled_neighbour(self) -> bool:
        """Say whether a neighbour that the law follows is enabled."""
        return any(row.is_enabled for row in self._followed)

    def is_alone(self) -> bool:
        """Say whether the law has neighbours to follow, but none that is enabled and in range.

        Disabled ones do not count, or an agent that had missed a false would drive on.
        """
        for row in self._followed:
            if row.is_enabled and not row.is_distant:
                return False
        return bool(self._followed)

    def is_cut_off(self) -> bool:
        """Say whether there are neighbours, and all are silent."""
        return bool(self.rows) and all(row.is_silent for row in self.rows)
