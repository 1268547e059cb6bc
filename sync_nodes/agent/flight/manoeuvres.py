"""What a drone flies while it does not follow the law: a climb, a position hold or a descent."""

from __future__ import annotations

from sync_nodes.agent.avoidance import Surroundings, detour
from sync_nodes.agent.flight.height import HeightTracker
from sync_nodes.agent.flight.phases import Event, Phase
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.control.barrier import nearest_safe
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Response
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings

_STIFFNESS = 0.35  # the gain times the time from a command to the motion; it hardly overshoots
_WIND_MEMORY = 2.0  # s; much slower than the hold, so that an error of the model is not fed back
_ARRIVED = 0.05  # m below the take-off height
_NO_LIFT = 0.5  # m of commanded climb beyond the whole take-off
_OFF_THE_FLOOR = 0.1  # m
_BLOCKED = 0.5  # of the vertical speed


class Manoeuvres:
    """One flight's manoeuvres. Vectors are in the shared frame.

    Attributes:
        hover: the velocity that makes up for the wind.
        error: the distance from the point that is held.
    """

    def __init__(
        self, settings: QuadrotorSettings, response: Response, period: float, start: Vector
    ) -> None:
        # It may start from a table, or in the air after its agent has restarted.
        self.height, self._start = HeightTracker(min(start[2], 0.0), start[2]), start[2]
        self.hover: Vector = ZERO
        self.error = 0.0
        self._speed, self._period = settings.vertical_speed, period
        self._gain = _STIFFNESS / (response.lag + response.delay + period)
        self._top = max(settings.takeoff_height, start[2])
        self._anchor: Vector = start.with_z(self._top)

    def observe(self, phase: Phase, estimate: Estimate) -> None:
        """Take in an estimate that can be believed."""
        if not (sample := estimate.sample):
            return
        if phase in (Phase.HOLDING, Phase.IN_FORMATION):
            self.height.restart(sample.pose.z)
        self.height.see(sample.pose.z, sample.noise[0])
        # The floor would pass for a wind.
        if not (phase is Phase.LANDING or self._is_grounded(phase, sample.pose.z)):
            change = self.hover + sample.wind
            self.hover -= change * (self._period / _WIND_MEMORY)

    def hold_at(self, point: Vector) -> None:
        """Choose the point to hold, or to land below."""
        self._anchor = point

    def events(self, phase: Phase, estimate: Estimate) -> list[Event]:
        """Return how the manoeuvre has ended, if it has."""
        if phase is Phase.TAKING_OFF and estimate.sample:
            return [Event.AT_HEIGHT] * (estimate.sample.pose.z > self._top - _ARRIVED)
        return [Event.TOUCHDOWN] * (phase is Phase.LANDING and self.height.is_down)

    @property
    def has_no_lift(self) -> bool:
        """Whether the whole take-off has been commanded, and the poses do not show it."""
        return self.height.unseen > self._top - self._start + _NO_LIFT

    def blind(self, phase: Phase) -> Vector:
        """Return the velocity of a drone that does not know where it is."""
        return self.hover.with_z(-self._speed) if phase is Phase.LANDING else self.hover

    def velocity(self, phase: Phase, position: Vector, surroundings: Surroundings) -> Vector:
        """Return the velocity of a drone that does. It keeps away from the others."""
        to_anchor = self._anchor - position
        self.error = to_anchor.norm()
        x, y, z = (self._gain * part for part in to_anchor)
        z = -self._speed if phase is Phase.LANDING else min(z, self._speed)
        if self._is_grounded(phase, position[2]) or self.height.is_stuck(self._speed):
            # To push sideways would tip it over; or if its pose is frozen, fly it away.
            return self.hover.with_z(z)
        wanted = Vector((x, y, z))
        safe = nearest_safe(wanted, [*surroundings.robots, *surroundings.fixed])
        if phase is not Phase.HOLDING and safe != wanted:
            if phase is Phase.TAKING_OFF and safe[2] < _BLOCKED * z:  # another is straight above
                safe = detour(Vector.of(0j, z), surroundings._replace(is_displaced=False), ZERO)
            self._anchor = position.with_z(self._anchor.z)
        x, y, z = safe + self.hover
        return Vector((x, y, max(safe.z, -self._speed) if phase is Phase.LANDING else z))

    def _is_grounded(self, phase: Phase, height: float) -> bool:
        return phase is Phase.TAKING_OFF and height < self._start + _OFF_THE_FLOOR
