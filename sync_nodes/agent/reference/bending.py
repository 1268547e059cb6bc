"""The leader's part in `reference.bend`: laying the formation along the route."""

from __future__ import annotations

from sync_nodes.control.route import Route
from sync_nodes.control.spine import Spine, Track
from sync_nodes.control.vector import Vector
from sync_nodes.wire.state import ReferenceSample

_EASING = 0.3  # of the robots' speed, at which slots move over to a new route


class Bender:
    """Off a route, as when the operator's keys steer, the formation keeps the bend that it has."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._route_number: int | None = None
        self._track: Track | None = None

    def update(
        self,
        last: ReferenceSample,
        pose: Vector,
        route: Route | None,
        route_number: int,
        radius: float,
        top_speed: float,
    ) -> Spine:
        """Return the spine for the reference's new `pose`."""
        spine = last.spine or Spine.straight(last.position[-1], radius)
        if route is None or route.along is None:
            self._route_number = None
            return spine.turned(pose[-1] - last.position[-1])
        if route_number != self._route_number or self._track is None:
            has_come = bool(self._track or last.term > 1)
            self._route_number = route_number
            self._track = Track(route.path, spine, radius, has_come)
        self._track.ease(_EASING * top_speed * self._period)
        # The reference trails the route's own pose, as the robots trail their commands.
        behind = abs(Vector(route.pose).xy - pose.xy)
        step = abs(pose.xy - last.position.xy)
        return self._track.spine(route.along - behind, step / self._period * (step > 1e-6))
