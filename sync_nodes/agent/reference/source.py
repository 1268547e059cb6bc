"""What a pinned agent is told of the reference: a script, a topic, or the operator's keys."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.network.neighbours import Neighbour
from sync_nodes.agent.supervisor.stops import Level, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.control import Array
from sync_nodes.control.pose import facing
from sync_nodes.control.vector import Vector
from sync_nodes.errors import SettingsError
from sync_nodes.plants.settings import Incoming
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.sections import ReferenceSettings
from sync_nodes.wire.cdr import Reading
from sync_nodes.wire.formats import DRIVE
from sync_nodes.wire.order import Order
from sync_nodes.wire.state import Limits

_GOAL_SMOOTHING = 0.5  # seconds over which a moving goal's velocity is averaged
_AT_THE_START = 0.75  # metres from its first waypoint within which a fleet gathers there
_USUAL_LEAD = 0.25  # metres
_KEYS_TIMEOUT = 0.4  # seconds


class Demand(NamedTuple):
    """What a shared reference is to do. The goal and velocity end with the formation's angle."""

    velocity: Vector
    goal: Vector | None = None
    points: Array | None = None  # a route
    route_number: int = 0  # changes with the points
    is_planned: bool = False  # they are a planner's, and may start behind the fleet or at a robot
    loops: bool = False


class Reference:
    """A reference that keeps a velocity, or follows waypoints, while the fleet is enabled."""

    feed: Feed | None = None
    allows_for_braking = False

    def __init__(self, settings: ReferenceSettings, channels: int, period: float) -> None:
        self.settings, self.channels = settings, channels
        self.keys = Feed(Incoming(DRIVE, "twist", "", _KEYS_TIMEOUT), 0)  # overrules all else
        self._start = np.array(settings.position or [0.0] * channels)
        self._velocity = np.array(settings.velocity or [0.0] * channels)
        self._points = (
            np.reshape(settings.waypoints, (-1, channels)) if settings.waypoints else None
        )
        self._period = period
        self.task = 0  # the number of the newest order that it knows of
        self.order: Order | None = None  # that one, while it is under way
        self._ordered: Array | None = None
        self.ignores_topic = False  # from an order until the fleet is next disabled
        self.feedforward: Vector | None = (
            Vector(self._velocity.tolist()) if settings.feedforward else None
        )

    def max_lead(self, limits: Limits) -> float:
        """Return how far a robot may lag. By default that is what it loses in stopping once."""
        speed = limits.speed * self.allows_for_braking
        lost = speed * (1 / limits.bandwidth + speed / (2 * limits.acceleration)) if speed else 0.0
        return self.settings.max_lead or max(_USUAL_LEAD, lost)

    def at(self, driven: int, here: Vector, may_move: bool, now: Now) -> Vector:
        """Return an unshared reference after `driven` steps. The fleet is `here`."""
        return Vector(self.scripted(driven).tolist())

    def scripted(self, driven: int) -> Array:
        """Return where the settings' position and velocity lead in `driven` steps."""
        return self._start + driven * self._period * self._velocity

    def first(self, driven: int, here: Vector | None) -> Vector | None:
        """Return where a shared reference starts; None if that needs `here`, where the fleet is."""
        if self._points is None or self.settings.position:
            return Vector(self.scripted(driven).tolist())
        is_near = here is not None and math.dist(here, self._points[0]) < _AT_THE_START
        return Vector(self._points[0].tolist()) if is_near else here

    def while_held(self, here: Vector, passed: int) -> Vector | None:
        """Return where a shared reference goes while the fleet is disabled; None if it stays."""
        follows = self._points is not None and not (passed or self.settings.position)
        return self.first(0, here) if follows else None

    def middle(self, own: Vector, neighbours: Iterable[Neighbour]) -> Vector:
        """Return where the fleet counts as being, given this agent's `own` idea of that."""
        return own

    def take_order(self, task: int, order: Order | None) -> None:
        """Drop what it was doing, for good. Follow an order, or without one stand still."""
        self.ignores_topic |= task != self.task
        self.task, self.order = task, order if order and order.points else None
        self._ordered = np.array(self.order.points, float) if self.order else None
        self._points, self._velocity = None, np.zeros(self.channels)
        self._overruled()

    def demand(self, angle: float, now: Now) -> Demand:
        """Return what a shared reference, whose formation is turned by `angle`, is to do."""
        if self.keys.reading and self.keys.is_fresh(now):
            if self.order:
                self.take_order(self.task, None)
            self._overruled()
            return self._driven(self.keys.reading.values, angle)
        if not (order := self.order):
            return self._own_demand(angle, now)
        still = Vector.zero(self.channels + 1)
        if order.yaw is not None:
            return Demand(still, Vector((*order.points[-1], order.yaw)))
        return Demand(still, None, self._ordered, -order.number, order.is_planned)

    def fault(self, now: Now) -> Stop | None:
        """Explain why the topic is not followed. Silence after a message is no fault."""
        feed = self.feed
        if not feed or (feed.source.kind == "joint_trajectory" and not feed.silence):
            fault = feed.refusal if feed else None  # a planner speaks only when it has a plan
        else:
            fault = feed.fault(now) if feed.refusal or not feed.reading else None
        return fault and fault._replace(level=Level.WARN)

    def _own_demand(self, angle: float, now: Now) -> Demand:
        return Demand(_with_angle(self._velocity), points=self._points, loops=self.settings.loop)

    def _overruled(self) -> None:
        return

    def _driven(self, twist: Sequence[float], angle: float) -> Demand:
        """Take a twist in the formation's own frame."""
        planar, channels = complex(twist[0], twist[1]) * cmath.rect(1, angle), len(self._start)
        linear = [planar.real, planar.imag, twist[2], *[0.0] * channels][:channels]
        return Demand(Vector((*linear, twist[5] * (channels > 1))))


class TopicReference(Reference):
    """A reference whose position, velocity or path arrives on a topic."""

    feed: Feed

    def __init__(self, agent: AgentSettings, settings: ReferenceSettings, channels: int) -> None:
        super().__init__(settings, channels, 1 / agent.rate)
        source = settings.incoming()
        assert source is not None
        if channels > 3 and not source.kind.startswith("float64"):
            raise SettingsError(
                "a pose or twist leads at most 3 channels; change reference.message_type"
            )
        self.feed = Feed(source, channels, frame=agent.plant.shared_frame, on_reading=self._hear)
        self._position = self._start if settings.position else None
        self._driven_steps = self._routes_heard = 0
        self._values: Array | None = None
        self._heard_at = -math.inf
        self._still = self._velocity
        self._fastest = 2 * (getattr(agent.plant, "max_speed", None) or math.inf)

    def at(self, driven: int, here: Vector, may_move: bool, now: Now) -> Vector:
        moved, self._driven_steps = may_move and driven > self._driven_steps, driven
        # Until it is told, the agent is content where it is.
        position = np.array(here) if self._position is None else self._position
        if self._values is not None:
            if not self.settings.is_joystick:
                self._position = position = self._values
            elif moved and self.feed.is_fresh(now):
                self._position = position = position + self._period * self._values
        return Vector(position.tolist())

    def first(self, driven: int, here: Vector | None) -> Vector | None:
        return Vector(self._start.tolist()) if self.settings.position else here

    def while_held(self, here: Vector, passed: int) -> Vector | None:
        return None if self.settings.position else here

    def _own_demand(self, angle: float, now: Now) -> Demand:
        reading = self.feed.reading
        is_fresh = self.feed.is_fresh(now)
        still = _with_angle(self._still)
        if self._values is None or reading is None or (self.settings.is_joystick and not is_fresh):
            return Demand(still, None, self._points, self._routes_heard, True)
        if self.settings.is_joystick:
            turns = self.settings.turn
            return (
                self._driven(reading.values, angle) if turns else Demand(_with_angle(self._values))
            )
        yaw = math.atan2(*facing(*reading.values[3:])) if self.settings.turn else angle
        if not is_fresh:
            return Demand(still, _with_angle(self._values, yaw))
        goal = self._values + self._velocity * (now.steady - self._heard_at)
        return Demand(_with_angle(self._velocity), _with_angle(goal, yaw))

    def _overruled(self) -> None:
        self._values = self._points = None

    def _hear(self, reading: Reading | None, now: Now) -> None:
        """A goal that is sent often, and moves as a robot could, has a velocity."""
        if reading is None or self.ignores_topic:
            return
        if self.feed.source.kind == "path":
            points = np.reshape(reading.values, (-1, 3))[:, : len(self._start)]
            if self._points is None or not np.array_equal(points, self._points):
                self._points = points if len(points) else None
                self._routes_heard += 1
            return
        values, seconds = np.array(reading.values[: len(self._start)]), now.steady - self._heard_at
        if self._values is not None and seconds < self.settings.timeout:
            step = values - self._values
            if math.hypot(*step) > self._fastest * max(seconds, 0.1):
                self._velocity = self._still
            else:
                weight = 1 / max(_GOAL_SMOOTHING, seconds)
                self._velocity = self._velocity + weight * (step - seconds * self._velocity)
        else:
            self._velocity = self._still
        self._values, self._heard_at = values, now.steady


def _with_angle(values: Array, angle: float = 0.0) -> Vector:
    return Vector((*values.tolist(), angle))
