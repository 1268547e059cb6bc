"""The table of a message's optional parts, which gives both their names and their values.

A reader looks for each part by its names, and so can talk to agents of other releases.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import lshift
from typing import NamedTuple

from sync_nodes.control.spine import KNOTS, Spine
from sync_nodes.control.vector import Vector
from sync_nodes.wire.formats import DRIVING
from sync_nodes.wire.state import (
    AgentState,
    Assignment,
    Box,
    Contact,
    Footprint,
    Limits,
    Presence,
    ReferenceSample,
    RelayState,
    Request,
    Testimony,
)

_TERM = 2**32  # `relay.term` is the term times this, plus the leader
_BITS, _PACKED = 6, 8  # a float holds 53 bits exactly
_SHIFTS = range(0, _BITS * _PACKED, _BITS)

Values = Sequence[float]


class Part(NamedTuple):
    """One row of the table."""

    entries: str  # the names; `*` stands for each channel, and a last `#` for 0, 1, 2 and so on
    values: Callable[[AgentState], Values]  # empty for a state that lacks this part

    def names(self, channels: Sequence[str], numbered: int = 0) -> list[str]:
        """Return the entries' names, given how many are `numbered`."""
        parts = {"*": channels, "#": list(map(str, range(numbered)))}
        return [
            entry[:-1] + end
            for entry in self.entries.split()
            for end in parts.get(entry[-1], entry[-1])
        ]

    def find(self, names: Sequence[str], channels: Sequence[str]) -> slice:
        """Return where this part is among a message's names; an empty slice if it is not."""
        stem = self.entries.split()[-1][:-1]
        wanted = self.names(channels, sum(name.startswith(stem) for name in names))
        # From the end, since a user's channel may have the name of a part.
        starts = (k for k in reversed(range(len(channels), len(names))) if names[k] == wanted[0])
        place = slice(start := next(starts, 0), start + len(wanted))
        return place if start and list(names[place]) == wanted else slice(0)


def _relay(state: AgentState) -> Values:
    """Releases up to 0.3.0 read a relay, a footprint and `halt` only if a message has all three."""
    if not (state.relay or state.footprint):
        return ()
    sample, hops, limits, worst_error, *_ = state.relay or RelayState.blank(len(state.output))
    counts = sample.term * _TERM + sample.leader, sample.step, sample.passed, hops
    return *counts, *limits[:-1], -limits.radius, *sample.position, *sample.velocity, *worst_error


def _body(state: AgentState) -> Values:
    if not (state.relay or state.footprint):
        return ()
    return _flat(state.footprint or Footprint.at(Vector.zero(len(state.output)), Presence.UNKNOWN))


def _halt(state: AgentState) -> Values:
    return (state.fault_step,) if state.relay or state.footprint or state.fault_step else ()


def _room(state: AgentState) -> Values:
    bounds = state.relay and state.relay.bounds
    return (*bounds.low, *bounds.high) if bounds else ()


def _task(state: AgentState) -> Values:
    return (state.relay.sample.task,) if state.relay and state.relay.sample.task else ()


def _barred(state: AgentState) -> Values:
    return (state.relay and state.relay.barred) or ()


def _bend(state: AgentState) -> Values:
    if not (spine := state.relay and state.relay.sample.spine):
        return ()
    return *spine[1:], *(part for knot in spine.knots for part in (knot.real, knot.imag))


def _contact(state: AgentState) -> Values:
    contact, footprint = state.contact, state.footprint
    return (
        (footprint.slack, contact.roster, *_packed(contact.ages)) if contact and footprint else ()
    )


def _testimony(state: AgentState) -> Values:
    if not (told := state.contact and state.contact.testimony):
        return ()
    return told.number, told.age, told.footprint.slack, *_flat(told.footprint)


def _request(state: AgentState) -> Values:
    return (*state.request.lane, state.request.rank) if state.request else ()


def _assignment(state: AgentState) -> Values:
    told = state.assignment
    return (told.number, told.author, *_packed(told.roles)) if told else ()


_KNOTS = " ".join(f"bend.{axis}{k}" for k in range(KNOTS) for axis in "xy")

# In the order of the message. `read_parts` unpacks them in this order too.
PARTS = (
    Part(
        "relay.term relay.step relay.passed relay.hops relay.speed relay.accel relay.quick "
        "relay.gentle relay.reach relay.at.* relay.at.angle relay.vel.* relay.vel.angle "
        "relay.behind.*",
        _relay,
    ),
    Part("body.at.* body.reach.* body.vel.* body.presence", _body),
    Part("halt", _halt),
    Part("room.min.* room.max.*", _room),
    Part("barred.*", _barred),
    Part(f"bend.spacing bend.along bend.speed {_KNOTS}", _bend),
    Part("body.slack roster heard.#", _contact),
    Part(
        "silent.number silent.age silent.slack silent.at.* silent.reach.* silent.vel.* "
        "silent.presence",
        _testimony,
    ),
    Part("request.* request.rank", _request),
    Part("assignment.number assignment.author roles.#", _assignment),
    Part("relay.task", _task),
    Part("gap.*", lambda state: state.gap or ()),
    Part("aloft", lambda state: (1.0,) * state.is_aloft),
    Part("detour", lambda state: (1.0,) * state.is_on_detour),  # 0.3.0 needs this one last
)


def read_parts(
    parts: Sequence[Values], output: Vector, mode: int
) -> tuple[
    RelayState | None,
    Footprint,
    int,
    Contact | None,
    bool,
    Request | None,
    Assignment | None,
    bool,
    Vector | None,
]:
    """Return the last fields of an `AgentState`, from the values of each row of `PARTS`.

    A sender without a footprint, such as a robot of release 0.1.0, is taken to be at its `output`.
    """
    relay, body, halt, room, barred, bend, contact, silent, request, roles, *rest = parts
    task, gap, aloft, detour = rest
    size = len(output)
    if body:
        footprint = _read_footprint(body, size, contact[0] if contact else 0.0)
    else:
        footprint = Footprint.at(output, Presence.YIELDS if mode == DRIVING else Presence.STANDS)
    return (
        _read_relay(relay, room, barred, bend, task, size) if relay else None,
        footprint,
        int(halt[0]) if halt else 0,
        _read_contact(contact, silent, size) if contact else None,
        bool(detour),
        Request(Vector(request[:-1]), request[-1]) if request else None,
        Assignment(int(roles[0]), int(roles[1]), _unpacked(roles[2:])) if roles else None,
        bool(aloft),
        Vector(gap) if gap else None,
    )


def _read_relay(
    values: Values, room: Values, barred: Values, bend: Values, task: Values, size: int
) -> RelayState:
    term, step, passed, hops, speed, acceleration, bandwidth, start, radius = values[:9]
    position, velocity = Vector(values[9 : 10 + size]), Vector(values[10 + size : 11 + 2 * size])
    (term, leader), spine = divmod(int(term), _TERM), _read_spine(bend) if bend else None
    return RelayState(
        ReferenceSample(
            term, leader, int(step), int(passed), position, velocity, spine, int(sum(task))
        ),
        hops,
        Limits(speed, acceleration, bandwidth, start, -radius),
        Vector(values[11 + 2 * size :]),
        Box(Vector(room[:size]), Vector(room[size:])) if room else None,
        Vector(barred) if barred else None,
    )


def _read_spine(values: Values) -> Spine | None:
    spine = Spine(list(map(complex, values[3::2], values[4::2])), *values[:3])
    return spine if spine.spacing > 0 else None


def _flat(footprint: Footprint) -> Values:
    return *footprint.position, *footprint.stopping, *footprint.velocity, footprint.presence


def _read_footprint(values: Values, size: int, slack: float) -> Footprint:
    position, stopping = Vector(values[:size]), Vector(values[size : 2 * size])
    velocity = Vector(values[2 * size : -1])
    return Footprint(position, stopping, velocity, int(values[-1]), max(slack, 0.0))


def _read_contact(values: Values, silent: Values, size: int) -> Contact:
    testimony = None
    if silent:
        footprint = _read_footprint(silent[3:], size, silent[2])
        testimony = Testimony(int(silent[0]), max(int(silent[1]), 0), footprint)
    return Contact(int(values[1]), _unpacked(values[2:]), testimony)


def _packed(numbers: Sequence[int]) -> list[int]:
    starts = range(0, len(numbers), _PACKED)
    return [sum(map(lshift, numbers[start : start + _PACKED], _SHIFTS)) for start in starts]


@lru_cache(maxsize=256)  # they seldom change
def _unpacked(values: Values) -> tuple[int, ...]:
    return tuple((entry >> shift) % 2**_BITS for entry in map(int, values) for shift in _SHIFTS)
