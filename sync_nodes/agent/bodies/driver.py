"""One real robot: poses in, an estimate of its state, and commands out that it can follow."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from operator import add

from sync_nodes.agent.bodies.base import Send
from sync_nodes.agent.bodies.poses import PoseReader
from sync_nodes.agent.clock import Now
from sync_nodes.agent.states import Level, Reason, Stop
from sync_nodes.control.dead_reckoning import STILL, DeadReckoning, Pose, Twist
from sync_nodes.control.estimator import PoseEstimator
from sync_nodes.control.lateness import LatenessCheck
from sync_nodes.control.motion_check import MotionCheck, Sample, Verdict
from sync_nodes.control.parking import Approach, Parking
from sync_nodes.plants.robot import RobotSettings
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.formats import NoteFormat

_SHORTFALL = 0.15  # of the top speed; a command that misses the wish by more is a manoeuvre
_NOT_MOVING = (
    Reason.NOT_MOVING,
    "Check whether it is blocked, its motors are off or its pose is frozen",
)
_WRONG_WAY = (
    Reason.WRONG_WAY,
    "Check that its pose's yaw is its heading, and that plant.command_frame is right",
)
_SWERVE_SMOOTHING = 0.2  # seconds
_SLOW_GUST = 0.3  # rad/s
_CARRIED = 0.1  # metres
_BLIND_SPEED = 0.1  # m/s while a pose is overdue
_NO_POSE_YET = Stop(Reason.STALE, "stale: no pose has come since the start", Level.OK)
_OLD_STAMPS = Stop(
    Reason.STALE, "stale: its poses have old stamps, so it first stands for a few seconds", Level.OK
)
_ANOTHER_CLOCK = 0.25  # seconds


class Driver:
    """Makes a robot with lag and latency look as much like an integrator as it can."""

    def __init__(self, settings: AgentSettings, send: Send) -> None:
        assert isinstance(settings.plant, RobotSettings)
        self.robot = robot = settings.plant.robot()
        self.response = response = settings.believed_response()
        self.poses = PoseReader(settings, robot, self._on_pose, self.halt)
        self.command = self._sent = STILL
        self._send, self._period = send, 1 / settings.rate
        self.latency = response.lag + response.delay + self._period
        self._turning = response.turning_time(self._period)
        self._on_ros_time = settings.use_sim_time
        reject = settings.controller.reject
        self._gust = math.pi / min(reject.omega + [_SLOW_GUST] * reject.learn, default=math.inf)
        self._enabled = False
        self._latched: Stop | None = None
        self._tolerance = settings.safety.motion_tolerance
        self._before_jump: Pose | None = None
        self._gone_from: Pose | None = None
        self._is_cleared = False
        self._error, self._mistaken = 0.0, False
        self._time, self._pose = 0.0, Pose()
        self._sent_at = -math.inf
        origin = settings.odom_origin  # where a robot that has never reported is likely to stand
        self._origin = complex(*origin[:2]) if origin else None
        # For a vehicle that takes velocities in the frame of its poses, that frame's yaw.
        self._world_yaw = None
        if settings.plant.command_frame == "world":
            self._world_yaw = origin[2] if origin else 0.0
        self.reset()

    def reset(self) -> None:
        """Forget all motion."""
        robot, tolerance = self.robot, self.robot.settings.park_within
        model = DeadReckoning(self.response.lag, self.response.delay)
        self.estimator = PoseEstimator(model, robot.top_speed, robot.max_turn_rate)
        # A centre would have to turn a long way for the last millimetres; any other point need not.
        close = tolerance / 3 if robot.steers and not robot.look_ahead else tolerance / 30
        self.parking = Parking(tolerance, close, self._gust)
        self._approach, self._motion = Approach(), MotionCheck(self._tolerance, robot.top_speed)
        self._lateness: LatenessCheck | None = None
        self._last: Pose | None = None
        self._injected = Pose()
        self._slot = 0j  # its velocity, smoothed
        self._heard_at = self._due_by = math.inf
        self._interval = 0.0  # the longest between two poses, of late

    def fault(self, now: Now) -> Stop | None:
        """Return what forbids driving."""
        fault = self._latched or self.poses.fault(now)
        if fault or not self._last:
            return fault or _NO_POSE_YET
        is_waiting = self._lateness and self._seconds(now) < self._lateness.stands_until
        return _OLD_STAMPS if is_waiting else None

    def acknowledge(self) -> None:
        """Clear a latched fault."""
        self.poses.age.acknowledge()
        if self._latched:
            self._latched = None
            self._motion.restart()

    def set_cleared(self, cleared: bool) -> None:
        """A cleared robot is gone from where it was. It counts again where it is next seen."""
        self._is_cleared, self._before_jump = cleared, None
        self._gone_from = (self._last or Pose()) if cleared else None

    def sense(self, stamp: int, now: Now, enabled: bool) -> Pose:
        """Return the estimate at ROS time `stamp`."""
        self._enabled, self._time = enabled, self._seconds(now)
        self._pose = self.estimator.at(self._time + (stamp - now.ros) / NANOSECONDS)
        return self._pose

    def pushed(self) -> Pose:
        """Return how far the robot has moved other than by the law's commands, as last sensed."""
        xy, z, _ = self.estimator.pushed(self._time)
        return Pose(xy + self._injected.xy, z + self._injected.z)

    def footprint(self) -> tuple[list[float], int]:
        """Return where the robot is, the way that it may still go, its velocity; and how sure."""
        if self._gone_from:
            return self._vectors(), NoteFormat.GONE
        if self.estimator.time is None:
            presence = NoteFormat.UNPLACED if self._origin is None else NoteFormat.GUESSED
            return self._vectors(self._origin or 0j), presence
        here, command = self._pose, self.command
        rest = self.estimator.at_rest(self._time + self._period)
        planar = command.planar * cmath.rect(1, here.yaw)
        # Beyond what the lag allows for, a base may need this long to brake.
        braking = max(abs(planar) / (2 * self.response.acceleration) - self.response.lag / 2, 0.0)
        reach = rest.xy - here.xy + braking * planar + self._motion.unseen
        if self._before_jump:  # the robot cannot have jumped, so it is where it was going to rest
            here, rest, reach = self._before_jump, self._before_jump, 0j
        heights = here.z, rest.z - here.z, command.climb
        return self._vectors(here.xy, reach, planar, heights), NoteFormat.YIELDS

    @property
    def may_learn(self) -> bool:
        """Whether the error that remains is a disturbance's doing."""
        return not (self._approach.is_under_way or self.parking.is_parked)

    def was_mistaken(self) -> bool:
        """Say, once, that the robot has parked or was stuck, so that what it learnt is no push."""
        mistaken, self._mistaken = self._mistaken, False
        return mistaken

    def drive(
        self,
        wish: Sequence[float],
        push: Sequence[float],
        error: float,
        slot: Sequence[float],
        speeds: Sequence[float] | None,
    ) -> None:
        """Choose the command for a velocity in the shared frame, plus the injector's `push`.

        Args:
            error: how far the robot has to go.
            slot: the velocity of its slot, which is part of the `wish`.
        """
        if any(push):  # the estimator takes it for a command, but it stands for a wind
            xy, z, _ = self._injected
            self._injected = Pose(
                xy + self._period * complex(*push[:2]), z + self._period * sum(push[2:])
            )
        moving, swerve = any(slot), self._swerve(complex(slot[0], slot[1]))
        self._before_jump = None  # by enabling it, the operator has vouched for its pose
        time, robot, parking = self._time, self.robot, self.parking
        stalled, was_parked = self._approach.follow(time, error), parking.is_parked
        parking.update(
            time, error, math.hypot(*wish), self.estimator.position.spread, stalled, moving
        )
        self._error, self._mistaken = error, parking.is_parked and not was_parked
        if parking.is_parked and not any(push):
            self.command = STILL
            return
        x, y, *climb = push if parking.is_parked else map(add, wish, push)
        top = min(robot.top_speed, _BLIND_SPEED) if time > self._due_by else robot.top_speed
        scale = min(top / (math.hypot(x, y, *climb) or 1.0), 1.0)
        # A command acts on the heading that those before it will have left.
        to_body = scale * cmath.rect(1, -self.estimator.at_rest(time).yaw)
        velocity = aim = complex(x, y) * to_body
        if robot.steers and not robot.look_ahead:  # the heading trails, so turn early into a bend
            aim += 1j * self._turning * (swerve * to_body).imag
        twist = self._eased(robot.steer(aim, scale * sum(climb), error, moving, self._turning))
        if speeds and robot.steers:
            safe = min(max(twist.planar.real, speeds[0]), speeds[1])
            twist = Twist(complex(safe), twist.climb, twist.turn)
        self.command = twist
        shortfall = abs(twist.planar + 1j * robot.look_ahead * twist.turn - velocity)
        if (
            was_parked
            or shortfall > _SHORTFALL * robot.top_speed
            or math.hypot(*wish) > 0.999 * robot.top_speed
        ):
            self._approach.begin(time, error)

    def rest(self) -> None:
        """Choose zero, because of a stop."""
        self.command, self.parking.is_parked = STILL, False
        self._approach.begin(self._time, math.inf)

    def command_values(self) -> list[float]:
        """Return the command as (vx, vy, vz, yaw rate)."""
        planar, climb, turn = self.command
        return [planar.real, planar.imag, climb, turn]

    def send(self, now: Now) -> None:
        """Send the command that was last chosen."""
        values = self.command_values()
        if self._world_yaw is not None:
            planar = self.command.planar * cmath.rect(1, self._pose.yaw - self._world_yaw)
            values[:2] = planar.real, planar.imag
        self._send(values)
        self._sent = self.command
        # A stop is dated by the pose behind it, which may have waited. Only ROS time can run back.
        self._sent_at = max(self._seconds(now), -math.inf if self._on_ros_time else self._sent_at)
        self.estimator.model.send(self._sent_at, self.command)

    def halt(self, now: Now) -> None:
        """Send zero now."""
        self.rest()
        self.send(now)

    def _vectors(
        self,
        at: complex = 0j,
        reach: complex = 0j,
        speed: complex = 0j,
        up: Sequence[float] = (0,) * 3,
    ) -> list[float]:
        """Run three vectors together, with their parts `up` if the robot flies."""
        values = [
            at.real,
            at.imag,
            up[0],
            reach.real,
            reach.imag,
            up[1],
            speed.real,
            speed.imag,
            up[2],
        ]
        if len(self.robot.channels) < 3:
            del values[2::3]
        return values

    def _swerve(self, slot: complex) -> complex:
        """Return the slot's acceleration, smoothed over the gaps that lost messages leave."""
        change = (slot - self._slot) / max(_SWERVE_SMOOTHING, self._period)
        self._slot += change * self._period
        return change

    def _seconds(self, now: Now) -> float:
        """Robots move in simulated time if there is any; else in time that cannot be set."""
        return now.ros / NANOSECONDS if self._on_ros_time else now.steady

    def _eased(self, twist: Twist) -> Twist:
        """Keep within the acceleration limit. Turning reaches its own top speed as quickly."""
        last, most = self._sent, self.response.acceleration * self._period
        planar, climb = twist.planar - last.planar, twist.climb - last.climb
        share = min(most / (math.hypot(abs(planar), climb) or most), 1.0)
        most_turn = most * self.robot.max_turn_rate / self.robot.top_speed
        turn = min(max(twist.turn, last.turn - most_turn), last.turn + most_turn)
        if share == 1:
            return twist if turn == twist.turn else Twist(twist.planar, twist.climb, turn)
        return Twist(last.planar + share * planar, last.climb + share * climb, turn)

    def _on_pose(self, pose: Pose, age: float, now: Now) -> None:
        time, last, self._last = self._seconds(now) - age, self._last, pose
        self._doubt_stamps(time)
        # A frozen pose is as good as none, unless the check of motion is off.
        if pose != last or self._sent == STILL or not self._tolerance:
            self._expect_next(time + age)
        if self._gone_from and abs(pose.xy - self._gone_from.xy) > _CARRIED:
            self._gone_from = None
        if last is None or self.estimator.time is None:
            self.estimator.restart(time, pose)
            return
        limits = self.robot.settings
        distance = math.hypot(abs(pose.xy - last.xy), pose.z - last.z)
        turn = abs(pose.turned_since(last))
        # After the timeout the robot was stopped.
        seconds = min(max(time - self.estimator.time, 0.0), limits.measurement_timeout)
        # Twice the limits, since a disturbance may carry the robot as fast as its wheels do.
        if (
            distance <= limits.max_jump + 2 * limits.max_speed * seconds
            and turn <= limits.max_yaw_jump + 2 * self.robot.max_turn_rate * seconds
        ):
            self._follow(time, pose, now)
            return
        rest = self.estimator.at_rest(self._seconds(now))
        self.estimator.restart(time, pose)
        self._motion.restart()
        # A disabled robot may be carried about, or localized anew.
        if self._enabled and not self._latched:
            self._before_jump = None if self._is_cleared else self._before_jump or rest
            words = (
                f"the pose jumped by {distance:.2f} m and {turn:.2f} rad; check the localization"
            )
            self._latch(Reason.POSE_JUMP, words, now)

    def _doubt_stamps(self, time: float) -> None:
        age, check = self.poses.age, self._lateness
        if not (age.may_be_late and self._tolerance):
            self._lateness = None
        elif not check or abs(check.offset - age.offset) > _ANOTHER_CLOCK:
            # A clock that is set, or runs slow, must not hold up a robot that was free to drive.
            waits = not check and self._sent == STILL and not self.parking.is_parked
            self._lateness = LatenessCheck(age.offset, self._tolerance, time, waits)

    def _expect_next(self, arrival: float) -> None:
        interval = min(arrival - self._heard_at, self.robot.settings.measurement_timeout)
        self._interval, self._heard_at = max(interval, 0.95 * self._interval), arrival
        self._due_by = arrival + 1.5 * self._interval + 0.06

    def _follow(self, time: float, pose: Pose, now: Now) -> None:
        estimator = self.estimator
        push = estimator.position.rate
        estimator.add(time, pose)
        if not self._tolerance:
            return
        sample = Sample(time, pose, *estimator.reckoned, push)
        if (check := self._lateness) and check.is_late is None:
            check.add(sample, estimator.position.noise)
            if check.is_late:
                estimator.restart(time - check.offset, pose)
                self._lateness, self._mistaken = None, True
                self.poses.refuse_as_late()
                self.halt(now)
                return
        verdict = self._motion.add(sample, self._error, estimator.position.noise)
        if verdict and self._enabled and not self._latched:
            reason, causes = _WRONG_WAY if verdict is Verdict.WRONG_WAY else _NOT_MOVING
            self._latch(reason, f"does not move as commanded: {verdict.value}. {causes}", now)

    def _latch(self, reason: Reason, words: str, now: Now) -> None:
        self._latched = Stop(reason, f"{words}, then publish false and true on fleet/enable")
        self._mistaken = True
        self.halt(now)
