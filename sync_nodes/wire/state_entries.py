"""The entries that robots and a shared reference add to a message, part by part.

A reader looks for each part by its names, and so can talk to agents of other releases.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from operator import lshift

from sync_nodes.control.spine import KNOTS, Spine
from sync_nodes.wire.formats import PRESENCE
from sync_nodes.wire.state import (
    Assignment,
    Box,
    Contact,
    Footprint,
    Limits,
    ReferenceSample,
    RelayState,
    Testimony,
)

_TERM = 2**32  # `relay.term` is the term times this, plus the leader
_BITS, PACKED = 6, 8  # a float holds 53 bits exactly
_SHIFTS = range(0, _BITS * PACKED, _BITS)

Values = Sequence[float]


def _vector(prefix: str, parts: Sequence[str]) -> list[str]:
    return [f"{prefix}.{part}" for part in parts]


def relay_names(channels: Sequence[str]) -> list[str]:
    scalars = "term", "step", "passed", "hops", "speed", "accel", "quick", "gentle", "reach"
    turning = [*channels, "angle"]
    return [
        *_vector("relay", scalars),
        *_vector("relay.at", turning),
        *_vector("relay.vel", turning),
        *_vector("relay.behind", channels),
    ]


def write_relay(relay: RelayState) -> Values:
    (term, leader, step, passed, position, velocity, _), hops, limits, worst_error, *_ = relay
    counts = term * _TERM + leader, step, passed, hops
    return *counts, *limits[:-1], -limits.radius, *position, *velocity, *worst_error


def read_relay(
    values: Values, room: Values, barred: Values, spine: Values, size: int
) -> RelayState:
    term, step, passed, hops, speed, acceleration, bandwidth, start, radius = values[:9]
    position, velocity = values[9 : 10 + size], values[10 + size : 11 + 2 * size]
    (term, leader), curve = divmod(int(term), _TERM), _read_spine(spine) if spine else None
    sample = ReferenceSample(term, leader, int(step), int(passed), position, velocity, curve)
    limits = Limits(speed, acceleration, bandwidth, start, -radius)
    bounds = Box(room[:size], room[size:]) if room else None
    return RelayState(sample, hops, limits, values[11 + 2 * size :], bounds, barred or None)


def footprint_names(channels: Sequence[str], prefix: str = "body") -> list[str]:
    vectors = (_vector(f"{prefix}.{part}", channels) for part in ("at", "reach", "vel"))
    return [*(name for names in vectors for name in names), PRESENCE.replace("body", prefix)]


def write_footprint(footprint: Footprint) -> Values:
    return *footprint.position, *footprint.stopping, *footprint.velocity, footprint.presence


def read_footprint(values: Values, size: int, slack: float) -> Footprint:
    position, stopping, velocity = values[:size], values[size : 2 * size], values[2 * size : -1]
    return Footprint(position, stopping, velocity, int(values[-1]), max(slack, 0.0))


def room_names(channels: Sequence[str]) -> list[str]:
    return _vector("room.min", channels) + _vector("room.max", channels)


def spine_names() -> list[str]:
    knots = (f"bend.{axis}{k}" for k in range(KNOTS) for axis in "xy")
    return ["bend.spacing", "bend.along", "bend.speed", *knots]


def write_spine(spine: Spine) -> Values:
    return *spine[1:], *(part for knot in spine.knots for part in (knot.real, knot.imag))


def _read_spine(values: Values) -> Spine | None:
    spine = Spine(list(map(complex, values[3::2], values[4::2])), *values[:3])
    return spine if spine.spacing > 0 else None


def barred_names(channels: Sequence[str]) -> list[str]:
    return _vector("barred", channels)


def contact_names(fleet: int) -> list[str]:
    return ["body.slack", "roster", *(f"heard.{k}" for k in range(-(-fleet // PACKED)))]


def write_contact(contact: Contact, slack: float) -> Values:
    return slack, contact.roster, *_packed(contact.ages)


def read_contact(values: Values, silent: Values, size: int) -> Contact:
    testimony = _read_testimony(silent, size) if silent else None
    return Contact(int(values[1]), _unpacked(values[2:]), testimony)


def request_names(channels: Sequence[str]) -> list[str]:
    return _vector("request", [*channels, "rank"])


def assignment_names(fleet: int) -> list[str]:
    return [
        "assignment.number",
        "assignment.author",
        *(f"roles.{k}" for k in range(-(-fleet // PACKED))),
    ]


def write_assignment(assignment: Assignment) -> Values:
    return assignment.number, assignment.author, *_packed(assignment.roles)


def read_assignment(values: Values) -> Assignment:
    return Assignment(int(values[0]), int(values[1]), _unpacked(values[2:]))


def _packed(numbers: Sequence[int]) -> list[int]:
    starts = range(0, len(numbers), PACKED)
    return [sum(map(lshift, numbers[start : start + PACKED], _SHIFTS)) for start in starts]


@lru_cache(maxsize=256)  # they seldom change
def _unpacked(values: Values) -> tuple[int, ...]:
    return tuple((entry >> shift) % 2**_BITS for entry in map(int, values) for shift in _SHIFTS)


def testimony_names(channels: Sequence[str]) -> list[str]:
    return ["silent.number", "silent.age", "silent.slack", *footprint_names(channels, "silent")]


def write_testimony(testimony: Testimony) -> Values:
    number, age, footprint = testimony
    return number, age, footprint.slack, *write_footprint(footprint)


def _read_testimony(values: Values, size: int) -> Testimony:
    age = max(int(values[1]), 0)
    return Testimony(int(values[0]), age, read_footprint(values[3:], size, values[2]))
