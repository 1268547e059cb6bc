"""One flight, from the take-off to the touchdown: where the drone is, and what it is sent."""

from __future__ import annotations

from sync_nodes.agent.flight.autopilot import INTO_THE_FLOOR, Autopilot
from sync_nodes.agent.flight.following import FollowingCheck
from sync_nodes.agent.flight.manoeuvres import OFF_THE_FLOOR, Manoeuvres
from sync_nodes.agent.flight.phases import Phase
from sync_nodes.agent.flight.setpoints import Trajectory
from sync_nodes.agent.inputs.estimator import Estimate
from sync_nodes.agent.inputs.floor import Floor
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, NOT_FOLLOWING, Reason, Stop
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.quadrotor import QuadrotorSettings
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.flight import FlightReport

_NO_LIFT = Stop(
    Reason.NO_LIFT,
    "it did not rise to plant.takeoff_height; check its motors, its pose and the ceiling, "
    + FALSE_THEN_TRUE,
)
# After these, a position loop could make things worse. So could it after any that hides the output.
_NOT_TO_BE_STEERED = Reason.WRONG_WAY, Reason.FROZEN, Reason.KILLED
_SPOOLING_LEASH = 0.15  # m above the floor, so that it does not leap when its thrust comes
_UNDER_THE_FENCE = 0.02  # m


class Flight:
    """A tick is `check`, `observe`, a command from `manoeuvres` or from the law, and `fly`.

    Attributes:
        is_armed: setpoints go out. That begins once the others know of the take-off.
        is_blind: its pose is not to be steered by.
    """

    def __init__(
        self,
        settings: AgentSettings,
        plant: QuadrotorSettings,
        autopilot: Autopilot,
        floor: Floor,
        start: Vector,
        yaw: float,
    ) -> None:
        self._autopilot = autopilot
        self._speed = plant.vertical_speed
        self._period = 1 / settings.rate
        response, start = settings.believed_response(), start.with_z(floor.z)
        top = takeoff_level(settings, plant, floor.z)
        self.manoeuvres = Manoeuvres(plant, response, self._period, start, top)
        self._trajectory = Trajectory(settings, start, yaw, floor.offset)
        self._following, self._z_offset = FollowingCheck(settings), floor.offset
        self.is_armed = self.is_blind = self._is_handed_over = False
        self._velocity, self._noise = ZERO, 0.0

    def arm(self) -> None:
        self.is_armed = True
        self._autopilot.arm()

    def check(self, phase: Phase, estimate: Estimate, drift: complex) -> Stop | None:
        """Return any fault that shows in the flight. `drift` is the estimator's."""
        manoeuvres, following, z = self.manoeuvres, self._following, estimate.output.z
        following.see(estimate)
        if phase is Phase.TAKING_OFF and self.is_lifting and estimate.sample:
            seen, spool_up = estimate.sample.pose.z, self._autopilot.spool_up
            if manoeuvres.has_no_lift(seen, following.is_repeating, spool_up):
                return _NO_LIFT
        measured = estimate.sample.pose.z if estimate.sample else z
        if self.is_blind or estimate.faults or not manoeuvres.is_clear_of_floor(phase, measured):
            following.restart()
            return None
        return following.fault(estimate, drift, manoeuvres.correction.xy, self._velocity.xy)

    def observe(self, phase: Phase, estimate: Estimate, decision: Decision) -> None:
        """Decide whether the pose can be steered by, and learn the height from it."""
        manoeuvres, following, sample = self.manoeuvres, self._following, estimate.sample
        is_not_following = any(map(decision.has, NOT_FOLLOWING))
        is_frozen = is_not_following and following.is_repeating
        is_lost = any(stop.reason.doubts_pose for stop in decision.stops)
        self.is_blind = is_frozen or is_lost or any(map(decision.has, _NOT_TO_BE_STEERED))
        if is_not_following and not is_frozen:  # the fault has passed for a wind
            manoeuvres.start_afresh(estimate.output)
        if not (sample and following.is_new):
            return
        z, self._noise = sample.pose.z, sample.noise[0]
        manoeuvres.height.see(z, self._noise, is_believed=not (is_lost or is_frozen))
        if phase in (Phase.HOLDING, Phase.IN_FORMATION) and not self.is_blind:
            manoeuvres.height.restart(z)

    def learn_wind(self, phase: Phase, estimate: Estimate, decision: Decision) -> None:
        sample, is_sound = estimate.sample, not (self.is_blind or decision.has_fault)
        is_free = sample and self.manoeuvres.is_clear_of_floor(phase, sample.pose.z)
        if sample and is_free and is_sound and not self._following.is_repeating:
            self.manoeuvres.learn(sample.wind)

    @property
    def is_lifting(self) -> bool:
        """Whether the autopilot follows a climb."""
        return self.is_armed and self._autopilot.is_ready

    def fly(self, phase: Phase, velocity: Vector, command: Vector, estimate: Estimate) -> None:
        """Take in a tick's `velocity` over the ground, and the `command` that is to give it."""
        trajectory, height, self._velocity = self._trajectory, self.manoeuvres.height, velocity
        if not self.is_blind:
            trajectory.keep_near(estimate.output)
        trajectory.step(command, estimate.pose.yaw, self._period)
        height.command(velocity.z * self._period)
        lowest = min(height.floor, height.seen) - INTO_THE_FLOOR
        if phase is Phase.TAKING_OFF and height.seen < height.floor + OFF_THE_FLOOR:
            trajectory.keep_between(lowest, height.floor + _SPOOLING_LEASH)
        elif phase is Phase.LANDING and estimate.sample:  # the watchdog may have brought it down
            trajectory.keep_between(lowest, estimate.sample.pose.z)
        if phase is Phase.LANDING and self.is_blind and not self._is_handed_over:
            self._is_handed_over = True  # the autopilot may have a position of its own
            self._autopilot.land(height.floor + self._z_offset, height.above_floor / self._speed)

    def send(self) -> None:
        if self.is_armed:
            self._autopilot.fly(self._trajectory.setpoint())

    def end(self) -> None:
        """Have the motors stopped."""
        height = self.manoeuvres.height
        if self.is_armed:
            self._autopilot.land(
                (height.floor if self.is_blind else height.seen) + self._z_offset, 0.0
            )
        self.is_armed = False

    def report(self, is_airborne: bool) -> FlightReport:
        """Return what the watchdog needs to land the drone."""
        height = self.manoeuvres.height
        return FlightReport(
            is_airborne and self.is_armed,
            height.floor + self._z_offset,
            self._trajectory.at_rest(self.manoeuvres.correction_in(Phase.LANDING)),
            height.above_floor,
            self._velocity.z,
            self._noise,
            not self.is_blind,
        )


def takeoff_level(settings: AgentSettings, plant: QuadrotorSettings, floor: float) -> float:
    """Return the z to which a drone climbs from a floor. A fence may keep it lower."""
    top, fence = floor + plant.takeoff_height, settings.safety.fence
    return min(top, fence.max[2] - fence.margin - _UNDER_THE_FENCE) if fence else top
