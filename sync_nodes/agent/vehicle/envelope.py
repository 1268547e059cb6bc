"""Keeping to the room that this robot has announced, until the others confirm a newer message."""

from __future__ import annotations

from collections import deque

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.control.barrier import Constraint, from_line
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Presence

_SLACK_TIME = 0.25  # s of driving that an envelope leaves for a change of course
_LEAST_SLACK = 0.05  # m, or a robot could never set off


class Envelope:
    """Each footprint promises an envelope: all points within `slack` of its line.

    The line grows with the footprint's velocity, for the fleet's `coasting_horizon`. Any message
    from the last confirmed one on may be the last that some robot has heard. So the point at which
    this robot would come to rest stays inside the envelopes of all of them. While messages get
    through that hardly binds, and when they do not, the robot slows to a halt.
    """

    def __init__(self, settings: AgentSettings, margin: float, memory: int) -> None:
        self._period, self._horizon = 1 / settings.rate, settings.coasting_horizon
        self._top_speed = settings.vehicle().top_speed
        self._gain = 1 / max(_SLACK_TIME, 3 * self._period)
        self._margin = margin
        self._is_planar = settings.flies  # a drone owns its column, so its height is no promise
        self._promises: deque[tuple[int, Footprint]] = deque(maxlen=memory + 1)

    def announce(self, tick: int, footprint: Footprint) -> Footprint:
        """Return the footprint to publish at a tick, with the slack to double its speed."""
        speed = min(2 * footprint.velocity.norm(), self._top_speed)
        footprint = footprint._replace(slack=max(speed / self._gain, self._margin, _LEAST_SLACK))
        if footprint.presence < Presence.STANDS:  # those who hear this do not know where it is
            self._promises.clear()
        else:
            self._promises.append((tick, _level(footprint) if self._is_planar else footprint))
        return footprint

    def covers(self, confirmed: int) -> bool:
        """Say whether every message from a tick on has told where this robot is."""
        return bool(self._promises) and self._promises[0][0] <= confirmed

    def survey(self, surroundings: Surroundings, confirmed: int) -> Surroundings:
        """Add the constraints, and a speed at which it cannot leap out of its newest envelope."""
        newest = self._promises[-1][1]
        speed = newest.velocity.norm() + self._gain * newest.slack
        return surroundings._replace(envelope=self._constraints(confirmed), speed_limit=speed)

    def _constraints(self, confirmed: int) -> list[Constraint]:
        now, own = self._promises[-1]
        rest, constraints = own.position + own.stopping, []
        for tick, promise in reversed(self._promises):
            if tick < confirmed:
                break
            if tick == now:
                continue
            seconds = (now - tick) * self._period
            line = promise.stopping + promise.velocity * min(seconds, self._horizon)
            away = from_line(rest, promise.position, line)
            if (distance := away.norm()) > 1e-9:
                growth = max(away.dot(promise.velocity), 0) / distance * (seconds < self._horizon)
                most = max(self._gain * (promise.slack - distance) + growth, 0.0)
                if most < self._top_speed:
                    constraints.append(Constraint(away / -distance, -most))
        return constraints


def _level(footprint: Footprint) -> Footprint:
    position, stopping, velocity = (vector.with_z(0.0) for vector in footprint[:3])
    return Footprint(position, stopping, velocity, *footprint[3:])
