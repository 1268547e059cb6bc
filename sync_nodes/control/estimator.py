"""A robot's state now, from poses that are late and noisy and the commands sent since.

Dead reckoning gives the quick part of the motion. Each pose is compared with the estimate *at its
own time*, and a Kalman filter turns the difference into a correction and a drift: the disturbance
on the body, and the yaw-rate bias of unequal wheels.
"""

from __future__ import annotations

import cmath
import math

from sync_nodes.control.dead_reckoning import STILL, DeadReckoning, Pose
from sync_nodes.control.vector import Vector
from sync_nodes.control.wander import Wander

_LONGEST_DRIFT = 0.5  # seconds for which a drift is trusted to go on without a new pose
_SMOOTHING = 0.3  # of the innovations, to tell a steady error from noise
_SURPRISE = 7.0  # times the variance that noise alone would leave
_WORST_NOISE = 0.1  # metres or radians
LEAST_NOISE = 2e-4  # metres or radians
MOST_BANDWIDTH = 10.0  # rad/s


class DriftFilter:
    """A Kalman filter of an error and its rate, which measures its own noise.

    It is calm while the innovations look like noise, and quickens while they do not.

    Args:
        jitter: its noise times its bandwidth when nothing happens, so a rate.
        fastest: a rate that nothing real exceeds; a quicker change is taken for a step.
    """

    def __init__(self, axes: int, jitter: float, fastest: float) -> None:
        self.rate = 0j
        self.noise = 0.0  # the measurements' standard deviation on each axis
        self._axes, self._jitter, self._fastest = axes, jitter, fastest
        self._variance = LEAST_NOISE**2
        self._samples = 0
        self._residual = self._change = self._bias = 0j
        self.restart()

    @property
    def spread(self) -> float:
        """The estimate's standard deviation on each axis, with room for a model that is off."""
        return max(math.sqrt(self._pp), self.noise / 4)

    def noise_at_most(self, worst: float) -> float:
        """Return the noise; or while too few measurements have shown it, up to the `worst`."""
        return max(self.noise, worst * (1 - self._samples / 10))

    def restart(self) -> None:
        """Forget all but the noise: the estimate has just been set to a measurement."""
        self.rate = self._residual = self._change = self._bias = 0j
        self._pp, self._pr, self._rr = self._variance, 0.0, self._jitter**2

    def update(self, innovation: complex, seconds: float) -> complex:
        """Take in a measurement less its prediction, and return the correction."""
        if self._samples > 10 and abs(innovation) > self._fastest * seconds + 6 * self.noise:
            self._pp, self._pr = self._variance, 0.0
            self._residual = self._bias = 0j
            return innovation
        self._measure_noise(innovation)
        self._bias += _SMOOTHING * (innovation - self._bias)
        usual = self._axes * self._variance * _SMOOTHING / (2 - _SMOOTHING)
        agility = max(abs(self._bias) ** 2 / (_SURPRISE * usual), 1.0)
        bandwidth = min(agility * self._jitter / self.noise, MOST_BANDWIDTH)
        q = bandwidth**4 * self._variance * seconds**2  # the process noise that gives it
        pp = self._pp + seconds * (2 * self._pr + seconds * (self._rr + q / 3))
        pr = self._pr + seconds * (self._rr + q / 2)
        to_value, to_rate = pp / (pp + self._variance), pr / (pp + self._variance)
        if self._samples <= 10:  # the noise is still a guess, so average and learn no rate
            to_value, to_rate = max(to_value, 1 / (self._samples + 1)), 0.0
            pp = to_value * self._variance / max(1 - to_value, 1e-9)
        self._pp, self._pr = pp * (1 - to_value), pr * (1 - to_value)
        self._rr += q - to_rate * pr
        self.rate += to_rate * innovation
        self._residual = innovation * (1 - to_value)
        return to_value * innovation

    def _measure_noise(self, innovation: complex) -> None:
        """Second differences keep noise, and lose any smooth motion."""
        change = innovation - self._residual
        sample = abs(change - self._change) ** 2 / (6 * self._axes)
        self._change = change
        self._samples += 1
        weight = max(1 / self._samples, 0.02)
        self._variance = max(self._variance + weight * (sample - self._variance), LEAST_NOISE**2)
        self.noise = math.sqrt(self._variance)


class PoseEstimator:
    """Times are seconds on any one clock."""

    def __init__(self, model: DeadReckoning, max_speed: float, max_turn_rate: float) -> None:
        self.model = model
        self.position = DriftFilter(2, 0.005, 2 * max_speed)
        self._height = DriftFilter(1, 0.005, 2 * max_speed)
        self._heading = DriftFilter(1, 0.015, 2 * max_turn_rate)
        self._wander = Wander()
        self.time: float | None = None  # of the last pose
        self._drift = Pose()  # the sum of all that the model did not account for
        self._pose, self.reckoned = Pose(), (Pose(), STILL)  # the estimate and the model, then

    @property
    def wind(self) -> Vector:
        """The velocity of the drift."""
        return Vector.of(self.position.rate, self._height.rate.real)

    @property
    def yaw_bias(self) -> float:
        """The rate at which the heading drifts, as it does on unequal wheels."""
        return self._heading.rate.real

    @property
    def noise(self) -> tuple[float, float]:
        """The standard deviation of the poses' position, and of their heading."""
        return self.position.noise, self._heading.noise

    @property
    def noise_at_most(self) -> tuple[float, float]:
        """The same, erring on the high side at first."""
        return self.position.noise_at_most(_WORST_NOISE), self._heading.noise_at_most(_WORST_NOISE)

    @property
    def spread(self) -> float:
        """The standard deviation of the position, with the localizer's wander."""
        return max(self.position.spread, self._wander.size)

    def restart(self, time: float, pose: Pose) -> None:
        """Believe a pose, whatever came before it."""
        self.time, self._pose, self.reckoned = time, pose, self.model.at(time)
        for each in (self.position, self._height, self._heading):
            each.restart()

    def add(self, time: float, pose: Pose) -> None:
        """Take in the pose that the robot had at `time`."""
        if self.time is None or abs(time - self.time) > 4 * _LONGEST_DRIFT:
            self.restart(time, pose)
            return
        time = max(time, self.time)
        seconds, reckoned = time - self.time, self.model.at(time)
        xy, z, yaw = expected = self._carried(reckoned[0], seconds)
        drift = self.drift(time)
        across = self.position.update(pose.xy - xy, seconds)
        up = self._height.update(pose.z - z, seconds).real if pose.z or z else 0.0
        turned = self._heading.update(pose.turned_since(expected), seconds).real
        self._pose = Pose(xy + across, z + up, yaw + turned)
        self._drift = Pose(drift.xy + across, drift.z + up)
        self._wander.add(time, self._drift.xy, reckoned[0].xy, self.position.spread)
        self.time, self.reckoned = time, reckoned

    def at(self, time: float) -> Pose:
        """Return the estimate at a time near the last pose's."""
        return self._carried(self.model.at(time)[0], time - (self.time or 0.0))

    def drift(self, time: float) -> Pose:
        """Return how far the robot has ever moved other than by its commands."""
        seconds, (xy, z, _) = min(time - (self.time or 0.0), _LONGEST_DRIFT), self._drift
        return Pose(xy + self.position.rate * seconds, z + self._height.rate.real * seconds)

    def at_rest(self, time: float) -> Pose:
        """Return where the wheels would leave the robot if zero were sent at `time`."""
        return self._carried(self.model.at_rest(time), time - (self.time or 0.0))

    def _carried(self, reckoned: Pose, seconds: float) -> Pose:
        """Move the last estimate as the model has moved since, and with the drift."""
        pose, then, seconds = self._pose, self.reckoned[0], min(seconds, _LONGEST_DRIFT)
        yaw_drift = self._heading.rate.real * seconds
        moved = (reckoned.xy - then.xy) * cmath.rect(1, pose.yaw - then.yaw + yaw_drift / 2)
        return Pose(
            pose.xy + moved + self.position.rate * seconds,
            pose.z + reckoned.z - then.z + self._height.rate.real * seconds,
            pose.yaw + reckoned.yaw - then.yaw + yaw_drift,
        )
