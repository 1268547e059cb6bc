"""Avoidance among drones: it allows for downwash, and for a neighbour that may be landing."""

from __future__ import annotations

import math
from collections.abc import Iterable

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.network.neighbours import Sighting
from sync_nodes.agent.supervisor.stops import InAir, Reason
from sync_nodes.control.barrier import Constraint
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import AvoidanceSettings
from sync_nodes.wire.state import Footprint

_LEVEL, _TINY = 0.1, 1e-6  # m
_NEAREST = 0.9  # of the distance; the rest still tells in which direction to leave
_DRIFT = 0.2  # m that a drone may be blown aside while it lands without a pose
_LANDS = {reason.code for reason in Reason if reason.in_air is not InAir.HOLD}
_LANDS.add(Reason.LANDING.code)
_MAY_BE_BLIND = {reason.code for reason in Reason if reason.hides_output}
_MAY_BE_BLIND |= {Reason.NOT_MOVING.code, Reason.FROZEN.code}


class Airspace(Avoidance):
    """Heights are shrunk before the usual survey, so each drone's room is a tall ellipsoid.

    A drone that is landing, or that is silent and so may be, takes all the room below it as well.
    It cannot wait for others for good, so it moves aside from those below it while it descends.
    """

    def __init__(self, agent: AgentSettings, settings: AvoidanceSettings) -> None:
        super().__init__(agent, settings)
        self._shrink = settings.distance / settings.least_height

    def survey(
        self,
        own: Footprint,
        others: Iterable[Sighting],
        tick: int,
        error: Vector,
        spread: float = 0.0,
        is_landing: bool = False,
    ) -> Surroundings:
        others = list(others)
        seen = [
            each._replace(
                footprint=self._shrunk(self._room_of(each, own.position, tick, is_landing))
            )
            for each in others
        ]
        found = super().survey(self._shrunk(own), seen, tick, self._lower(error), spread)
        robots = [Constraint(self._lower(normal), least) for normal, least in found.robots]
        if is_landing and any(self._is_beneath(each, own.position) for each in others):
            robots.append(Constraint(Vector.of(0j, 1.0), 0.0))
        return found._replace(robots=robots)

    def _is_beneath(self, other: Sighting, own: Vector) -> bool:
        *place, height = other.footprint.position
        return math.dist(place, own[:2]) < self._too_close and height < own.z - _LEVEL

    def _room_of(self, other: Sighting, own: Vector, tick: int, is_landing: bool) -> Footprint:
        """Return a footprint at the place nearest to us that the other drone may come to."""
        footprint, is_silent = other.footprint, (tick - other.tick) * self._period > self._horizon
        (x, y, z), stopping, velocity = footprint[:3]
        drift = _DRIFT * (is_silent or other.stop in _MAY_BE_BLIND)
        may_sink = is_silent or other.stop in _LANDS
        if is_landing or (may_sink and own.z < z - _LEVEL):
            # A ground robot stands still in the room that a silent one may have used. A drone must
            # leave it, so that room counts as a drift.
            drift = max(drift, footprint.slack * is_silent)
            footprint = footprint._replace(slack=min(footprint.slack, _TINY))
        if may_sink if own.z < z else is_landing:
            z, stopping, velocity = own.z, stopping.with_z(0.0), velocity.with_z(0.0)
        share = min(drift / max(math.dist(own[:2], (x, y)), _TINY), _NEAREST)
        x, y = x + share * (own[0] - x), y + share * (own[1] - y)
        if (x, y, z) == tuple(own):  # any direction will do
            x += _TINY
        return footprint._replace(position=Vector((x, y, z)), stopping=stopping, velocity=velocity)

    def _shrunk(self, footprint: Footprint) -> Footprint:
        position, stopping, velocity = map(self._lower, footprint[:3])
        return footprint._replace(position=position, stopping=stopping, velocity=velocity)

    def _lower(self, vector: Vector) -> Vector:
        return vector.with_z(self._shrink * vector.z)
