"""What a drone flies while it does not follow the law: a climb, a position hold or a descent."""

from __future__ import annotations

import math

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.flight.height import HeightTracker
from sync_nodes.agent.flight.phases import Event, Phase
from sync_nodes.control.barrier import allowing_rest, nearest_safe
from sync_nodes.control.progress_checker import ProgressChecker
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Response
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings

_STIFFNESS = 0.35  # the gain times the time from a command to the motion; it hardly overshoots
_WIND_MEMORY = 2.0  # s; much slower than the hold, so that an error of the model is not fed back
_ARRIVED = 0.05  # m below the take-off height
OFF_THE_FLOOR = 0.1  # m
_NEAR_THE_FLOOR = 0.2  # m, within which a landing may meet it before the poses say so
_RISE, _PATIENCE = 0.03, 3.0  # m and s of a climb that is under way
_NO_LIFT = 0.5  # m of commanded climb beyond the whole take-off, with none seen
_UNMOVED = 1.2  # s of commanded climb for which the very same pose may come
_LONGEST_WAIT = 5.0  # s that a landing waits for a drone below to leave


class Manoeuvres:
    """One flight's manoeuvres. Velocities are over the ground, in the shared frame.

    The drone stays above an anchor, which moves only to keep away from others. To return to the
    anchor is always allowed, so no constraint can leave a drone to the wind.

    Attributes:
        correction: the velocity that makes up for the wind.
        error: the distance from the anchor.
    """

    def __init__(
        self,
        settings: QuadrotorSettings,
        response: Response,
        period: float,
        start: Vector,
        top: float,
    ) -> None:
        self.height = HeightTracker(start.z, start.z)
        self.correction, self.error = ZERO, 0.0
        self._speed = settings.vertical_speed
        self._top_speed = settings.max_speed
        self._period = period
        self._gain = _STIFFNESS / (response.lag + response.delay + period)
        self._anchor, self._top = start.with_z(top), top
        self._climb = ProgressChecker[float](
            _RISE, _PATIENCE, lambda then, now: now - then, start.z
        )
        self._climb.restart(0.0, start.z)
        self._climbed_for = self._waited = 0.0  # s
        self._is_afresh = False

    def is_clear_of_floor(self, phase: Phase, z: float) -> bool:
        room = _NEAR_THE_FLOOR if phase is Phase.LANDING else OFF_THE_FLOOR
        return z > self.height.floor + room or phase in (Phase.HOLDING, Phase.IN_FORMATION)

    def learn(self, wind: Vector) -> None:
        """Take in the estimator's wind. The floor would pass for one."""
        self.correction -= (self.correction + wind) * (self._period / _WIND_MEMORY)

    def start_afresh(self, position: Vector) -> None:
        """Drop what a fault has taught it. Only the first call chooses the place to land."""
        if not self._is_afresh:
            self._is_afresh, self.correction, self._anchor = True, ZERO, position

    def correction_in(self, phase: Phase) -> Vector:
        """A landing makes up for an updraught, but never counts on a downdraught to last."""
        correction = self.correction
        return correction.with_z(min(correction.z, 0.0)) if phase is Phase.LANDING else correction

    def hold_at(self, point: Vector) -> None:
        """Choose the point to hold, or to land below."""
        self._anchor = point

    def events(self, phase: Phase, z: float) -> list[Event]:
        """Return how the manoeuvre has ended, if it has."""
        if phase is Phase.TAKING_OFF:
            return [Event.AT_HEIGHT] if z > self._top - _ARRIVED else []
        return [Event.TOUCHDOWN] if phase is Phase.LANDING and self.height.is_down else []

    def has_no_lift(self, z: float, is_repeating: bool, spool_up: float) -> bool:
        """Take in a tick of the climb, and say whether that has stalled."""
        self._climbed_for += self._period
        patience = None
        if z < self.height.floor + OFF_THE_FLOOR:
            whole = (self._top - self.height.floor + _NO_LIFT) / self._speed
            patience = spool_up + _UNMOVED if is_repeating else max(whole, spool_up + _PATIENCE)
        return self._climb.has_stalled(self._climbed_for, z, patience)

    def blind(self, phase: Phase) -> Vector:
        """Return the velocity of a drone that does not know where it is."""
        return Vector.of(0j, -self._speed) if phase is Phase.LANDING else ZERO

    def velocity(
        self, phase: Phase, position: Vector, surroundings: Surroundings, is_barred: bool
    ) -> Vector:
        """Return that of one that does. `is_barred`: another drone is in its way up or down."""
        to_anchor = self._anchor - position
        self.error = to_anchor.norm()
        climb = min(max(self._gain * to_anchor.z, -self._speed), self._speed)
        if phase is Phase.LANDING:
            self._waited += self._period * is_barred
            climb = 0.0 if is_barred and self._waited < _LONGEST_WAIT else -self._speed
        elif phase is Phase.TAKING_OFF and is_barred:
            climb = 0.0
        if not self.is_clear_of_floor(phase, position.z):  # to push sideways would tip it over
            return Vector.of(0j, climb)
        aside = self._aside(phase, surroundings)
        self._anchor += aside * self._period
        return aside + Vector.of(self._gain * to_anchor.xy, climb)

    def _aside(self, phase: Phase, surroundings: Surroundings) -> Vector:
        """Return the least velocity that keeps away from others, within what it has announced."""
        limits = [*surroundings.robots, *surroundings.fixed]
        if phase in (Phase.TAKING_OFF, Phase.LANDING):  # a fence's floor and ceiling bar neither
            limits = [each for each in limits if not math.isclose(abs(each.normal.z), 1)]
        if not any(least > 0 for _, least in limits):
            return ZERO
        aside = nearest_safe(ZERO, limits).capped(min(self._top_speed, surroundings.speed_limit))
        return nearest_safe(aside, [*allowing_rest(limits), *surroundings.envelope])
