"""The choice among a robot's behaviours toward other robots."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.law.stage import Nominal
from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.agent.vehicle.rerouting import Rerouter
from sync_nodes.agent.vehicle.right_of_way import RightOfWay
from sync_nodes.control.barrier import nearest_safe
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import Footprint, Request

_HELD_UP = 0.7  # of its velocity; a robot whose neighbours leave it less may ask them to make way


class Behaviour(Enum):
    TRACK = auto()  # no other robot is in its way
    GO_ROUND = auto()
    MAKE_WAY = auto()  # it leaves a lane that another has asked for
    REST = auto()  # it has found no way past, and stands for a while


class Choice(NamedTuple):
    """One tick's behaviour."""

    behaviour: Behaviour
    velocity: Vector
    request: Request | None = None  # the lane that it asks the others to leave
    is_out_of_line: bool = False  # others keep it from its slot, so no one should follow it


class Behaviours:
    """A robot goes round those that stand. With those that can move, it negotiates."""

    def __init__(self, name: str, avoidance: Avoidance | None, top_speed: float) -> None:
        self._rerouter = Rerouter()
        self._way = RightOfWay(name, avoidance.barrier, top_speed) if avoidance else None

    def survey(
        self, found: Surroundings, own: Footprint, offset: Vector, neighbours: Iterable[Neighbour]
    ) -> Surroundings:
        """Add the lanes that others have asked for."""
        return self._way.survey(found, own, offset, neighbours) if self._way else found

    def hold(self, time: float) -> None:
        """Withdraw any request, because of a stop."""
        if self._way:
            self._way.reset(time)

    def choose(
        self, estimate: Estimate, wanted: Vector, nominal: Nominal, surroundings: Surroundings
    ) -> Choice:
        """Return the first behaviour that applies: making way, resting, going round, tracking."""
        way, robots = self._way, surroundings.robots
        safe = self._rerouter.reroute(estimate, wanted, surroundings, nominal.slot_velocity)
        is_hindered = safe != wanted and bool(robots)
        if way:
            direct = nearest_safe(wanted, robots) if is_hindered else wanted
            is_held_up = direct.dot(wanted) < _HELD_UP * wanted.dot(wanted)
            if is_held_up and surroundings.has_standing:  # there is no one to ask
                way.reset(estimate.time)
            else:
                way.update(estimate.time, nominal.error, is_held_up, any(nominal.slot_velocity))
        if way and way.makes_way:
            aside = nearest_safe(wanted, surroundings.lanes)
            safe = nearest_safe(aside, [*robots, *surroundings.fixed])
            way.pass_on(safe)
            return Choice(Behaviour.MAKE_WAY, safe, way.request, True)
        request = way.request if way else None
        if way and way.rests:
            return Choice(Behaviour.REST, Vector.zero(len(wanted)), request, True)
        behaviour = Behaviour.GO_ROUND if is_hindered else Behaviour.TRACK
        if self._rerouter.rests:
            behaviour = Behaviour.REST
        return Choice(behaviour, safe, request, request is not None)
