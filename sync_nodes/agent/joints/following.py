"""Noticing that a joint does not follow its commands, or its machine the others."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.agent.supervisor.stops import FALSE_THEN_TRUE, Reason, Stop
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings

_ASTRAY = 5.0  # times the default tolerance, which no load explains
_MOVED = 0.1  # of a joint's error
_VERY_STILL = 0.015  # of `max_sync_error`
_JITTER = 20  # reversals without a repeat; and then repeats
_LEAST_RESPONSE = 0.1  # s


def usual_tolerance(settings: AgentSettings) -> Vector:
    """Return how far each joint may be commanded in vain, if the machines need not be closer."""
    return Vector(settings.safety.motion_tolerance or each for each in settings.joints().tolerance)


@dataclass(slots=True)
class _Standstill:
    """Adds up what a joint is asked to travel while it stays within a band."""

    tolerance: float
    band: float = math.inf  # the widest
    least_error: float = 0.0  # friction may hold a joint for long at less
    low: float = -math.inf  # of its positions since it began
    high: float = math.inf
    push: float = 0.0  # the feedback's command when it began
    ticks: int = 0
    further: float = 0.0  # the sum of all further feedback since then

    def is_stuck(self, position: float, off: float, push: float, timing: _Timing) -> bool:
        self.low, self.high = min(self.low, position), max(self.high, position)
        if self.high - self.low > min(_MOVED * off, self.band):
            self.low = self.high = position
            self.push, self.ticks, self.further = push, 0, 0.0
        self.ticks, self.further = self.ticks + 1, self.further + push - self.push
        # Without an error, a push that changes only cancels a load that does.
        by_error = (
            off * (self.ticks * timing.period / timing.learning) ** 2 * (off > self.least_error)
        )
        return min(abs(self.further) * timing.period, by_error) > self.tolerance


class _Timing(NamedTuple):
    period: float
    learning: float  # s; no usable gain turns an error into as much travel sooner


class FollowingCheck:
    """A soft drive is commanded to move for as long as it holds a load, so that proves nothing.

    But a joint that is free answers when the feedback pushes harder. So a joint does not follow if
    it stands, in spite of an error, while that further push adds up to the tolerance. This covers a
    jam and a frozen encoder. A joint that runs away is found by its error alone.

    Behind a frozen encoder the joint really travels that far. So for `max_sync_error` a tighter
    tolerance also holds, for a joint that stands very still and holds the fleet up.
    """

    def __init__(self, settings: AgentSettings) -> None:
        plant, safety, period = settings.joints(), settings.safety, 1 / settings.rate
        self._is_on, self._names = safety.motion_tolerance != 0, plant.settings.joints
        self._tolerance = usual_tolerance(settings)
        self._tight = None if safety.motion_tolerance else safety.max_sync_error
        self._astray = plant.tolerance * _ASTRAY
        self._timing = _Timing(period, 3 * max(plant.response + period, _LEAST_RESPONSE))
        self.restart()

    def restart(self) -> None:
        self._joints = [[_Standstill(each)] for each in self._tolerance]
        if most := self._tight:
            for joint in self._joints:
                joint.append(_Standstill(most / 2, most * _VERY_STILL, most / 4))

    def fault(self, measured: Vector, error: Vector, feedback: Vector) -> Stop | None:
        """Take in a tick. `feedback` is the law's command without the reference's velocity."""
        rows = zip(self._joints, measured, map(abs, error), feedback, strict=True)
        for k, (joint, position, off, push) in enumerate(rows if self._is_on else ()):
            if any(each.is_stuck(position, off, push, self._timing) for each in joint):
                cause = (
                    "does not move as commanded; check for a jam and its drive, and that its "
                    "encoder counts, since a new try would move it blindly"
                )
            elif off > max(self._astray[k], 2 * self._tolerance[k]):
                cause = (
                    f"is {off:.3g} from its reference; check its encoder, its direction, and that "
                    "plant.joints has the controller's order"
                )
            else:
                continue
            return Stop(Reason.NOT_MOVING, f"{self._names[k]} {cause}, {FALSE_THEN_TRUE}")
        return None


class EncoderCheck:
    """An encoder that jitters while its machine is stopped never repeats itself if it works.

    That finds a frozen one even at rest. One without noise looks the same frozen or not.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._names, count = names, len(names)
        self._last, self._steps = [math.nan] * count, [0.0] * count
        self._reversals, self._repeats, self._jitters = [0] * count, [0] * count, [False] * count

    def hear(self, positions: Sequence[float], is_stopped: bool) -> None:
        for k, position in enumerate(positions):
            step = position - self._last[k]
            self._repeats[k] = 0 if step else self._repeats[k] + 1
            reversals = self._reversals[k] + (step * self._steps[k] < 0)
            self._reversals[k] = reversals if step and is_stopped else 0
            self._jitters[k] |= self._reversals[k] >= _JITTER
            self._last[k], self._steps[k] = position, step

    def fault(self) -> Stop | None:
        for name, jitters, repeats in zip(self._names, self._jitters, self._repeats, strict=True):
            if jitters and repeats >= _JITTER:
                cause = f"the encoder of {name} has lost its noise, so it is frozen; mend that"
                return Stop(Reason.NOT_MOVING, f"{cause}, {FALSE_THEN_TRUE}")
        return None


class StepCheck:
    """Holds a machine to `safety.max_sync_error` from each neighbour, once the two are in step.

    Of two that have parted, the one that is further from the reference has the fault.

    It keeps each neighbour's last error from the reference.
    """

    def __init__(self, settings: AgentSettings, most: float) -> None:
        self._most, self._names = most, settings.joints().settings.joints
        length = settings.timeout_ticks + 2
        self._past: deque[tuple[int, Vector, Vector]] = deque(maxlen=length)
        self._in_step: set[str] = set()
        self._errors: dict[str, Vector] = {}

    def restart(self) -> None:
        self._past.clear()
        self._in_step.clear()
        self._errors.clear()

    def fault(
        self, tick: int, own: Vector, reference: Vector, neighbours: Iterable[Neighbour]
    ) -> Stop | None:
        """Take in a tick, at which this machine's output less its offset is `own`."""
        self._past.append((tick, own, reference))
        for row in neighbours:
            if row.stop or row.is_silent:
                self._in_step.discard(row.name)
                self._errors.pop(row.name, None)
            elif 0 <= (age := tick - row.sent) < len(self._past):
                then, ours, goal = self._past[-1 - age]
                if then == row.sent and (fault := self._compare(row, ours, goal)):
                    return fault
        return None

    def unshared(self, error: Vector) -> Vector:
        """Leave out the part of an error that all machines have, as that parts none of them."""
        columns = zip(error, *(self._errors.values() or [error * 0]), strict=True)
        return error - [max(min(each), 0.0) + min(max(each), 0.0) for each in columns]

    def _compare(self, row: Neighbour, ours: Vector, goal: Vector) -> Stop | None:
        theirs = row.output - row.offset
        self._errors[row.name] = theirs - goal
        apart, k = max((abs(part), k) for k, part in enumerate(ours - theirs))
        if apart < self._most / 2:
            self._in_step.add(row.name)
        is_ours = abs(ours[k] - goal[k]) >= abs(theirs[k] - goal[k])
        if not (apart > self._most and is_ours and row.name in self._in_step):
            return None
        return Stop(
            Reason.NOT_MOVING,
            f"{self._names[k]} is {apart:.3g} from that of {row.name}, more than "
            f"safety.max_sync_error; check for a jam, its load and its encoder, {FALSE_THEN_TRUE}",
        )
