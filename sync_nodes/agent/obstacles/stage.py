"""The obstacle stage: from scans to constraints, and to a velocity that leads round."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from sync_nodes.agent.avoidance import Surroundings
from sync_nodes.agent.inputs.estimator import Estimate, Estimator
from sync_nodes.agent.inputs.scan_feed import ScanFeed
from sync_nodes.agent.law.stage import Nominal
from sync_nodes.agent.network.neighbours import Sighting
from sync_nodes.agent.obstacles import limits
from sync_nodes.agent.obstacles.memory import ObstacleMemory
from sync_nodes.agent.obstacles.navigator import Guidance, Navigator, Slot
from sync_nodes.agent.obstacles.sorting import Mate, Sorter
from sync_nodes.agent.obstacles.view import View
from sync_nodes.agent.obstacles.walkers import Motion, Sidestep
from sync_nodes.agent.reference.governor import Goal
from sync_nodes.agent.reference.sharing import NO_DETOUR, Detour
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.control.dead_reckoning import STILL
from sync_nodes.control.planner import Terrain
from sync_nodes.control.vector import Vector
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Presence, RelayState

# A quick lidar would add only work, so a scan is looked at when the robot can have driven this far,
_STRIDE, _LONGEST_INTERVAL = 0.1, 0.19  # m, or after this many seconds
# A narrower gap in the view, as behind a post, is ignored. A vehicle that steers always drives at
# one bearing, so for it even a narrow one would hide a pole for good.
_WIDEST_UNSEEN = {False: math.radians(20), True: math.radians(5)}
_LEAST_HORIZON = 3.0  # m
_MOVED_ON = 0.15  # m
_OFF_ITS_SLOT = 0.05  # m, from which on a robot that cannot move says so


def _waits(message: str, level: Level = Level.WARN) -> Stop:
    return Stop(Reason.OBSTACLE, message, level)


_NO_WAY = _waits(
    "an obstacle is in the way, and there is no way round within obstacles.max_detour; "
    "clear the way, or steer the fleet away"
)
_SLOT_TAKEN = _waits("an obstacle is on or before its slot, so it waits beside that")
_UNSEEN = _waits("its lidar cannot see in the direction in which it has to drive")
_GIVING_WAY = _waits("it gives way to something that walks across its path", Level.OK)


class _Circle(NamedTuple):
    centre: complex
    radius: float


class Guided(NamedTuple):
    """What a robot is to follow, given what it sees."""

    nominal: Nominal
    goes_round: bool = False  # that is the navigator's velocity, and not the law's
    wait: Stop | None = None  # why it is to stand instead
    detour: Detour = NO_DETOUR  # what that asks of the reference
    is_urgent: bool = False  # it steps out of a walker's way, also from its slot
    reason: Stop | None = None  # why it gets nowhere, although it tries again


class ObstacleStage:
    """Only a robot with `obstacles` has one."""

    def __init__(self, settings: AgentSettings, estimator: Estimator, scans: ScanFeed) -> None:
        assert settings.obstacles is not None
        self._scans = scans
        self._settings, self._estimator = settings.obstacles, estimator
        self._vehicle, self._period = settings.vehicle(), 1 / settings.rate
        speed, response = self._vehicle.top_speed, settings.believed_response()
        braking = speed * (response.lag + response.delay + speed / response.acceleration + 1)
        self._horizon = max(_LEAST_HORIZON, 3 * self._settings.max_detour, 2 * braking)
        self._unseen = _WIDEST_UNSEEN[self._vehicle.steers]
        self._interval = min(_STRIDE / speed, _LONGEST_INTERVAL)
        self._apart = 2 * self._settings.radius + self._settings.margin
        if avoidance := settings.avoidance:
            self._apart = max(self._apart, avoidance.distance + settings.margin(avoidance))
        self._response, self._fence = response, None
        if fence := settings.safety.fence:
            inset = complex(fence.margin, fence.margin)
            self._fence = Vector(fence.min).xy + inset, Vector(fence.max).xy - inset
        self.reset()

    def reset(self) -> None:
        """Forget all that has been seen."""
        self._memory, self._sorter = ObstacleMemory(), Sorter(self._settings.radius)
        self._obstacles = self._mates = self._memory.points
        self._free: list[_Circle] = []  # of each of those two
        self._looked_at = -math.inf
        self._view: View | None = None
        self._scans_seen = 0
        self._since: float | None = None
        self._standing = self._driving = self._stopped = self._memory.points  # mates
        self.hold()

    def hold(self) -> None:
        """Drop any detour, since the robot has been stopped."""
        self._navigator = Navigator(self._settings.max_detour, self._vehicle.top_speed)
        self._guidance = Guidance()
        self._sidestep = Sidestep(
            self._vehicle, self._response, self._settings.radius, self._period
        )
        self._stuck: tuple[Stop, complex] | None = None  # why it could not go on, and where

    @property
    def is_ready(self) -> bool:
        return self._view is not None

    def look(self, estimate: Estimate, others: list[Sighting], tick: int) -> None:
        """Take in the newest scan, if there is one."""
        if not estimate.sample:
            return
        if estimate.sample.since != self._since:  # the pose has jumped, and left the points behind
            self.reset()
            self._since = estimate.sample.since
        if (sweep := self._scans.newest) is None or self._scans.count == self._scans_seen:
            return
        if 0 <= estimate.time - self._looked_at < self._interval:
            return
        time = self._estimator.seconds(sweep.arrival) - sweep.age
        pose, self._looked_at = self._estimator.filter.at(time), estimate.time
        self._scans_seen = self._scans.count
        self._view = View(sweep, time, pose, self._settings, self._horizon, self._unseen)
        mates = []
        for footprint, seen_at, _ in others:
            apart = abs(time - estimate.time + (tick - seen_at) * self._period)
            doubt = footprint.velocity.norm() * min(apart, self._settings.timeout)
            mates.append(Mate(footprint.position.xy, doubt))
        seen = self._sorter.sort(self._view, mates)
        places = np.array([mate.position for mate in mates], complex)
        drives = np.array([each.footprint.presence == Presence.YIELDS for each in others], bool)
        self._standing, self._driving = places[~drives], places[drives]
        is_stopped = [
            each.footprint.presence != Presence.YIELDS and each.is_stopped for each in others
        ]
        self._stopped = places[np.array(is_stopped, bool)]
        self._memory.update(self._view, seen.standing, self._horizon)
        self._obstacles = np.concatenate([self._memory.points, seen.walking])
        self._mates = seen.mates
        distances = (np.abs(each - pose.xy) for each in (self._obstacles, self._mates))
        self._free = [_Circle(pose.xy, each.min(initial=math.inf)) for each in distances]

    def survey(self, surroundings: Surroundings, own: Footprint) -> Surroundings:
        """Add the constraints. Mates count too, since the poses that they report may be wrong."""
        if not self._view:
            return surroundings
        settings, top_speed = self._settings, self._vehicle.top_speed
        clearance, closer = settings.clearance, settings.radius + settings.margin / 2
        position, reach = own.position.xy, limits.reach(own, clearance, top_speed)
        obstacles, mates = (
            []
            if abs(position - free.centre) + reach < free.radius
            else limits.point_constraints(points, own, least, top_speed)
            for points, free, least in zip(
                (self._obstacles, self._mates), self._free, (clearance, closer), strict=True
            )
        )
        in_sight = self._view.furthest - clearance - own.stopping.norm()
        return surroundings._replace(
            robots=[*surroundings.robots, *mates],
            fixed=[*surroundings.fixed, *obstacles],
            speed_limit=min(surroundings.speed_limit, max(limits.GAIN * in_sight, 0.0)),
            blind=self._view.blind,
            has_path=bool(self._guidance.velocity),
        )

    def guide(
        self, estimate: Estimate, goal: Goal, nominal: Nominal, relays: list[RelayState]
    ) -> Guided:
        """Return what the robot is to follow, which is `nominal` while nothing is in the way.

        `relays` are what this robot and its neighbours tell the reference's leader.
        """
        position, error = estimate.pose.xy, nominal.error.xy
        if goal.is_reference_known:
            slot = goal.reference.xy + goal.offset.xy
            error = estimate.output.xy - slot
        terrain = Terrain(
            self._memory.points,
            self._settings.clearance,
            self._standing,
            self._driving,
            self._apart,
            self._stopped,
            self._fence,
        )
        is_held_up = any(each.barred or each.worst_error.norm() > _OFF_ITS_SLOT for each in relays)
        centre = Slot(position - error, nominal.slot_velocity.xy, is_held_up)
        is_news = self._looked_at == estimate.time
        self._guidance = guidance = self._navigator.guide(
            estimate.time, position, centre, terrain, is_news
        )
        wait = None
        if guidance.velocity is not None:
            velocity = self._vehicle.vector(guidance.velocity, nominal.command.z)
            # As if its slot were well ahead on its path, so that it neither parks nor backs up.
            behind = -cmath.rect(abs(error) + self._apart, cmath.phase(guidance.velocity))
            nominal = Nominal(velocity, self._vehicle.vector(behind, 0.0), velocity)
            if not guidance.velocity:
                wait = _NO_WAY if guidance.barred else None if centre.velocity else _SLOT_TAKEN
        if abs(error) > _OFF_ITS_SLOT and not wait and self._is_blind(nominal.command, estimate):
            wait = _UNSEEN
        lag, barred = (None if v is None else self._vehicle.vector(v, 0.0) for v in guidance[1:])
        goes_round = guidance.velocity is not None
        guided = Guided(nominal, goes_round, wait, Detour(lag, barred))
        if is_news:
            way = Slot(position, guidance.velocity or 0j, False) if goes_round or wait else centre
            self._look_out(estimate, way, terrain)
        return self._past_walkers(self._steadily(guided, position))

    def _steadily(self, guided: Guided, position: complex) -> Guided:
        """Keep to the first reason until the robot has really got somewhere."""
        if self._stuck and (not guided.goes_round or abs(position - self._stuck[1]) > _MOVED_ON):
            self._stuck = None
        if guided.wait and guided.goes_round:
            self._stuck = self._stuck or (guided.wait, position)
        return guided._replace(reason=self._stuck[0]) if self._stuck else guided

    def _look_out(self, estimate: Estimate, way: Slot, terrain: Terrain) -> None:
        assert self._view is not None
        walkers, (position, _, yaw) = self._sorter.walkers, estimate.pose
        speed = estimate.sample.speed if estimate.sample else STILL
        sees_behind = not any(sector.holds(math.pi) for sector in self._view.blind)
        may_reverse = sees_behind and getattr(self._vehicle.settings, "reverse", True)
        velocity = speed.planar * cmath.rect(1, yaw)
        own = Motion(position, yaw, velocity, speed.turn, way.position, way.velocity, may_reverse)
        self._sidestep.choose(walkers, estimate.time, own, terrain)

    def _past_walkers(self, guided: Guided) -> Guided:
        if (velocity := self._sidestep.velocity) is None:
            return guided
        if not velocity:
            return guided._replace(goes_round=True, wait=guided.wait or _GIVING_WAY)
        # As if its slot were right here, so that it may back up.
        still, aside = (
            self._vehicle.vector(0j, 0.0),
            self._vehicle.vector(velocity, guided.nominal.command.z),
        )
        return Guided(Nominal(aside, still, still), True, None, guided.detour, True)

    def _is_blind(self, velocity: Vector, estimate: Estimate) -> bool:
        assert self._view is not None
        bearing = 0.0 if self._vehicle.steers else cmath.phase(velocity.xy) - estimate.pose.yaw
        return any(sector.holds(bearing) for sector in self._view.blind)
