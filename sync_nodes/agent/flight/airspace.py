"""Avoidance among drones. `docs/explanation/flight-safety.md` argues why it keeps them apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.machine import Context
from sync_nodes.agent.network.neighbours import Neighbour, Sighting
from sync_nodes.agent.supervisor.stops import NOT_FOLLOWING, InAir, Reason
from sync_nodes.control.barrier import Constraint
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import AvoidanceSettings
from sync_nodes.wire.formats import OUT_OF_FLIGHT
from sync_nodes.wire.state import Footprint

_LEVEL, _TINY = 0.1, 1e-6  # m
_CLEARANCE, _UNDER_THE_SLOT = 0.2, 0.05  # m
_SINKING = 1.0  # 1/s, times the height that is left
_NEAREST = 0.9  # of the distance; the rest still tells in which direction to leave
_BLIND_DRIFT = 0.2  # m that the others add for a drone that may be landing without a pose
# The stops of a drone that may leave its height, and of one that may not know where it is.
_MAY_LEAVE = {r.code for r in Reason if r.in_air is not InAir.HOLD or r.label in OUT_OF_FLIGHT}
_MAY_BE_BLIND = {r.code for r in Reason if r.hides_output or r in (*NOT_FOLLOWING, Reason.FROZEN)}


class Traffic(NamedTuple):
    """The other drones, as one sees them."""

    surroundings: Surroundings
    is_under: bool = False  # one is straight above it
    is_over: bool = False


class Airspace:
    """Each drone owns the whole column in which it is, from the floor to the ceiling.

    So no one is in the way if it takes off, lands or falls, whatever has become of its radio or its
    pose. The exception is a pair whose slots are one above the other. While both keep their
    heights, each has only a tall ellipsoid, which allows for the downwash.
    """

    def __init__(self, agent: AgentSettings, settings: AvoidanceSettings) -> None:
        self.avoidance = Avoidance(agent, settings)
        self._shrink = settings.distance / settings.least_height
        self._silence = agent.coasting_horizon * agent.rate  # ticks
        self._width = settings.distance + agent.margin(settings) / 2

    def survey(
        self, context: Context, spread: float, keeps_height: bool, is_heard: bool
    ) -> Traffic:
        """Judge the drones by the last tick's footprints.

        One that is not known to be heard keeps its place. It moves aside only from a drone that
        shares its column by design, since both may be about to land.
        """
        if not (own := context.footprint):
            return Traffic(Surroundings())
        seen, heights, tick = [], [], context.tick.number - 1
        for other, sighting in _sightings(context):
            slots_apart = abs(other.offset.xy - context.goal.offset.xy) if other.offset else None
            is_stacked = slots_apart is not None and slots_apart < self.avoidance.barrier.radius
            if is_heard or is_stacked:
                room = self._room_of(sighting, own.position, tick, is_stacked and keeps_height)
                if is_stacked:  # it must be able to leave the room that a silent one may have used
                    room = room._replace(slack=min(room.slack, _TINY))
                seen.append(sighting._replace(footprint=self._shrunk(room)))
            if abs((apart := sighting.footprint.position - own.position).xy) < self._width:
                heights.append(apart.z)
        error = self._lower(context.nominal.error)
        found = self.avoidance.survey(self._shrunk(own), seen, tick, error, spread)
        robots = [Constraint(self._lower(normal), least) for normal, least in found.robots]
        return Traffic(
            found._replace(robots=robots, takes_nearer_side=True),  # a column is wide to go round
            any(height > _LEVEL for height in heights),
            any(height < -_LEVEL for height in heights),
        )

    def _room_of(self, other: Sighting, own: Vector, tick: int, may_stack: bool) -> Footprint:
        """Return a footprint at the place nearest to us that the other drone may come to."""
        footprint, is_silent = other.footprint, tick - other.tick > self._silence
        if may_stack and not (is_silent or other.stop in _MAY_LEAVE):
            return footprint
        apart = own - footprint.position
        # Two that are straight above each other must choose opposite sides.
        toward = apart.xy or (_TINY if apart.z > 0 else -_TINY)
        drift = _BLIND_DRIFT * (is_silent or other.stop in _MAY_BE_BLIND)
        closed = min(drift / abs(toward), _NEAREST)  # the share of the gap that it may drift across
        place = own.xy - toward * (1 - closed)
        stopping, velocity = footprint.stopping.with_z(0.0), footprint.velocity.with_z(0.0)
        return Footprint(Vector.of(place, own.z), stopping, velocity, *footprint[3:])

    def _shrunk(self, footprint: Footprint) -> Footprint:
        position, stopping, velocity = map(self._lower, footprint[:3])
        return Footprint(position, stopping, velocity, *footprint[3:])

    def _lower(self, vector: Vector) -> Vector:
        return vector.with_z(self._shrink * vector.z)


def off_the_floor(found: Surroundings, z: float, slot: float, floor: float) -> Surroundings:
    """Add the floor, so that no one gives way into it. Only its own slot may lead a drone lower."""
    room = z - min(floor + _CLEARANCE, slot - _UNDER_THE_SLOT)
    limit = Constraint(Vector.of(0j, 1.0), -_SINKING * max(room, 0.0))
    return found._replace(fixed=[*found.fixed, limit])


def _sightings(context: Context) -> Iterator[tuple[Neighbour, Sighting]]:
    return ((row, sighting) for row in context.neighbours for sighting in row.sightings())
