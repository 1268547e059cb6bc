"""Keeping clear of other robots: the constraints that they set, and a detour round them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from operator import sub
from typing import NamedTuple

from sync_nodes.agent.network.neighbours import Sighting
from sync_nodes.control.barrier import Barrier, Constraint, dot, moved, nearest_safe
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import Avoidance as AvoidanceSettings
from sync_nodes.wire.state import Footprint, Presence, Vector

_PROMPT = 0.2  # s; a robot whose last message is older may not be doing its half
_DETOURS = (math.radians(90), math.radians(135))  # to the right, if the first one is blocked too
_BLOCKED = 0.3  # of the nominal speed; a command that is cut to less gets nowhere
_ARRIVED = 0.1  # of the nominal speed; with less, a robot is as near to a taken slot as it gets
_CROWDED = 0.02  # m/s; a robot that must back away faster does not wait


class Surroundings(NamedTuple):
    """What the other robots mean for this one."""

    constraints: Sequence[Constraint] = ()  # on the velocity of its centre, in the shared frame
    is_displaced: bool = False  # one of them has stopped on its slot


class Avoidance:
    """Each robot is the line from where it is to where it would come to rest.

    One that has gone silent may have driven on until its watchdog stopped it.

    Attributes:
        prompt_ticks: the greatest age of a message whose sender is trusted to give way.
    """

    def __init__(self, agent: AgentSettings, settings: AvoidanceSettings) -> None:
        vehicle, self._period = agent.vehicle(), 1 / agent.rate
        # An ideal robot reports its output point, and a real one its centre.
        distance = (
            settings.distance if agent.is_real_robot else vehicle.clearance(settings.distance)
        )
        self.barrier = Barrier(distance + settings.margin, settings.gain)
        self.prompt_ticks = max(math.floor(_PROMPT * agent.rate + 1e-9), 3)
        self._unattended = 1.2 * agent.watchdog_timeout + self._period
        self._top_speed = vehicle.top_speed
        self.range = self.barrier.radius + 2 * vehicle.top_speed / settings.gain

    def survey(
        self, own: Footprint, others: Iterable[Sighting], tick: int, error: Vector
    ) -> Surroundings:
        """Judge the robots as of `tick`. `error` is the vector from this one's slot to it."""
        constraints, is_displaced = [], False
        own_range = self.range + math.hypot(*own.stopping)
        for (position, stopping, velocity, presence), seen_at in others:
            yields = presence == Presence.YIELDS and tick - seen_at <= self.prompt_ticks
            unheard = min((tick - seen_at) * self._period, self._unattended)
            length = math.hypot(*stopping) + unheard * math.hypot(*velocity)
            if yields and math.dist(own.position, position) > own_range + length:
                continue
            away = _from_line(own.position, position, moved(stopping, velocity, unheard))
            is_displaced |= not yields and math.dist(away, error) < self.barrier.radius
            distance = max(math.hypot(*away), 1e-12)
            gap = distance + min(dot(own.stopping, away) / distance, 0)
            if (least := self.barrier.least(gap, yields)) >= -self._top_speed:
                constraints.append(Constraint([part / distance for part in away], least))
        return Surroundings(constraints, is_displaced)


def detour(nominal: Vector, surroundings: Surroundings, slot_velocity: Vector) -> Vector:
    """Return a safe velocity that makes progress; the same object if `nominal` is safe.

    Robots that meet head-on would stop for good, so whatever is blocked turns to the right.
    """
    constraints = surroundings.constraints
    if (direct := nearest_safe(nominal, constraints)) is nominal:
        return nominal
    speed = math.hypot(*nominal)
    if surroundings.is_displaced and not any(slot_velocity):  # no detour leads to the slot
        is_crowded = max(constraint.least for constraint in constraints) >= _CROWDED
        return (
            direct if is_crowded or math.hypot(*direct) >= _ARRIVED * speed else [0.0] * len(direct)
        )
    best = nearest_safe(moved(nominal, _right_of(moved(nominal, direct, -1)), 1), constraints)
    for angle in _DETOURS:
        if math.hypot(*best) < _BLOCKED * speed:
            ahead = [math.cos(angle) * part for part in nominal]
            other = nearest_safe(moved(ahead, _right_of(nominal), math.sin(angle)), constraints)
            best = max(best, other, key=lambda velocity: dot(velocity, velocity))
    return best


def _from_line(point: Vector, start: Vector, line: Vector) -> Vector:
    """Return the vector to a point from the nearest point of a line segment."""
    away = list(map(sub, point, start))
    along = min(dot(away, line) / max(dot(line, line), 1e-12), 1.0)
    return moved(away, line, -along) if along > 0 else away


def _right_of(vector: Vector) -> Vector:
    """Turn about the vertical; or, for a vector that is itself steep, about the y axis."""
    x, y, *up = vector
    if up and abs(up[0]) > math.hypot(x, y):
        return [up[0], 0.0, -x]
    return [y, -x, *[0.0] * len(up)]
