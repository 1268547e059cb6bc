"""Keeping clear of other robots: the constraints that they set, and a detour round them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.network.neighbours import Sighting
from sync_nodes.control.barrier import Barrier, Constraint, from_line, nearest_safe
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import AvoidanceSettings
from sync_nodes.wire.state import Footprint, Presence

_PROMPT = 0.2  # s; a robot whose last message is older may not be doing its half
_DETOURS = (math.radians(90), math.radians(135))  # to the right, if the first one is blocked too
_BLOCKED = 0.3  # of the nominal speed; a command that is cut to less gets nowhere
_ARRIVED = 0.1  # of the nominal speed; with less, a robot is as near to a taken slot as it gets
_NOISE_ROOM = 4.0  # times the spread of a position; half of the default margin must cover that
_CROWDED = 0.02  # m/s; a robot that must back away faster does not wait


class Sector(NamedTuple):
    """Bearings in the robot's frame, counter-clockwise from `start`."""

    start: float
    width: float

    def holds(self, bearing: float) -> bool:
        return (bearing - self.start) % math.tau < self.width


class Surroundings(NamedTuple):
    """Constraints on the velocity of a robot's centre, in the shared frame."""

    robots: Sequence[Constraint] = ()
    is_displaced: bool = False  # one of them has stopped on its slot
    has_standing: bool = False  # one of them is near, and cannot make way
    fixed: Sequence[Constraint] = ()  # the fence, and obstacles
    envelope: Sequence[Constraint] = ()  # of what it has announced
    speed_limit: float = math.inf  # the same, and of the lidar's range
    blind: Sequence[Sector] = ()  # where the lidar cannot see, in the robot's own frame
    lanes: Sequence[Constraint] = ()  # that others have asked for; no matter of safety
    must_leave: bool = False  # it is in such a lane or in a walker's way, and may not stay parked
    has_path: bool = False  # the robot is on a planned path round an obstacle
    takes_nearer_side: bool = False  # of one that stands; otherwise always its right


class Avoidance:
    """Each robot is the line from where it is to where it would come to rest.

    One whose messages are late may be anywhere in the envelope that it has promised.

    Attributes:
        prompt_ticks: the greatest age of a message whose sender is trusted to give way.
    """

    def __init__(self, agent: AgentSettings, settings: AvoidanceSettings) -> None:
        vehicle, self._period = agent.vehicle(), 1 / agent.rate
        # An ideal robot reports its output point, and any other its centre.
        distance = settings.distance
        distance = distance if agent.uses_full_model else vehicle.clearance(distance)
        margin, self._noise_room = agent.margin(settings), _NOISE_ROOM * (settings.margin is None)
        self.barrier = Barrier(distance + margin + (settings.drift or 0.0), settings.gain)
        self._usual_noise = margin / 2
        self.prompt_ticks = max(math.floor(_PROMPT * agent.rate + 1e-9), 3)
        self.range = self.barrier.radius + 2 * vehicle.top_speed / settings.gain
        self._too_close, self._top_speed = distance + margin / 2, vehicle.top_speed
        self._horizon, self._unattended = agent.coasting_horizon, agent.unattended_time

    def survey(
        self,
        own: Footprint,
        others: Iterable[Sighting],
        tick: int,
        error: Vector,
        spread: float = 0.0,
    ) -> Surroundings:
        """Judge the robots as of `tick`. `error` is the vector from this one's slot to it.

        `spread` is the standard deviation of its position, and is taken to hold for the others too.
        """
        constraints, is_displaced, has_standing, barrier = [], False, False, self.barrier
        if (extra := max(self._noise_room * spread - self._usual_noise, 0.0)) > 0:
            barrier = barrier._replace(radius=barrier.radius + extra)
        own_range = self.range + extra + own.stopping.norm()
        for other in others:
            (position, stopping, velocity, presence, promised), seen_at, _ = other
            is_prompt, age = tick - seen_at <= self.prompt_ticks, (tick - seen_at) * self._period
            yields = is_prompt and presence == Presence.YIELDS
            slack = 0.0 if is_prompt else promised
            driven = min(age, self._horizon if promised else self._unattended)
            length = stopping.norm() + driven * velocity.norm()
            if yields and math.dist(own.position, position) > own_range + length:
                continue
            line = stopping + velocity * driven
            away = from_line(own.position, position, line)
            is_displaced |= not yields and math.dist(away, error) < barrier.radius + slack
            distance = max(away.norm(), 1e-12)
            gap = distance + min(own.stopping.dot(away) / distance, 0)
            least = barrier.least(gap - slack, yields)
            if age < self._horizon:  # a short gap in the messages is no reason to back away
                least = min(least, max(barrier.least(gap, yields), 0.0))
            if least >= -self._top_speed:
                makes_way = other.is_free or presence == Presence.YIELDS
                has_standing |= age > self._horizon or not makes_way
                constraints.append(Constraint(away / distance, least))
            if slack and gap - slack < self._too_close:  # even to pass it might be to close in
                for end in (position, position + line):
                    constraints += _receding(own.position - end, slack, distance <= slack)
        return Surroundings(constraints, is_displaced, has_standing)


def detour(nominal: Vector, surroundings: Surroundings, slot_velocity: Vector) -> Vector:
    """Return `nominal` if that is safe, and otherwise a safe velocity that makes progress.

    Robots that meet head-on would stop for good, so whatever is blocked turns to the right.
    """
    constraints = [*surroundings.robots, *surroundings.fixed]
    if not constraints or (direct := nearest_safe(nominal, constraints)) == nominal:
        return nominal
    speed, is_taken = nominal.norm(), surroundings.is_displaced and not any(slot_velocity)
    falls_in = surroundings.has_path and not surroundings.has_standing  # behind one that drives
    if is_taken or falls_in or _is_only_fixed(nominal, surroundings):
        # No detour leads to a slot that is taken, nor through the fence. Obstacles have a planner.
        is_crowded = max(constraint.least for constraint in constraints) >= _CROWDED
        return (
            direct if is_crowded or direct.norm() >= _ARRIVED * speed else Vector.zero(len(direct))
        )
    slides = surroundings.takes_nearer_side and surroundings.has_standing
    if slides and direct.norm() >= _BLOCKED * speed:
        return direct
    best = nearest_safe(nominal + _right_of(nominal - direct), constraints)
    for angle in _DETOURS:
        if best.norm() < _BLOCKED * speed:
            ahead = nominal * math.cos(angle)
            other = nearest_safe(ahead + _right_of(nominal) * math.sin(angle), constraints)
            best = max(best, other, key=lambda velocity: velocity.dot(velocity))
    return best


def left_round(nominal: Vector, surroundings: Surroundings) -> Vector:
    """Return a safe velocity that follows the edge of whatever hinders most, to the left."""
    constraints = [*surroundings.robots, *surroundings.fixed]
    normal, _ = min(surroundings.robots, key=lambda each: each.normal.dot(nominal) - each.least)
    along = _right_of(normal)  # seen from the other robot
    return nearest_safe(along * nominal.norm(), constraints)


def _is_only_fixed(nominal: Vector, surroundings: Surroundings) -> bool:
    inside = nearest_safe(nominal, surroundings.fixed)
    return nearest_safe(inside, surroundings.robots) == inside


def _receding(away: Vector, radius: float, is_inside: bool) -> list[Constraint]:
    """Allow only velocities that lead away from every point of a ball, or none from inside one."""
    distance = max(away.norm(), 1e-12)
    ahead = away / distance if any(away) else Vector.of(1, size=len(away))
    right = _right_of(ahead)
    sides = [right / right.norm()]
    if len(away) > 2:
        sides.append(Vector(np.cross(ahead, sides[0]).tolist()))
    # The cone of such velocities, or in three dimensions a pyramid within it.
    slope = radius * math.sqrt(len(sides) / max(distance**2 - radius**2, 1e-12))
    normals = [ahead + side * (sign * slope) for side in sides for sign in (1, -1)]
    normals += [-ahead] * is_inside
    return [Constraint(normal / normal.norm(), 0.0) for normal in normals]


def _right_of(vector: Vector) -> Vector:
    """Turn about the vertical; or, for a vector that is itself steep, about the y axis."""
    if abs(vector.z) > abs(vector.xy):
        return Vector((vector.z, 0.0, -vector[0]))
    return Vector.of(-1j * vector.xy, size=len(vector))
