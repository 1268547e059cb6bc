"""Asking other robots to make way, and making way for them."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.control.barrier import Barrier, Constraint, from_line
from sync_nodes.control.progress_checker import ProgressChecker
from sync_nodes.control.vector import Vector
from sync_nodes.wire.formats import identity
from sync_nodes.wire.state import Footprint, Request

# Distances are in radii of the barrier.
_PROGRESS = 0.25
_ARRIVED = 0.3
_LANE, _LANE_LENGTH = 1.1, 2.0  # to each side of the robot that asks, and ahead of it
_STEP_ASIDE = 0.4  # the lane of a robot that only makes way
_URGENT = 0.1  # of the top speed; a parked robot that is asked for less stays
_LINK, _LONGEST_CHAIN = 0.125, 4  # by so much the rank rises each time that a request is passed on
_PATIENCE = 2.0  # s in which a robot that is hindered must make progress, or it asks
_LINGERING = 1.5  # s after the last hindrance for which it goes on asking, or does not begin
_HOPELESS = 20.0  # s of hindrance without getting closer than ever, after which it gives up
_RECOVERY = 0.1  # of those, forgotten in each second
_FIRST_REST = 20.0  # s; each further rest is four times as long


class RightOfWay:
    """A robot that others keep from its slot asks for the straight lane to it.

    All others leave that lane, from their own slots too, unless they also ask and have a
    lower rank. One that is boxed in passes the request on. So the robot of the lowest rank has its
    lane cleared, and then the next.

    Attributes:
        makes_way: it is in another robot's lane, or at its edge.
        rests: it has given up for a while, and stands since it is still hindered.
    """

    def __init__(self, name: str, barrier: Barrier, top_speed: float) -> None:
        self._rank, self._barrier, self._top_speed = identity(name), barrier, top_speed
        step = _PROGRESS * barrier.radius
        self._progress = ProgressChecker[float](step, _PATIENCE, operator.sub, math.inf)
        self.reset(-math.inf)

    def reset(self, time: float) -> None:
        """Begin afresh, as after a stop."""
        self.request: Request | None = None
        self._urgent: tuple[float, Constraint] | None = None  # of the lane of the lowest rank
        self.makes_way = self.rests = self._is_tired = self._is_crowded = self._passes_on = False
        self._progress.restart(time, math.inf)
        self._hindered_at = -math.inf
        self._rest, self._struggled = _FIRST_REST, 0.0
        self._made_way_at = self._tired_until = -math.inf
        self._closest, self._time = math.inf, time

    def survey(
        self, found: Surroundings, own: Footprint, offset: Vector, neighbours: Iterable[Neighbour]
    ) -> Surroundings:
        """Add the constraints that take this robot out of the others' lanes."""
        lanes, (radius, gain) = [], self._barrier
        rank = self.request.rank if self.request else math.inf
        self._urgent, self._is_crowded = None, False
        for each in neighbours:
            self._is_crowded |= each.is_enabled and math.dist(offset, each.offset) < radius
            if not (request := each.request) or each.is_silent or request.rank >= rank:
                continue
            lane = self._out_of(request.lane, each.sighting.footprint.position, own.position)
            if lane.least > -self._top_speed:
                lanes.append(lane)
            is_first = not self._urgent or request.rank < self._urgent[0]
            if lane.least > _URGENT * self._top_speed and is_first:
                self._urgent = request.rank, lane
        self.makes_way = any(least > -0.1 * gain * radius for _, least in lanes)
        return found._replace(lanes=lanes, must_leave=bool(self._urgent)) if lanes else found

    def pass_on(self, velocity: Vector) -> None:
        """Take in the velocity with which it makes way. If that is too slow, it asks in turn."""
        if not self._urgent or self._is_tired:
            return
        rank, (normal, least) = self._urgent
        if rank % 1 < _LONGEST_CHAIN * _LINK and (
            normal.dot(velocity) < least / 2 or self._passes_on
        ):
            lane = normal * (_STEP_ASIDE * self._barrier.radius)
            self.request = Request(lane, rank + _LINK)

    def update(self, time: float, error: Vector, is_hindered: bool, is_slot_moving: bool) -> None:
        """Take in the vector from the robot's slot to it, and whether others were in its way."""
        distance, radius = error.norm(), self._barrier.radius
        has_arrived = distance < _ARRIVED * radius
        is_hindered = is_hindered and not (has_arrived and is_slot_moving)
        self._hindered_at = time if is_hindered else self._hindered_at
        self._made_way_at = time if self.makes_way else self._made_way_at
        self._tire(time, distance, is_hindered)
        if self._is_crowded and not is_slot_moving:  # two slots that cannot both be taken
            self._is_tired, self.rests = True, time < self._hindered_at + _LINGERING
        if has_arrived or self.makes_way:
            self._progress.restart(time, distance)
        has_stalled = self._progress.has_stalled(time, distance)
        self._passes_on = bool(self.request and self.request.rank != self._rank)
        goes_on = self.request and not self._passes_on and time < self._hindered_at + _LINGERING
        asks = (is_hindered and has_stalled and time > self._made_way_at + _LINGERING) or goes_on
        share = min(_LANE_LENGTH * radius / max(distance, 1e-9), 1.0)
        self.request = None
        if asks and not (has_arrived or self.makes_way or self._is_tired):
            self.request = Request(error * -share, self._rank)

    def _out_of(self, lane: Vector, start: Vector, position: Vector) -> Constraint:
        """Return the constraint that leads out of a lane; from its very middle, to the left."""
        away = from_line(position, start, lane)
        if (distance := away.norm()) <= 1e-6:
            away = Vector.of(1j * lane.xy + 1e-6, size=len(lane))
        radius, gain = self._barrier
        least = min(gain * (_LANE * radius - distance), self._top_speed)
        return Constraint(away / away.norm(), least)

    def _tire(self, time: float, distance: float, is_hindered: bool) -> None:
        """Robots that keep pushing each other off their slots must come to rest too."""
        seconds, self._time = min(time - self._time, _PATIENCE), time
        if distance < self._closest - _PROGRESS * self._barrier.radius:
            self._closest, self._struggled = distance, min(self._struggled, _HOPELESS / 2)
        self._is_tired = time < self._tired_until
        self.rests = self._is_tired and time < self._hindered_at + _LINGERING
        if not self._is_tired:
            self._struggled += seconds * ((is_hindered and not self.makes_way) - _RECOVERY)
        if self._struggled > _HOPELESS:
            self._struggled, self._tired_until = _HOPELESS / 2, time + self._rest
            self._rest *= 4
        elif self._struggled < 0:
            self._struggled, self._closest, self._rest = 0.0, distance, _FIRST_REST
