"""The room that a robot asks its neighbours to leave it."""

from __future__ import annotations

import cmath

from sync_nodes.agent.inputs.estimator import Estimate, Estimator
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Reason
from sync_nodes.control.dead_reckoning import Pose, Twist
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Presence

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
            vehicle.vector(Vector(origin or ZERO).xy, 0.0),
            Presence.ASSUMED if origin else Presence.UNKNOWN,
        )
        self._before_jump: Pose | None = None
        self._cleared_at: Pose | None = None
        self._was_cleared = False
        self._body_velocity: Vector = ZERO
        self._unseen_braking: list[tuple[float, Vector]] = []  # each step, and when it shows
        self._seen: Pose | None = None

    def update(
        self, estimate: Estimate, decision: Decision, command: Twist, yields: bool
    ) -> Footprint:
        """Return this tick's footprint."""
        self._remember(estimate, decision)
        overrun = self._overrun(estimate, command)
        vector, presence = self._vehicle.vector, Presence.YIELDS if yields else Presence.STANDS
        if self._cleared_at:
            return Footprint.at(vector(0j, 0.0), Presence.CLEARED)
        if estimate.sample is None:
            return self.unlocated
        if self._before_jump:
            place = vector(self._before_jump.xy, self._before_jump.z)
            return Footprint.at(place, presence)._replace(stopping=overrun)
        here, rest = estimate.pose, self._estimator.filter.at_rest(estimate.time + self._period)
        stopping = vector(
            rest.xy - here.xy + estimate.unseen.xy, rest.z - here.z + estimate.unseen.z
        )
        velocity = vector(command.planar * cmath.rect(1, here.yaw), command.climb)
        return Footprint(vector(here.xy, here.z), stopping + overrun, velocity, presence)

    def _overrun(self, estimate: Estimate, command: Twist) -> Vector:
        """Return how much further the acceleration limit lets the base go than the estimator knows.

        That is the braking still to come, and any since the last pose that could be believed.
        """
        response, to_shared = self._response, cmath.rect(1, estimate.pose.yaw)
        wanted = Vector.of(command.planar, command.climb)
        most = response.acceleration * self._period
        excess = self._body_velocity - wanted
        if (size := excess.norm()) > most * (1 + 1e-9):  # a stop, more sudden than a base
            excess *= 1 - most / size
            step = self._vehicle.vector(
                excess.xy * to_shared * self._period, excess.z * self._period
            )
            self._unseen_braking.append((estimate.time + response.delay + response.lag, step))
            wanted = wanted + excess
        self._body_velocity, speed = wanted, wanted.norm()
        seconds = speed and self._vehicle.braking_distance(speed, response) / speed
        overrun = self._vehicle.vector(wanted.xy * to_shared * seconds, wanted.z * seconds)
        if (sample := estimate.sample) and sample.pose != self._seen and not self._before_jump:
            self._seen = sample.pose
            self._unseen_braking = [each for each in self._unseen_braking if each[0] > sample.time]
        for _, unseen in self._unseen_braking:
            overrun = overrun + unseen
        return overrun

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
