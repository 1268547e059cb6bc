"""The estimator: where the robot is now, from its poses and the commands sent since."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from sync_nodes.agent.inputs.floor import Floor
from sync_nodes.agent.inputs.lateness import LatenessCheck
from sync_nodes.agent.inputs.poses import PoseReader
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.dead_reckoning import STILL, DeadReckoning, Pose, Twist
from sync_nodes.control.estimator import PoseEstimator
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import NANOSECONDS

_BLIND_SPEED = 0.1  # m/s while a pose is overdue
_JITTER = 0.06  # s by which a pose may come later than half an interval after its time
_USUAL_JUMP, _USUAL_YAW_JUMP = 0.3, 1.0  # m and rad
_NOISE = 9.0  # times a pose's noise: over six standard deviations of the step between two
_INTERVALS, _LONGEST_TIMEOUT = 2.5, 3.0  # of the poses, and s: one pose may be lost, but not two
_ANOTHER_CLOCK = 0.25  # s by which the stamps' offset must change to be checked again
_NO_POSE_YET = Stop(Reason.STALE, "stale: no pose has come since the start", Level.OK)
_OLD_STAMPS = Stop(
    Reason.STALE, "stale: its poses have old stamps, so it first stands for a few seconds", Level.OK
)


class Sample(NamedTuple):
    """One pose, and what was expected at its time."""

    time: float
    pose: Pose  # as it was reported
    model: Pose  # by dead reckoning
    speed: Twist  # of the model
    wind: Vector  # the estimate of it, as (x, y, z)
    yaw_bias: float  # the estimate of it, rad/s
    noise: tuple[float, float]  # of positions, and of headings
    since: float  # the time of the first pose, or of the last jump


class Estimate(NamedTuple):
    """The robot at one tick."""

    time: float  # s, on the clock by which the robot moves
    pose: Pose
    output: Vector
    coming_yaw: float  # the heading that the commands already sent will leave
    spread: float  # m: the standard deviation of the position
    speed_limit: float  # lower than the vehicle's while a pose is overdue
    sample: Sample | None  # the newest pose; None before the first
    faults: tuple[Stop, ...] = ()  # that the poses since the last tick have shown
    was_misled: bool = False  # the poses have just turned out to be late
    unseen: Vector = ZERO  # how far it may have driven while its pose stood still
    floor: float = 0.0  # the z at which a drone last stood


class Estimator:
    """Takes in poses as they come.

    Args:
        on_bad_pose: is called if the robot must stop at once.
        may_be_carried: says whether a jump is no fault, as someone may have moved the robot.
        floor: that of a drone, which is told every height.

    Attributes:
        filter: the mathematics.
        before_jump: where the robot was coming to rest when its pose last jumped.
    """

    def __init__(
        self,
        settings: AgentSettings,
        vehicle: Vehicle,
        on_bad_pose: Callable[[Now], None],
        may_be_carried: Callable[[], bool],
        floor: Floor | None,
    ) -> None:
        self.reader = PoseReader(settings, vehicle, self._on_pose, on_bad_pose)
        self._settings, self._vehicle, self._on_bad_pose = settings, vehicle, on_bad_pose
        self._tolerance, self._may_be_carried = settings.motion_tolerance, may_be_carried
        self._floor = floor
        self._sent, self._sent_at, self._is_stopped = STILL, -math.inf, True
        self._arrivals: deque[float] = deque(maxlen=10)
        self._least_interval = math.inf
        self.reset()

    def reset(self) -> None:
        """Forget all motion."""
        response, vehicle = self._settings.believed_response(), self._vehicle
        model = DeadReckoning(response.lag, response.delay)
        self.filter = PoseEstimator(model, vehicle.top_speed, vehicle.max_turn_rate)
        self.before_jump = Pose()
        self._arrivals.clear()  # they may be of another time
        self._pose: Pose | None = None  # the newest
        self._sample: Sample | None = None  # of it, once a tick has asked for that
        self._since = 0.0
        self._lateness: LatenessCheck | None = None
        self._heard_at = self._due_by = math.inf
        self._interval = 0.0  # the longest between two poses, of late
        self._jump: Stop | None = None
        self._was_misled = False

    def estimate(self, tick: Tick) -> Estimate:
        """Return the robot's state at the tick's own time, and what has happened since the last."""
        time, vehicle, estimator = self.seconds(tick.now), self._vehicle, self.filter
        if self._pose and self._sample is None and estimator.time is not None:
            expected = *estimator.reckoned, estimator.wind, estimator.yaw_bias, estimator.noise
            self._sample = Sample(estimator.time, self._pose, *expected, self._since)
        pose = estimator.at(time - tick.lateness)
        limit = min(vehicle.top_speed, _BLIND_SPEED) if time > self._due_by else vehicle.top_speed
        yaw, spread = estimator.at_rest(time).yaw, estimator.spread
        events = (self._jump,) if self._jump else (), self._was_misled
        self._jump, self._was_misled = None, False
        return Estimate(
            time, pose, vehicle.output_at(pose), yaw, spread, limit, self._sample, *events
        )

    def stops(self, now: Now) -> list[Stop]:
        """Return what is wrong with the poses."""
        fault = self.reader.fault(now) or (None if self._pose else _NO_POSE_YET)
        if not fault and self._lateness and self.seconds(now) < self._lateness.stands_until:
            fault = _OLD_STAMPS
        return [stop for stop in (self._jump, fault) if stop]

    def note_command(self, command: Twist, is_stopped: bool, now: Now) -> None:
        """Take in a command to the base. `is_stopped`: it is zero because of a stop."""
        # A stop is dated by the pose behind it, which may have waited. Only ROS time can run back.
        earliest = -math.inf if self._settings.use_sim_time else self._sent_at
        self._sent = command
        self._sent_at = max(self.seconds(now), earliest)
        self._is_stopped = is_stopped
        self.filter.model.send(self._sent_at, command)

    def seconds(self, now: Now) -> float:
        """Robots move in simulated time if there is any; else in time that cannot be set."""
        return now.ros / NANOSECONDS if self._settings.use_sim_time else now.steady

    def _on_pose(self, pose: Pose, age: float, now: Now) -> None:
        arrival, last = self.seconds(now), self._pose
        if self._floor:
            pose = Pose(pose.xy, self._floor.see(arrival - age, pose.z), pose.yaw)
        time, self._pose, self._sample = arrival - age, pose, None
        jump = last and self._jump_between(last, pose, time)  # by the timeout of the gap itself
        self._learn_rate(arrival)
        # A frozen pose is as good as none, unless the motion monitor is off.
        if pose != last or self._sent == STILL or not self._tolerance:
            self._expect_next(arrival)
        if last and not jump:
            self.filter.add(time, pose)
        else:
            self.before_jump, self._since = self.filter.at_rest(arrival), time
            self.filter.restart(time, pose)
            if last:
                self._jump = None if self._may_be_carried() else self._jump or jump or None
                self._on_bad_pose(now)
        self._check_stamps(time, pose, now)

    def _learn_rate(self, arrival: float) -> None:
        """The best rate that the poses have had is the sensor's own. A worse one is a fault."""
        feed, arrivals = self.reader.feed, self._arrivals
        arrivals.append(arrival)
        if len(arrivals) > 1 and self._vehicle.settings.measurement_timeout is None:
            interval = (arrival - arrivals[0]) / (len(arrivals) - 1)
            is_sure = len(arrivals) == arrivals.maxlen
            if is_sure:
                self._least_interval = min(interval, self._least_interval)
            timeout = _INTERVALS * min(interval, self._least_interval)
            feed.allow(min(timeout, _LONGEST_TIMEOUT))

    def _expect_next(self, arrival: float) -> None:
        interval = min(arrival - self._heard_at, self.reader.feed.timeout)
        self._interval, self._heard_at = max(interval, 0.95 * self._interval), arrival
        self._due_by = arrival + 1.5 * self._interval + _JITTER

    def _jump_between(self, last: Pose, pose: Pose, time: float) -> Stop | None:
        limits = self._vehicle.settings
        distance = math.hypot(abs(pose.xy - last.xy), pose.z - last.z)
        turn = abs(pose.turned_since(last))
        # After the timeout the robot was stopped.
        seconds = min(max(time - (self.filter.time or 0.0), 0.0), self.reader.feed.timeout)
        # Twice the limits, since a disturbance may carry the robot as fast as its wheels do.
        noise, yaw_noise = self.filter.noise_at_most
        most = limits.max_jump or max(_USUAL_JUMP, _NOISE * noise)
        most_turn = limits.max_yaw_jump or max(_USUAL_YAW_JUMP, _NOISE * yaw_noise)
        if (
            distance <= most + 2 * limits.max_speed * seconds
            and turn <= most_turn + 2 * self._vehicle.max_turn_rate * seconds
        ):
            return None
        message = f"the pose jumped by {distance:.2f} m and {turn:.2f} rad; check the localization"
        return Stop(Reason.POSE_JUMP, f"{message}, {FALSE_THEN_TRUE}")

    def _check_stamps(self, time: float, pose: Pose, now: Now) -> None:
        clock, check = self.reader.clock, self._lateness
        if not (clock.doubt and self._tolerance):
            self._lateness = None
        elif not check or abs(check.offset - clock.doubt) > _ANOTHER_CLOCK:
            # A clock that is set, or runs slow, must not hold up a robot that was free to drive.
            waits = not check and self._is_stopped
            self._lateness = LatenessCheck(clock.doubt, self._tolerance, time, waits)
        elif check.is_late is None:
            check.add(time, pose, self.filter.reckoned[1], self.filter.position.noise)
            if check.is_late:
                self.filter.restart(time - check.offset, pose)
                self._lateness, self._since, self._was_misled = None, time, True
                self.reader.refuse_as_late()
                self._on_bad_pose(now)
