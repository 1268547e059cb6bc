"""The leader's part in `reference.bend`: laying the formation along the route."""

from __future__ import annotations

from sync_nodes.control.route import Route
from sync_nodes.control.spine import Spine, Track
from sync_nodes.wire.state import ReferenceSample, Vector

_EASING = 0.3  # of the robots' speed, at which slots move over to a new route


class Bender:
    """Off a route, as when the operator's keys steer, the formation keeps the bend that it has."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._route: Route | None = None
        self._track: Track | None = None

    def update(
        self,
        last: ReferenceSample,
        pose: Vector,
        route: Route | None,
        radius: float,
        top_speed: float,
    ) -> Spine:
        """Return the spine for the reference's new `pose`."""
        spine = last.spine or Spine.straight(last.position[-1], radius)
        if route is None or route.along is None:
            self._route = None
            return spine.turned(pose[-1] - last.position[-1])
        if route is not self._route or self._track is None:
            has_come = bool(self._track or last.term > 1)
            self._route, self._track = route, Track(route.path, spine, radius, has_come)
        self._track.ease(_EASING * top_speed * self._period)
        # The reference trails the route's own pose, as the robots trail their commands.
        behind = abs(complex(*route.pose[:2]) - complex(*pose[:2]))
        step = abs(complex(*pose[:2]) - complex(*last.position[:2]))
        return self._track.spine(route.along - behind, step / self._period * (step > 1e-6))
