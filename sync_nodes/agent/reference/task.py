"""An agent's part in an order: it follows how the task goes, and says how it has ended."""

from __future__ import annotations

import math
import uuid
from collections.abc import Sequence
from itertools import accumulate, pairwise

from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import Reason, Stop
from sync_nodes.control.joint_motion import short_way
from sync_nodes.control.progress_checker import ProgressChecker
from sync_nodes.control.vector import Vector
from sync_nodes.wire.order import ARRIVED, CANCELLED, GIVEN_UP, UNDER_WAY, Order
from sync_nodes.wire.state import ReferenceSample

_CLOSE = 0.25  # of the tolerance
_SETTLING, _NO_CLOSER = 0.3, 5.0  # s for which it must have been that close, or else in tolerance
_PATIENCE = 30.0  # s without progress
_AT_THE_END = 0.2  # of the tolerance, for the reference
_AT_REST = 0.25  # 1/s, times the tolerance
_ENDS_A_TASK = Reason.ON_GROUND, Reason.LANDING, Reason.BLIND_LANDING, Reason.EVENT


class Task:
    """The last order. One that has ended never moves the reference again.

    Args:
        wraps: for each channel, whether it is an angle of which whole turns do not count.

    Attributes:
        instance: tells this process from any earlier or later one of the same agent.
    """

    def __init__(self, reference: Reference | None, wraps: Sequence[bool]) -> None:
        self.instance, self._reference, self._wraps = uuid.uuid4().hex[:12], reference, wraps
        self._order, self._state, self._reason = Order(0, ()), "", ""
        self._left, self._is_new, self._astray_at, self._loose_at = 0.0, False, 0.0, 0.0
        self._beyond: list[float] = []  # the length of the route from each of its points

    @property
    def is_under_way(self) -> bool:
        return self._state == UNDER_WAY

    def hear(self, order: Order) -> None:
        """Take in an order. It may be repeated, old, or for an earlier process."""
        if order.number <= self._order.number or self.instance not in order.instances:
            return
        legs = [self._distance(*pair) for pair in pairwise(reversed(order.points))]
        self._beyond, self._is_new = [*accumulate(legs, initial=0.0)][::-1], True
        self._order, self._left = order, self._beyond[0]
        self._state, self._reason = (UNDER_WAY, "") if order.points else (GIVEN_UP, CANCELLED)
        if self._reference and order.number >= self._reference.task:
            self._reference.take_order(order.number, order)

    def update(
        self,
        time: float,
        sample: ReferenceSample | None,
        decision: Decision,
        wait: Stop | None,
        error: float,
        tolerance: float,
    ) -> None:
        """Take in a tick of a task that is under way. `error` is the distance from the slot."""
        stops = (stop for stop in decision.stops if stop.reason in _ENDS_A_TASK)
        if stop := next(iter(decision.latched), None) or next(stops, None):
            return self._end(GIVEN_UP, stop.message)
        if sample is None:
            return self._end(GIVEN_UP, "it does not share the reference; set reference.share")
        if sample.task > self._order.number:
            return self._end(GIVEN_UP, "a newer order has replaced it")
        if self._reference and not self._reference.order:
            return self._end(GIVEN_UP, "the operator has taken over")
        if self._is_new:
            self._progress = ProgressChecker[Vector](
                tolerance, _PATIENCE, math.dist, sample.position
            )
            self._progress.restart(time, sample.position)
            self._is_new, self._astray_at = False, time
        is_there = sample.task == self._order.number and self._measure(sample, tolerance)
        if not is_there or error > tolerance or decision.stops:
            self._astray_at = time
        if error > _CLOSE * tolerance:
            self._loose_at = time
        if time > min(
            max(self._astray_at, self._loose_at) + _SETTLING, self._astray_at + _NO_CLOSER
        ):
            return self._end(ARRIVED, "")
        if self._progress.has_stalled(time, sample.position):
            cause = decision.stop or wait
            why = cause.message if cause else f"it is {error:.2g} from its place"
            return self._end(GIVEN_UP, f"no progress for {_PATIENCE:g} s; {why}")
        return None

    def figures(self) -> dict[str, object]:
        """Return what the diagnostics say of it."""
        figures: dict[str, object] = {"instance": self.instance}
        if self._state:
            figures |= {"task": str(self._order.number), "task_state": self._state}
            figures |= {"task_reason": self._reason, "distance_left": self._left}
        return figures

    def _measure(self, sample: ReferenceSample, tolerance: float) -> bool:
        """Find the distance that is left. Return whether the reference rests at the end."""
        order, last = self._order, len(self._order.points) - 1
        passed = sample.passed
        if order.times:  # it counts milliseconds
            passed = sum(round(1000 * time) <= passed for time in order.times)
        next_one = min(passed, last)
        self._left = self._distance(sample.position[:-1], order.points[next_one])
        self._left += self._beyond[next_one]
        turn = (
            0.0 if order.yaw is None else math.remainder(sample.position[-1] - order.yaw, math.tau)
        )
        is_near = max(self._left, abs(turn)) < _AT_THE_END * tolerance
        is_over = passed > last or order.yaw is not None
        return is_near and is_over and sample.velocity.norm() < _AT_REST * tolerance

    def _distance(self, first: Sequence[float], second: Sequence[float]) -> float:
        return short_way(Vector(first) - second, self._wraps).norm()

    def _end(self, state: str, reason: str) -> None:
        self._state, self._reason = state, reason
        if self._reference and self._reference.task == self._order.number:
            self._reference.take_order(self._order.number, None)
