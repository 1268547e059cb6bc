"""A model of how a base's velocity follows its command, and fitting it to positions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from sync_nodes.control import Array

STEP = 0.01  # s
_WINDOW = 1.0  # s over which distances are compared, so that a slow drift does not add up
_LONGEST_DELAY, _LONGEST_LAG = 2.0, 5.0  # s, as the settings allow
_WORTHWHILE = 0.85  # of the misfit's variance; a further parameter must leave less than this


class Model(NamedTuple):
    """A velocity loop: the acceleration follows the velocity's error, with a lag of its own.

    With no `inner` lag that is a first-order lag. With a long one it overshoots, as a drone's does.
    """

    gain: float
    delay: float
    lag: float
    inner: float = 0.0
    acceleration: float = math.inf
    backward: float = 1.0  # times that, for braking and reversing; drivers may set it apart

    @property
    def least_acceleration(self) -> float:
        return self.acceleration * min(self.backward, 1.0)

    def velocities(self, commands: Array) -> Array:
        """Return the answer to (T, axes) commands, one each `STEP`, from rest."""
        # The delay comes last. Before the limit, a small change of it would have no effect.
        steps, prompt = np.arange(len(commands)), self._undelayed(commands)
        late = [np.interp(steps - self.delay / STEP, steps, axis, left=0) for axis in prompt.T]
        return np.column_stack(late)

    def _undelayed(self, commands: Array) -> Array:
        wanted, rate = self.gain * commands, -math.expm1(-STEP / self.lag)
        quick = -math.expm1(-STEP / self.inner) if self.inner else 1.0
        if self.acceleration == math.inf:
            return lfilter([rate * quick], [1, rate * quick + quick - 2, 1 - quick], wanted, axis=0)
        most, rows = self.acceleration * STEP, []
        x = y = z = dx = dy = dz = 0.0
        for wx, wy, wz in np.pad(wanted, ((0, 0), (0, 3 - wanted.shape[1]))).tolist():
            limit = most if wx >= x else most * self.backward
            share = min(rate, limit / (math.hypot(wx - x, wy - y, wz - z) or 1.0))
            dx += quick * (share * (wx - x) - dx)
            dy += quick * (share * (wy - y) - dy)
            dz += quick * (share * (wz - z) - dz)
            x, y, z = x + dx, y + dy, z + dz
            rows.append((x, y, z))
        return np.array(rows)[:, : wanted.shape[1]]

    def as_lag_and_delay(self) -> tuple[float, float, float]:
        """Return the lag and delay that match a small step at 28% and 63%, and its overshoot."""
        step = np.ones((round((_LONGEST_DELAY + 3 * _LONGEST_LAG) / STEP), 1))
        answer = np.append(0.0, self._replace(gain=1, acceleration=math.inf).velocities(step))
        rising = np.maximum.accumulate(answer)
        early, late = np.interp([0.283, 0.632], rising, STEP * np.arange(len(rising)))
        lag = min(1.5 * (late - early), late)
        return float(lag), float(late - lag), max(float(answer.max()) - 1, 0.0)


class Motion(NamedTuple):
    """Times are seconds from the first command."""

    commands: Array  # (T, axes), the average over each `STEP`
    times: Array  # (K,) of the poses
    travelled: Array  # (K, axes): the sum of the steps between poses, in the commands' frame

    def distances(self, velocities: Array) -> Array:
        """Return what `travelled` would be at these velocities."""
        starts = np.vstack([0 * velocities[:1], velocities[:-1]])
        sums = np.cumsum(starts + velocities, axis=0) * STEP / 2
        grid = STEP * np.arange(1, len(sums) + 1)
        return np.column_stack([np.interp(self.times, grid, axis, left=0) for axis in sums.T])

    def speeds(self, distances: Array, window: float = _WINDOW) -> tuple[Array, Array]:
        """Return the middle times of all windows without a gap in the poses, and their speeds."""
        times, usual = self.times, float(np.median(np.diff(self.times)))
        apart = min(max(round(window / usual), 1), len(times) - 1)
        seconds = times[apart:] - times[:-apart]
        is_whole = seconds < (1.5 * apart + 1) * usual
        speeds = (distances[apart:] - distances[:-apart]) / seconds[:, None]
        return (times[apart:] - seconds / 2)[is_whole], speeds[is_whole]


class Fit(NamedTuple):
    """A model, and how far it can be trusted."""

    model: Model
    explained: float  # the share of the speed's variance
    doubt: float  # s: the standard deviation of the lag plus the delay


def fit(motion: Motion, *, with_limit: bool = True) -> Fit:
    """Return the simplest model that fits as well as any. A steady wind is allowed for."""
    starts = (Model(1, delay, lag) for delay in (0.03, 0.15, 0.5) for lag in (0.05, 0.2, 0.7, 2))
    best = _refined(motion, min(starts, key=lambda each: np.var(_misfit(motion, each))), 3)
    if not with_limit:
        return best
    first = best.model
    peak = np.linalg.norm(np.diff(first.velocities(motion.commands), axis=0), axis=1).max() / STEP
    richer = [
        _refined(motion, first._replace(delay=first.delay / 2, inner=first.lag + 0.02), 4),
        _refined(motion, first._replace(lag=first.lag / 2, acceleration=max(peak / 2, 1e-3)), 3),
    ]
    other = max(richer, key=lambda each: each.explained)
    if not is_clearly_better(other, best):
        return best
    if math.isfinite(other.model.acceleration) and motion.commands.shape[1] == 1:
        uneven = _refined(motion, other.model._replace(backward=1.5), 3)
        other = uneven if is_clearly_better(uneven, other) else other
    return other


def is_clearly_better(richer: Fit, simpler: Fit) -> bool:
    """Say whether a further assumption is worth making."""
    return 1 - richer.explained < _WORTHWHILE * (1 - simpler.explained)


def _misfit(motion: Motion, model: Model) -> Array:
    modelled = motion.distances(model.velocities(motion.commands))
    _, missed = motion.speeds(motion.travelled - modelled)
    return (missed - missed.mean(axis=0)).ravel()


def _refined(motion: Motion, start: Model, count: int) -> Fit:
    """Fit the first `count` values of a model, and its acceleration limit if it has one."""
    names = [*Model._fields[:count], *["acceleration"] * math.isfinite(start.acceleration)]
    names += ["backward"] * (start.backward != 1)
    low = Model(-5, 0, 1e-3, 1e-3, 1e-4, 0.01)._asdict()
    high = Model(5, _LONGEST_DELAY, _LONGEST_LAG, 2, 1e3, 100)._asdict()
    bounds = [low[name] for name in names], [high[name] for name in names]

    def model_at(values: Array) -> Model:
        return start._replace(**dict(zip(names, values.tolist(), strict=True)))

    first = np.clip([getattr(start, name) for name in names], *bounds)
    found = least_squares(
        lambda values: _misfit(motion, model_at(values)),
        first,
        bounds=bounds,
        x_scale="jac",
        max_nfev=30,
        ftol=1e-4,
    )
    seen = motion.speeds(motion.travelled)[1]
    variance = float(np.mean(found.fun**2))
    explained = 1 - variance / max(float(np.var(seen, axis=0).mean()), 1e-300)
    # Windows overlap, so what is left is correlated. Count it as often as it is.
    missed = found.fun.reshape(len(seen), -1)
    reach = max(min(round(2 * _WINDOW * len(seen) / np.ptp(motion.times)), len(seen) - 1), 1)
    alike = sum(np.sum(missed[k:] * missed[:-k]) * (1 - k / reach) for k in range(1, reach))
    inflation = max(1 + 2 * alike / max(np.sum(missed**2), 1e-300), 1.0)
    information = found.jac.T @ found.jac
    # A lag far below a `STEP` has no effect. That leaves its value open, but not the response time.
    half = STEP / model_at(found.x).lag / 2
    weights = {"delay": 1.0, "lag": (half / math.sinh(half)) ** 2}
    is_time = np.array([weights.get(name, 0.0) for name in names])
    information += np.diag(1e-9 * np.diag(information) + 1e-300)
    spread = float(is_time @ np.linalg.solve(information, is_time))
    return Fit(
        model_at(found.x),
        explained,
        min(math.sqrt(max(spread, 0) * variance * inflation), _LONGEST_LAG),
    )
