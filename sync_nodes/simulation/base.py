"""One simulated robot, with the lag, latency, noise and faults of a real one."""

from __future__ import annotations

import cmath
import math
import random
from collections import deque
from collections.abc import Iterator, Sequence

from sync_nodes.control import keyed_random
from sync_nodes.control.dead_reckoning import STILL, Pose, Twist, follow
from sync_nodes.control.vector import ZERO, Vector
from sync_nodes.plants.vehicles.base import Wheels
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.world import active_faults
from sync_nodes.wire.cdr import Reading

_LONGEST_STEP = 0.025  # seconds
_EPSILON = 1e-9
_LIFTED = 0.2  # m


class SimulatedBase:
    """Takes commands and gives poses, each after its delay. Times are seconds into the run."""

    def __init__(self, settings: AgentSettings, pose: Pose, time: float) -> None:
        self._world = world = settings.true_world()
        self.pose, self.speed, self.time = pose, STILL, time
        self._vehicle, self.faults = settings.vehicle(), settings.faults.rows()
        self._timeout = settings.watchdog_delay
        self._takes_world = self._vehicle.settings.command_frame == "world"
        self._origin = settings.odom_origin or (0.0, 0.0, 0.0)
        self._frame = (self._vehicle.settings.frame or "map").encode()
        # A drone stands on something at its initial height. Once off that, it meets only the floor.
        self._ground = Vector(settings.initial[:-1] or ZERO).z if settings.flies else -math.inf
        self.run_start = 0.0  # the time from which faults count
        self._active: dict[str, float] = {}
        self._random = random.Random(keyed_random.key(settings.seed, str(settings.name), "base"))
        gains = [1 + (world.wheel_error or 0) * self._random.uniform(-1, 1) for _ in "lr"]
        self._wheels = Wheels(gains, world.dead_band or 0, world.track or 0.16)
        self._interval = 1 / (world.pose_rate or settings.rate)
        self._next_pose = math.ceil(time / self._interval - _EPSILON)
        self._commands: deque[tuple[float, Twist]] = deque()
        self._poses: deque[tuple[float, Pose]] = deque()
        self._setpoint, self._commanded_at = STILL, time
        self._shown, self._reversed, self._delivered_at = pose, 0.0, time

    def command(self, values: Sequence[float]) -> None:
        """Take in (vx, vy, vz, yaw rate)."""
        if "cut" not in self._active:
            self._commanded_at = self.time
            twist = Twist(complex(values[0], values[1]), values[2], values[3])
            self._commands.append((self.time + (self._world.command_delay or 0), twist))

    def run_until(
        self, end: float, disturbance: Sequence[float]
    ) -> Iterator[tuple[float, float, Pose | None]]:
        """Move on. Yield each pose's arrival, its stamp, and it; None for zeros."""
        active = self._active = active_faults(self.faults, end - self.run_start)
        if self.time > self._commanded_at + self._timeout and "cut" in active:
            self._setpoint = self._vehicle.unattended if self._setpoint != STILL else STILL
        commands = self._commands
        wind = Vector(disturbance)
        while True:
            while commands and commands[0][0] <= self.time + _EPSILON:
                self._setpoint = self._through_wheels(commands.popleft()[1])
            if self._next_pose * self._interval <= self.time + _EPSILON:
                self._poses.append((self.time, self._measured()))
                self._next_pose += 1
            if self.time >= end - _EPSILON:
                break
            until = min(end, self.time + _LONGEST_STEP, self._next_pose * self._interval)
            self._move(min(until, commands[0][0]) if commands else until, wind.xy, wind.z)
        self.time = end

        delay = active.get("late", self._world.pose_delay or 0)
        while self._poses and self._poses[0][0] + delay <= end + _EPSILON:
            stamp, pose = self._poses.popleft()
            if "frozen" not in active:
                self._shown = pose
            if "mute" not in active and "cut" not in active:
                xy, z, yaw = self._shown
                shown = Pose(xy + active.get("jump", 0), z, yaw + active.get("turned", 0))
                arrival = min(max(stamp + delay, self._delivered_at), end)
                yield arrival, stamp, None if "zeros" in active else shown
        self._delivered_at = end

    def reading(self, stamp: int, pose: Pose | None, is_shared: bool = False) -> Reading:
        """Report a pose as the robot's own driver would: from its odometry's origin."""
        values: tuple[float, ...] = (0.0,) * 7
        if pose is not None:
            x, y, turned = (0.0, 0.0, 0.0) if is_shared else self._origin
            xy, half = (pose.xy - complex(x, y)) * cmath.rect(1, -turned), (pose.yaw - turned) / 2
            values = xy.real, xy.imag, pose.z, 0.0, 0.0, math.sin(half), math.cos(half)
        return Reading(stamp, self._frame, values)

    def _through_wheels(self, twist: Twist) -> Twist:
        twist = self._vehicle.through_wheels(twist, self._wheels)
        most_reverse = self._world.max_reverse
        if self._vehicle.steers:
            is_refused = most_reverse is not None and self._reversed > most_reverse
            return STILL if is_refused and twist.planar.real < 0 else twist
        if self._takes_world or "world_frame" in self._active:
            turn = cmath.rect(1, self._origin[2] * self._takes_world - self.pose.yaw)
            return twist._replace(planar=twist.planar * turn)
        return twist

    def _move(self, until: float, wind: complex, updraught: float) -> None:
        world, speed, setpoint, seconds = self._world, self.speed, self._setpoint, until - self.time
        self.time = until
        if "blocked" in self._active:
            self.speed = STILL
            return
        # Aim only as far from the present speed as the acceleration limits let it get.
        lag = world.lag or 0.0
        horizon = seconds / -math.expm1(-seconds / lag) if lag else seconds
        planar, climb = setpoint.planar - speed.planar, setpoint.climb - speed.climb
        most = horizon * (world.max_acceleration or math.inf)
        share = min(most / (math.hypot(abs(planar), climb) or 1e-300), 1.0)
        most = horizon * (world.max_turn_acceleration or math.inf)
        turn = min(max(setpoint.turn, speed.turn - most), speed.turn + most)
        aim = Twist(speed.planar + share * planar, speed.climb + share * climb, turn)
        (xy, z, yaw), self.speed = follow(self.pose, speed, aim, seconds, lag)
        pose = Pose(xy + seconds * wind, z + seconds * updraught, yaw)
        if pose.z <= self._ground or (self.pose.z <= self._ground and setpoint.climb <= 0):
            pose, self.speed = self.pose._replace(z=self._ground), STILL
        if pose.z > self._ground + _LIFTED:
            self._ground = min(self._ground, 0.0)
        self.pose = pose
        self._reversed = max(self._reversed - seconds * self.speed.planar.real, 0.0)

    def _measured(self) -> Pose:
        (xy, z, yaw), gauss = self.pose, self._random.gauss
        if noise := self._world.pose_noise:
            xy = xy + complex(gauss(0, noise), gauss(0, noise))
            z = z + gauss(0, noise) if z or self._ground > -math.inf else z
        return Pose(xy, z, yaw + gauss(0, self._world.yaw_noise) if self._world.yaw_noise else yaw)
