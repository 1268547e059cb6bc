"""What one robot's commands and poses tell of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sync_nodes.bags.drives import Drive
from sync_nodes.control import Array
from sync_nodes.control.rounding import rounded
from sync_nodes.identification.response import STEP, Fit, Motion, fit, is_clearly_better

_LONGEST = 120.0  # s of a bag that are used: those in which the commands change most
_FEWEST_POSES = 20
_BASE_TIMEOUT = 0.5  # s after which many bases stop by themselves
_LEAST_EXPLAINED = 0.8
_MOST_DOUBT = 0.075  # of the lag plus the delay; twice that is the 15% that a user may rely on
_LEAST_DOUBT = 0.01  # s; twice that is a tick at 50 Hz, which the gains leave room for
_GRIP = 0.4  # of the acceleration at which the wheels slip; a step of a command asks for more
_BRIEF = 0.05  # s; a slip that is over sooner costs no heading worth the name
_OVERSHOOT = 0.1
_USUAL_LATENCY = 0.08  # s at the most
_CLIPPED = 1.2  # times its top speed; a base that is asked for more may be clipping
_FIGURES = ("lag", "command_delay", "gain", "overshoot", "max_acceleration", "turn_gain")
_MORE_STEPS = "drive for half a minute, with a sudden start, stop or reversal every few seconds"


@dataclass
class Identified:
    """In `figures`, None stands for what the data cannot tell. The `notes` say why."""

    figures: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    fits: dict[str, tuple[Motion, Fit]] = field(default_factory=dict)  # by the plot's label


def identify_robot(drive: Drive) -> Identified:
    """Fit one robot."""
    keys = *_FIGURES, "max_turn_acceleration", "pose_rate", "pose_delay", "pose_noise", "yaw_noise"
    found = Identified(dict.fromkeys(keys), list(drive.notes))
    if len(drive.pose_times) < _FEWEST_POSES:
        found.notes.append(f"there are only {len(drive.pose_times)} poses; record for longer")
        return found
    figures = found.figures
    if not drive.is_estimated:
        figures["pose_rate"] = 1 / float(np.median(np.diff(drive.pose_times)))
        figures["pose_delay"] = drive.latency
        figures["pose_noise"] = _noise(drive.positions[:, :2])
        figures["yaw_noise"] = _noise(drive.yaws)
    driving, turning = _candidates(drive)
    if driving:
        motion, frame = max(driving, key=lambda each: fit(each[0], with_limit=False).explained)
        motion, fitted = _fitted(motion, found.notes)
        if drive.latency and _answers_early(motion, fitted, drive.latency):
            return identify_robot(drive.on_receipt())
        if (drive.latency or 0.0) > _USUAL_LATENCY:
            found.notes.append(
                "its poses are unusually late. If its clock is behind the recorder's instead, "
                "command_delay is too short by as much; synchronize the clocks"
            )
        found.fits["speed (m/s)"] = motion, fitted
        if frame == "world":
            figures["command_frame"] = frame
        _take_driving(found, fitted)
    else:
        found.notes.append(f"its speed is never commanded to change; {_MORE_STEPS}")
    if turning:
        motion = max(turning, key=lambda each: fit(each, with_limit=False).explained)
        found.fits["turn rate (rad/s)"] = motion, (turned := fit(motion))
        if turned.explained > _LEAST_EXPLAINED:
            figures["turn_gain"] = turned.model.gain
            figures["max_turn_acceleration"] = _finite(turned.model.least_acceleration)
    if drive.true_yaws is not None:
        _take_slip(found, drive, drive.true_yaws)
    found.figures = {k: rounded(v, 3) if isinstance(v, float) else v for k, v in figures.items()}
    return found


def _take_slip(found: Identified, drive: Drive, truth: tuple[Array, Array]) -> None:
    """Wheels that slip turn the body no more quickly than they can grip, whatever they report."""
    times, rates = drive.pose_times[:-1], np.diff(drive.yaws) / np.diff(drive.pose_times)
    commands, nowhere = np.pad(rates[:, None], ((0, 0), (3, 0))), np.zeros((len(truth[0]), 3))
    slip = None
    for motion in _candidates(Drive(times, commands, truth[0], nowhere, truth[1], None))[1][:1]:
        limit = (fitted := fit(motion)).model.least_acceleration
        if fitted.explained > _LEAST_EXPLAINED and limit * _BRIEF < np.abs(rates).max():
            slip = limit
    found.figures["slip_turn_acceleration"] = slip
    if slip is None:
        found.notes.append("its wheels never slipped in this drive; turn more sharply to find out")
        return
    found.notes.append(
        f"its wheels slip above {slip:.2g} rad/s² of turning, so its odometry drifts"
    )
    found.figures["max_turn_acceleration"] = min(
        _GRIP * slip, found.figures["max_turn_acceleration"] or math.inf
    )


def _fitted(motion: Motion, notes: list[str]) -> tuple[Motion, Fit]:
    """A joystick may ask for more than the base's top speed. If so, fit the clipped commands."""
    plain, asked = fit(motion), np.linalg.norm(motion.commands, axis=1)
    top = float(np.quantile(np.linalg.norm(motion.speeds(motion.travelled)[1], axis=1), 0.95))
    if not 0 < _CLIPPED * top < asked.max():
        return motion, plain
    clipped = motion._replace(commands=motion.commands * (top / np.maximum(asked, top))[:, None])
    if not is_clearly_better(other := fit(clipped), plain):
        return motion, plain
    notes.append(f"its base seems to limit its speed to {top:.2g} m/s; keep max_speed within that")
    return clipped, other


def _answers_early(motion: Motion, fitted: Fit, latency: float) -> bool:
    """By its stamps, a robot whose clock is behind may move before it is commanded to."""
    if fitted.model.delay > 2 * STEP:
        return False
    on_receipt = fit(motion._replace(times=motion.times + latency))
    return on_receipt.model.delay < latency - 2 * STEP


def _take_driving(found: Identified, fitted: Fit) -> None:
    model, notes = fitted.model, found.notes
    lag, delay, overshoot = model.as_lag_and_delay()
    if fitted.explained < _LEAST_EXPLAINED or model.gain <= 0:
        notes.append(
            f"the commands explain only {max(fitted.explained, 0) * (model.gain > 0):.0%} of its "
            "motion; check that they are the ones that it got, that a robot's yaw is its heading, "
            f"and that it was free to move; or {_MORE_STEPS}"
        )
        return
    found.figures["gain"] = model.gain
    if fitted.doubt > max(_MOST_DOUBT * (lag + delay), _LEAST_DOUBT):
        notes.append(
            f"its lag plus delay is {lag + delay:.2f} s, but may be off by "
            f"{2 * fitted.doubt:.2f} s; {_MORE_STEPS}"
        )
        return
    found.figures |= {"lag": lag, "command_delay": delay, "overshoot": overshoot}
    found.figures["max_acceleration"] = _finite(model.least_acceleration)
    if model.acceleration == math.inf:
        notes.append("no acceleration limit shows; to find one, command a step to the top speed")
    if overshoot > _OVERSHOOT:
        notes.append(f"its speed overshoots by {overshoot:.0%}, so keep the gains moderate")
    if abs(model.gain - 1) > 0.1:
        notes.append(f"it drives {model.gain:.2f} times as fast as commanded; check its driver")


def _candidates(drive: Drive) -> tuple[list[tuple[Motion, str]], list[Motion]]:
    """A bag shows neither the commands' frame nor whether the base has a timeout, so try each."""
    driving, turning = [], []
    holds = [math.inf]
    if np.abs(drive.commands[:-1][np.diff(drive.command_times) > _BASE_TIMEOUT]).any():
        holds.append(_BASE_TIMEOUT)
    for hold in holds:
        start, commands = _sampled(drive, hold)
        times = drive.pose_times - start
        # The first seconds of a stretch depend on commands before it.
        inside = (times > 3.0 * (start > drive.command_times[0])) & (times < STEP * len(commands))
        if inside.sum() < _FEWEST_POSES:
            continue
        times = times[inside]
        yaws = drive.yaws[inside]
        steps = np.diff(drive.positions[inside], axis=0)
        if len(axes := np.flatnonzero(np.ptp(commands[:, :3], axis=0) > 1e-3)):
            planar = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))
            frames = {
                "body": np.column_stack([planar.real, planar.imag, steps[:, 2]]),
                "world": steps,
            }
            for frame, each in list(frames.items())[: 1 + (1 in axes and np.abs(yaws).max() > 0.2)]:
                travelled = np.vstack([np.zeros(3), np.cumsum(each, axis=0)])
                driving.append((Motion(commands[:, axes], times, travelled[:, axes]), frame))
        if np.ptp(commands[:, 3]) > 1e-2:
            turning.append(Motion(commands[:, 3:], times, yaws[:, None]))
    return driving, turning


def _sampled(drive: Drive, hold: float) -> tuple[float, Array]:
    """Return the start of the liveliest stretch, and the mean command in each `STEP` of it."""
    times, commands = drive.command_times, drive.commands
    changes = np.cumsum(np.abs(np.diff(commands[:, :3], axis=0, prepend=0)).sum(axis=1))
    ends = np.searchsorted(times, times + _LONGEST) - 1
    start = float(times[np.argmax(changes[ends] - changes)])
    start = max(min(start - 5.0, drive.pose_times[-1] - _LONGEST), times[0])
    grid = np.arange(start, min(start + _LONGEST, max(drive.pose_times[-1], start + 1)), STEP)
    held = np.minimum(np.diff(times, append=max(times[-1], grid[-1]) + STEP), hold)
    totals = np.cumsum(commands * held[:, None], axis=0)
    knots = np.column_stack([times, times + held]).ravel()
    sums = np.stack([totals - commands * held[:, None], totals], axis=1).reshape(-1, 4)
    integral = np.column_stack([np.interp(grid, knots, axis) for axis in sums.T])
    return start, np.diff(integral, axis=0) / STEP


def _noise(values: Array) -> float:
    """Third differences lose smooth motion, and their median loses the sudden starts."""
    return float(np.median(np.abs(np.diff(values, 3, axis=0))) / 0.6745 / math.sqrt(20))


def _finite(value: float) -> float | None:
    return value if value < math.inf else None
