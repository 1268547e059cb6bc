"""What a pinned agent with joints is told: waypoints, a velocity, a topic, or the console's jog."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import repeat

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.inputs.joint_feed import JointFeed, TrajectoryFeed
from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.agent.reference.source import Reference
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control.joint_motion import short_way, utilization
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import ReferenceSettings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.formats import DOWN, JOG
from sync_nodes.wire.order import Order
from sync_nodes.wire.trajectory import TrajectoryPoint

_SMOOTHING = 0.05  # s over which a leader's velocity is averaged
_LEAP = 3.0  # times the top speed; a goal that moves more quickly has been replaced


class JointReference(Reference):
    """It starts in the middle of the machines, and returns there whenever the fleet is stopped.

    A jog or an order replaces whatever it was doing. So does a message, unless it is ignored.

    Attributes:
        points: that are to be passed, each at rest.
        velocity: to keep after the last of them.
        goal: the last position on the topic, and `goal_velocity` how that moves.
        trajectory: the last on the topic. `orders` counts those.
    """

    def __init__(self, agent: AgentSettings, settings: ReferenceSettings) -> None:
        self.agent, self.plant = agent, (plant := agent.joints())
        super().__init__(settings, plant.states, 1 / agent.rate)
        self.keys = Feed(
            self.keys.source._replace(topic=JOG, kind="float64_multi_array"), plant.states
        )
        rows = [] if self._points is None else self._points.tolist()
        self.points = [Vector(row) for row in (settings.position, *rows) if row]
        self.velocity = Vector(self._velocity.tolist())
        self.goal_velocity = self._still = Vector.zero(plant.states)
        self.goal: Vector | None = None
        self.trajectory: list[TrajectoryPoint] = []
        self.orders, self._heard_at = 0, -math.inf
        if agent.is_pinned and (source := settings.incoming()):
            if source.kind == "joint_trajectory":
                self.feed = TrajectoryFeed(source, plant.channels, self._hear_trajectory)
            elif source.kind == "joint_state":
                self.feed = JointFeed(source, plant.channels, plant.wraps, self._hear_goal)
            else:
                self.feed = Feed(source, plant.states, on_reading=self._hear_goal)

    def first(self, driven: int, here: Vector | None) -> Vector | None:
        return here

    def while_held(self, here: Vector, passed: int) -> Vector | None:
        return here

    def middle(self, own: Vector, neighbours: Iterable[Neighbour]) -> Vector:
        steps = [
            short_way(row.output - row.offset - own, self.plant.wraps)
            for row in neighbours
            if row.mode != DOWN and not row.is_silent
        ]
        return own + sum(steps, self._still) / (len(steps) + 1)

    def take_order(self, task: int, order: Order | None) -> None:
        super().take_order(task, order)
        self._forget()
        if order and order.times:
            rows = zip(order.times, order.points, order.velocities or repeat(()), strict=False)
            self.trajectory = [TrajectoryPoint(t, tuple(x), tuple(v)) for t, x, v in rows]
            self.orders += 1
        elif order:
            self.points = list(map(Vector, order.points))

    def jog(self, now: Now) -> Vector | None:
        """Return the operator's velocity, if there is one."""
        if not (self.keys.reading and self.keys.is_fresh(now)):
            return None
        self.take_order(self.task, None)
        return Vector(self.keys.reading.values)

    def moving_goal(self, now: Now) -> tuple[Vector, Vector] | None:
        """Return the topic's goal and its velocity. One of which there is no news stands."""
        if self.goal is None:
            return None
        age = now.steady - self._heard_at
        if age > self.settings.timeout:
            return self.goal, self._still
        return self.goal + self.goal_velocity * min(age, 2 * _SMOOTHING), (
            self.goal_velocity if age < 2 * _SMOOTHING else self._still
        )

    def _forget(self) -> None:
        self.points, self.velocity, self.goal, self.trajectory = [], self._still, None, []

    def _hear_goal(self, reading: Reading | None, now: Now) -> None:
        if reading is None or self.ignores_topic:
            return
        goal, seconds = Vector(reading.values), now.steady - self._heard_at
        step = goal - (self.goal or goal)
        is_leap = utilization(step, self.plant.limits.speed) > _LEAP * max(seconds, _SMOOTHING)
        if is_leap or seconds > 4 * _SMOOTHING:
            self.goal_velocity = self._still
        else:
            self.goal_velocity += (step - self.goal_velocity * seconds) / max(_SMOOTHING, seconds)
        self._forget()
        self.goal, self._heard_at = goal, now.steady

    def _hear_trajectory(self, points: list[TrajectoryPoint]) -> None:
        if not self.ignores_topic:
            self._forget()
            self.trajectory, self.orders = points, self.orders + 1


def sample(points: Sequence[TrajectoryPoint], time: float) -> tuple[Vector, Vector]:
    """Return the position and velocity at a time: on a cubic, or on a line if velocities lack."""
    k = bisect_right(points, time, key=lambda point: point.time)
    if k in (0, len(points)):
        end = points[-1 if k else 0].positions
        return Vector(end), Vector.zero(len(end))
    first, second = points[k - 1], points[k]
    start, seconds = Vector(first.positions), second.time - first.time
    mean, s = (Vector(second.positions) - start) / seconds, (time - first.time) / seconds
    if not (first.velocities and second.velocities):
        return start + mean * (s * seconds), mean
    leaving, arriving = Vector(first.velocities) - mean, Vector(second.velocities) - mean
    moved = mean * s + leaving * (s * (1 - s) ** 2) + arriving * (s * s * (s - 1))
    return start + moved * seconds, mean + leaving * ((1 - s) * (1 - 3 * s)) + arriving * (
        s * (3 * s - 2)
    )
