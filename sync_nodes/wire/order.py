"""The message on fleet/order, as JSON in a String; and what an agent reports of its task."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

UNDER_WAY, ARRIVED, GIVEN_UP = "under_way", "arrived", "given_up"  # values of `task_state`
CANCELLED = "it was cancelled"
ROLL_CALL = "{}"  # it orders nothing, but makes the agents report more often
FARTHEST = 1e9


class Order(NamedTuple):
    """Where the reference is to go. One without points makes it stand, and so cancels any other."""

    number: int  # of two orders, the greater holds
    instances: Sequence[str]  # the agents' processes that it is for, so that no later one obeys it
    points: Sequence[Sequence[float]] = ()
    yaw: float | None = None  # of the formation, at a single point
    is_planned: bool = False  # it is a planner's path, which may start behind the fleet
    times: Sequence[float] = ()  # of each point of a trajectory, s
    velocities: Sequence[Sequence[float]] = ()  # at those points, if they are given

    def encode(self) -> str:
        return json.dumps(self._asdict())


def read_order(text: str, channels: int) -> Order | None:
    """Return None for a roll call, and for anything that is no order for such a fleet."""
    try:
        order = Order(**json.loads(text))
        rows = [*order.points, *order.velocities]
        yaw = 0.0 if order.yaw is None else order.yaw
        numbers = [yaw, *order.times, *(value for row in rows for value in row)]
        is_sound = (
            isinstance(order.number, int)
            and 0 < order.number < 2**53
            and isinstance(order.instances, list)
            and all(isinstance(each, list | tuple) for each in (order.points, order.times))
            and (order.yaw is None or channels > 1)
            and all(len(row) == channels for row in rows)
            and {len(order.times), len(order.velocities)} <= {0, len(order.points)}
            and all(a < b for a, b in zip(order.times, [*order.times[1:], math.inf], strict=False))
            and all(abs(number) < FARTHEST for number in numbers)
        )
    except (TypeError, ValueError, RecursionError):
        return None
    return order if is_sound else None
