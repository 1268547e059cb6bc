"""Noticing that a drone does not follow its commands, before it has gone far.

A robot's motion monitor waits for a departure from rest, or for a long commanded distance. A drone
is never at rest, and cannot wait.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from sync_nodes.agent.inputs.estimator import Estimate, Sample
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Reason, Stop
from sync_nodes.control.estimator import LEAST_NOISE
from sync_nodes.scenario.parameters import AgentSettings

_REPEATING = 0.2  # s for which a sensor may give the very same pose
_WINDOW = 3.0  # s
_ASTRAY, _TOLERANCES = 0.35, 4.0  # m; or times `safety.motion_tolerance`, if that is given and more
_NOISE = 6.0  # times the spread of the position
_MODEL_ERROR = 0.3  # s by which a drone may trail its model when its velocity changes

_FROZEN = Stop(
    Reason.NOT_MOVING, f"its pose is frozen in flight; check its source, {FALSE_THEN_TRUE}"
)
_WRONG_WAY = Stop(
    Reason.WRONG_WAY,
    "does not move as commanded: it flew off in another direction. Check plant.command_frame, its "
    f"pose's yaw and the wind, {FALSE_THEN_TRUE}",
)


class _Moment(NamedTuple):
    """Planar vectors, in the shared frame."""

    time: float
    position: complex
    drift: complex  # how far it has ever moved other than by its commands
    correction: complex  # the velocity that was added for the wind
    velocity: complex  # that was commanded over the ground


class FollowingCheck:
    """`safety.motion_tolerance: 0` turns off its faults."""

    def __init__(self, settings: AgentSettings) -> None:
        given = settings.safety.motion_tolerance
        self._is_on, self._astray = given != 0, max(_ASTRAY, _TOLERANCES * (given or 0.0))
        self._moments: deque[_Moment] = deque()
        self._changed: Sample | None = None  # the last that differed from the one before it
        self.is_new = self.is_repeating = False

    def see(self, estimate: Estimate) -> None:
        """Note whether the pose `is_new`, or `is_repeating` itself exactly."""
        sample, changed = estimate.sample, self._changed
        self.is_new = bool(sample and not (changed and changed.pose == sample.pose))
        if self.is_new:
            self._changed = changed = sample
        self.is_repeating = bool(sample and changed and sample.time > changed.time + _REPEATING)

    def fault(
        self, estimate: Estimate, drift: complex, correction: complex, velocity: complex
    ) -> Stop | None:
        """Judge a drone that is clear of the floor."""
        if self.is_repeating and self._changed and self._changed.noise[0] > 2 * LEAST_NOISE:
            return _FROZEN if self._is_on else None  # a sensor with noise never repeats itself
        now = _Moment(estimate.time, estimate.pose.xy, drift, correction, velocity)
        moments = self._moments
        moments.append(now)
        while moments[0].time < now.time - _WINDOW:
            moments.popleft()
        # A spiral's chords are short over a whole turn, so look back by several lengths.
        earlier = (moments[len(moments) * k // 3] for k in range(3))
        least = self._astray + _NOISE * estimate.spread
        is_astray = any(_is_astray(then, now, least) for then in earlier)
        return _WRONG_WAY if self._is_on and is_astray else None

    def restart(self) -> None:
        """Forget the path, as the drone is near the floor or its pose is in doubt."""
        self._moments.clear()


def _is_astray(then: _Moment, now: _Moment, least: float) -> bool:
    """Say whether it has gone some way, at over 60° from where it was sent."""
    moved = now.position - then.position
    unexplained = now.drift - then.drift + then.correction * (now.time - then.time)
    commanded = moved - unexplained
    return (
        abs(moved) > least
        and abs(unexplained) > least + _MODEL_ERROR * abs(now.velocity - then.velocity)
        and (commanded / moved).real <= abs(commanded / moved) / 2
    )
