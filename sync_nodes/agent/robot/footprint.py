"""The room that a robot asks its neighbours to leave it."""

from __future__ import annotations

import cmath
import math

from sync_nodes.agent.robot.estimator import Estimate, Estimator
from sync_nodes.agent.supervisor.machine import Decision
from sync_nodes.agent.supervisor.stops import Reason
from sync_nodes.control.barrier import moved
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Presence, Vector

_CARRIED = 0.1  # m from where it was cleared, at which a robot counts as put back


class FootprintKeeper:
    """Says where the robot is and may yet go, also while its pose cannot be believed.

    Attributes:
        unlocated: the footprint before the first pose.
    """

    def __init__(self, settings: AgentSettings, vehicle: Vehicle, estimator: Estimator) -> None:
        self._vehicle, self._estimator = vehicle, estimator
        self._response, self._period = settings.believed_response(), 1 / settings.rate
        origin = settings.odom_origin
        self.unlocated = Footprint.at(
            vehicle.vector(complex(*origin[:2]), 0.0),
            Presence.ASSUMED if origin else Presence.UNKNOWN,
        )
        self._before_jump: Pose | None = None
        self._cleared_at: Pose | None = None
        self._was_cleared = False
        self._body_velocity: Vector = (0.0, 0.0, 0.0)

    def update(
        self, estimate: Estimate, decision: Decision, command: Twist, unseen: Vector, yields: bool
    ) -> Footprint:
        """Return this tick's footprint. The robot may have driven `unseen` beyond its pose."""
        self._remember(estimate, decision)
        braking = self._follow(command, estimate.pose.yaw)
        vector, presence = self._vehicle.vector, Presence.YIELDS if yields else Presence.STANDS
        if self._cleared_at:
            return Footprint.at(vector(0j, 0.0), Presence.CLEARED)
        if estimate.sample is None:
            return self.unlocated
        if self._before_jump:
            return Footprint.at(vector(self._before_jump.xy, self._before_jump.z), presence)
        here, rest = estimate.pose, self._estimator.filter.at_rest(estimate.time + self._period)
        stopping = vector(rest.xy - here.xy + complex(*unseen[:2]), rest.z - here.z + unseen[2])
        velocity = vector(command.planar * cmath.rect(1, here.yaw), command.climb)
        if (speed := math.hypot(*braking)) and (
            more := self._vehicle.braking_distance(speed, self._response)
        ):
            stopping = moved(stopping, braking, more / speed)
        return Footprint(vector(here.xy, here.z), stopping, velocity, presence)

    def _follow(self, command: Twist, yaw: float) -> Vector:
        """Return the commanded velocity, as far as the acceleration limit lets a base follow."""
        wanted, most = command.values()[:3], self._response.acceleration * self._period
        if (change := math.dist(wanted, self._body_velocity)) > most:
            wanted = moved(
                self._body_velocity, moved(wanted, self._body_velocity, -1), most / change
            )
        x, y, z = self._body_velocity = wanted
        return self._vehicle.vector(complex(x, y) * cmath.rect(1, yaw), z)

    def _remember(self, estimate: Estimate, decision: Decision) -> None:
        reasons = [stop.reason for stop in decision.stops]
        is_cleared = Reason.CLEARED in reasons
        # The robot cannot have jumped. The operator vouches for its pose by letting it drive.
        if is_cleared or not reasons:
            self._before_jump = None
        elif Reason.POSE_JUMP in reasons:
            self._before_jump = self._before_jump or self._estimator.before_jump
        # A cleared robot is gone from where it was. It counts again where it is next seen.
        seen = estimate.sample.pose if estimate.sample else Pose()
        if is_cleared and not self._was_cleared:
            self._cleared_at = seen
        elif self._cleared_at and (not is_cleared or abs(seen.xy - self._cleared_at.xy) > _CARRIED):
            self._cleared_at = None
        self._was_cleared = is_cleared
