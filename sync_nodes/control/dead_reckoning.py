"""Where the commands alone would have taken a robot. Planar vectors are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

_MEMORY = 3.0  # seconds


class Twist(NamedTuple):
    """A velocity in the body frame."""

    planar: complex = 0j  # forward + i·left
    climb: float = 0.0
    turn: float = 0.0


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
    left = math.exp(-seconds / lag) if lag else 0.0
    old = lag * (1 - left)  # for so long, in effect, the old speed acts
    new = seconds - old
    turned = old * speed.turn + new * command.turn
    moved = (old * speed.planar + new * command.planar) * cmath.rect(1, pose.yaw + turned / 2)
    return (
        Pose(pose.xy + moved, pose.z + old * speed.climb + new * command.climb, pose.yaw + turned),
        Twist(
            command.planar + left * (speed.planar - command.planar),
            command.climb + left * (speed.climb - command.climb),
            command.turn + left * (speed.turn - command.turn),
        ),
    )


class DeadReckoning:
    """A model robot that gets each command `delay` late and follows it with `lag`."""

    def __init__(self, lag: float, delay: float) -> None:
        self._lag, self._delay = lag, delay
        # When each command takes effect, the state at that time, and the command.
        self._knots: deque[tuple[float, Pose, Twist, Twist]] = deque()

    def send(self, time: float, command: Twist) -> None:
        """Note a command that was sent at `time`."""
        time += self._delay
        knots = self._knots
        if knots and time < knots[-1][0]:
            knots.clear()
        knots.append((time, *self.at(time), command))
        while len(knots) > 1 and knots[1][0] < time - _MEMORY:
            knots.popleft()

    def at(self, time: float) -> tuple[Pose, Twist]:
        """Return the model's pose and speed at a recent time, or at one that commands settle."""
        for start, pose, speed, command in reversed(self._knots):
            if start <= time:
                return follow(pose, speed, command, time - start, self._lag)
        return self._knots[0][1:3] if self._knots else (Pose(), STILL)

    def at_rest(self, time: float) -> Pose:
        """Return where the model would come to rest if zero were sent at `time`."""
        pose, speed = self.at(time + self._delay)
        return follow(pose, speed, STILL, 40 * self._lag, self._lag)[0]
