"""Where the commands alone would have taken a robot. Planar vectors are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

from sync_nodes.control.vector import Vector

_MEMORY = 3.0  # seconds


class Twist(NamedTuple):
    """A velocity in the body frame."""

    planar: complex = 0j  # forward + i·left
    climb: float = 0.0
    turn: float = 0.0

    @staticmethod
    def of(velocity: Vector, yaw: float) -> Twist:
        """Return the twist that gives a velocity, in a frame in which the robot faces `yaw`."""
        return Twist(velocity.xy / cmath.rect(1, yaw), velocity.z)

    @property
    def speed(self) -> float:
        return math.hypot(abs(self.planar), self.climb)

    def velocity(self, yaw: float) -> Vector:
        """Return the linear part, in a frame in which the robot faces `yaw`."""
        return Vector.of(self.planar * cmath.rect(1, yaw), self.climb)

    def values(self) -> list[float]:
        """Return (vx, vy, vz, yaw rate)."""
        return [self.planar.real, self.planar.imag, self.climb, self.turn]


class Pose(NamedTuple):
    """A robot's centre and heading."""

    xy: complex = 0j
    z: float = 0.0
    yaw: float = 0.0

    def turned_since(self, before: Pose) -> float:
        """Return the change of heading, the short way round."""
        return math.remainder(self.yaw - before.yaw, math.tau)


STILL = Twist()


def follow(
    pose: Pose, speed: Twist, command: Twist, seconds: float, lag: float
) -> tuple[Pose, Twist]:
    """Move a robot whose `speed` approaches a held `command` with the time constant `lag`."""
    (xy, z, yaw), (planar, climb, turn), (to_planar, to_climb, to_turn) = pose, speed, command
    left = math.exp(-seconds / lag) if lag else 0.0
    old = lag * (1 - left)  # for so long, in effect, the old speed acts
    new = seconds - old
    turned = old * turn + new * to_turn
    moved = (old * planar + new * to_planar) * cmath.rect(1, yaw + turned / 2)
    return (
        Pose(xy + moved, z + old * climb + new * to_climb, yaw + turned),
        Twist(
            to_planar + left * (planar - to_planar),
            to_climb + left * (climb - to_climb),
            to_turn + left * (turn - to_turn),
        ),
    )


class DeadReckoning:
    """A model robot that gets each command `delay` late and follows it with `lag`."""

    def __init__(self, lag: float, delay: float) -> None:
        self._lag, self._delay = lag, delay
        # When each command takes effect, the state at that time, and the command.
        self._knots: deque[tuple[float, Pose, Twist, Twist]] = deque()
        self._asked, self._answer = math.nan, (Pose(), STILL)  # a tick asks for one time twice

    def send(self, time: float, command: Twist) -> None:
        """Note a command that was sent at `time`."""
        time += self._delay
        knots = self._knots
        if knots and time < knots[-1][0]:
            knots.clear()
            self._asked = math.nan
        knots.append((time, *self.at(time), command))
        self._asked = math.nan
        while len(knots) > 1 and knots[1][0] < time - _MEMORY:
            knots.popleft()

    def at(self, time: float) -> tuple[Pose, Twist]:
        """Return the model's pose and speed at a recent time, or at one that commands settle."""
        if time == self._asked:
            return self._answer
        for start, pose, speed, command in reversed(self._knots):
            if start <= time:
                self._asked = time
                self._answer = follow(pose, speed, command, time - start, self._lag)
                return self._answer
        return self._knots[0][1:3] if self._knots else (Pose(), STILL)

    def at_rest(self, time: float) -> Pose:
        """Return where the model would come to rest if zero were sent at `time`."""
        pose, (planar, climb, turn) = self.at(time + self._delay)
        moved = self._lag * planar * cmath.rect(1, pose.yaw + self._lag * turn / 2)
        return Pose(pose.xy + moved, pose.z + self._lag * climb, pose.yaw + self._lag * turn)
