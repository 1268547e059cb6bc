"""Who is known to hear this robot, and who may be written off as stopped.

A robot drives only while every other robot either confirms its messages, or has been written off.
It writes one off when a majority of the fleet, itself included, has not heard that one for a
timeout. Any two majorities share a robot, so of two robots that have written each other off, only
one can be driving. `docs/explanation/theory.md` has the argument.
`vehicle/envelope.py` is its other half.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from sync_nodes.agent.network.neighbours import Neighbour, NeighbourTable, Sighting
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.control.links import NEVER, ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import identity
from sync_nodes.wire.state import SILENT, UNCONFIRMED, AgentState, Contact, Testimony

_OLDER = "runs an older release, or has no avoidance"
_OTHER_FLEET = "does not hear the same robots as this one; set avoidance.hear to complete"
_CONFIRMED = attrgetter("confirmed")


@dataclass(slots=True)
class _Peer:
    """Ticks are on our own clock."""

    neighbour: Neighbour
    number: int  # in the roster
    heard: int = NEVER  # the tick of its last message that counted
    confirmed: int = NEVER  # the tick of our last message that it is known to have heard
    votes: set[int] = field(default_factory=set)  # the robots of whose silence it has told us
    objection: str | None = None  # why it takes no part


class ContactStatus(NamedTuple):
    """A robot's contact with the fleet at one tick."""

    confirmed: int | None  # all who matter heard this tick's message; None if some may have none
    stop: Stop | None = None  # once that has lasted


def confirmation_ticks(settings: AgentSettings) -> int:
    """Count the ticks for which a confirmation holds."""
    return ticks_in(settings.link_timeout + settings.round_trip, settings.rate)


class ContactTable:
    """One robot's side of the protocol. The roster is the whole fleet, in the order of its names.

    Attributes:
        timeout: the ticks for which a confirmation holds.
    """

    def __init__(self, settings: AgentSettings, neighbours: NeighbourTable) -> None:
        names = sorted([settings.name, *settings.neighbours])
        self._roster, self._number = identity(" ".join(names)), names.index(settings.name)
        self._peers = [_Peer(row, names.index(row.name)) for row in neighbours]
        self._by_number = {peer.number: peer for peer in self._peers}
        self._neighbours = neighbours
        self.timeout = confirmation_ticks(settings)
        # A robot must have noticed that it is unheard before we say so, whatever its clock.
        self._silence = self.timeout + ticks_in(2 * settings.links.max_skew, settings.rate)
        self._unit = math.ceil(self.timeout / (UNCONFIRMED - 1))  # ticks in a unit of an age
        self._began = self._sure_at = NEVER

    def start_at(self, tick: int) -> None:
        """Count silence from a tick on: the first, or one after a gap in our own time."""
        self._began = self._sure_at = tick

    def hear(self, link: int, state: AgentState, sent: int) -> None:
        """Take in a neighbour's message about our tick `sent`."""
        peer, contact = self._peers[link], state.contact
        is_alike = (
            contact and contact.roster == self._roster and len(contact.ages) > len(self._peers)
        )
        peer.objection = None if is_alike else _OTHER_FLEET if contact else _OLDER
        # One that hears no one stands still. Taking it for silent lets the others pass it.
        peer.neighbour.is_deaf = bool(contact and is_alike and contact.ages[peer.number] == SILENT)
        if not contact or peer.objection or peer.neighbour.is_deaf:
            return
        if peer.votes:
            is_unbroken = sent - peer.heard <= self.timeout
            peer.votes = {k for k in peer.votes if is_unbroken and contact.ages[k] == SILENT}
        age = contact.ages[self._number]
        peer.heard, peer.confirmed = sent, sent - age * self._unit if age < UNCONFIRMED else NEVER
        if (told := contact.testimony) and (absent := self._by_number.get(told.number)):
            peer.votes.add(told.number)
            absent.neighbour.hear_of(Sighting(told.footprint, sent - told.age), self.timeout)

    def review(self, tick: int) -> ContactStatus:
        """Judge the contact at a new tick."""
        if self._began == NEVER:
            self.start_at(tick)
        sure: list[_Peer] = []
        unsure: list[_Peer] = []
        for peer in self._peers:
            if peer.neighbour.is_cleared:
                continue
            if peer.objection:
                return ContactStatus(tick)
            (sure if peer.confirmed >= tick - self.timeout else unsure).append(peer)
        fleet = 1 + len(sure) + len(unsure)
        missing = [peer for peer in unsure if not self._is_written_off(peer, tick, sure, fleet)]
        if not missing:
            self._sure_at = tick
            return ContactStatus(min(map(_CONFIRMED, sure), default=tick))
        # A dead robot is written off within this time, and then there is nothing to report.
        return ContactStatus(
            None, _no_contact(missing) if tick > self._sure_at + self.timeout else None
        )

    def report(self, tick: int) -> Contact:
        """Return what to tell the others at a tick. Silent robots take turns in the testimony."""
        ages, silent = [SILENT * self._neighbours.is_cut_off()] * (len(self._peers) + 1), []
        for peer in self._peers:
            if self._is_silent(peer, tick):
                ages[peer.number] = SILENT
                silent.append(peer)
            else:
                ages[peer.number] = min(-((peer.heard - tick) // self._unit), UNCONFIRMED)
        if not silent:
            return Contact(self._roster, ages)
        absent = silent[tick % len(silent)]
        footprint, seen_at, _ = absent.neighbour.testimony()
        return Contact(
            self._roster, ages, Testimony(absent.number, tick - max(seen_at, 0), footprint)
        )

    def hears_a_majority(self) -> bool:
        """Say whether over half of the uncleared fleet is heard, this robot included."""
        counted = [row for row in self._neighbours if not row.is_cleared]
        return 2 * (1 + sum(not row.is_silent for row in counted)) > len(counted) + 1

    def warning(self) -> str | None:
        """Say so if some neighbour takes no part."""
        for peer in self._peers:
            if peer.objection and not peer.neighbour.is_cleared:
                consequence = "robots may collide if the radio fails"
                return f"{consequence}, since {peer.neighbour.name} {peer.objection}"
        return None

    def _is_silent(self, peer: _Peer, tick: int) -> bool:
        return tick - max(peer.heard, self._began) > self._silence

    def _is_written_off(self, peer: _Peer, tick: int, voters: list[_Peer], fleet: int) -> bool:
        votes = 1 + sum(peer.number in voter.votes for voter in voters)
        return self._is_silent(peer, tick) and 2 * votes > fleet


def _no_contact(peers: list[_Peer]) -> Stop:
    names = [peer.neighbour.name for peer in peers]
    return Stop(
        Reason.NO_CONTACT,
        f"no two-way contact with {', '.join(names)}, which may still be driving; it resumes when "
        "contact returns. If a robot is off the floor, publish its name on fleet/clear",
        Level.WARN,
    )
