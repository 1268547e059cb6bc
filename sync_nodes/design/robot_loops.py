"""The full model as the law sees it: lag, latency, estimator and heading loop, linearized."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from sync_nodes.control import Array, Matrices
from sync_nodes.control.estimator import MOST_BANDWIDTH
from sync_nodes.design.diagram import Diagram
from sync_nodes.plants.joints import USUAL_AGE
from sync_nodes.plants.vehicles.base import Response, RobotSettings
from sync_nodes.plants.vehicles.unicycle import CRAWL
from sync_nodes.scenario import expansion
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.world import World

# The estimator's bandwidth adapts to noise and to surprises, so the whole range is tried; rad/s.
BANDWIDTHS = (0.3, 1.0, 3.0, MOST_BANDWIDTH)
_USUAL_POSE_AGE = 0.1  # seconds, where the scenario does not say
WRONG_BY = 1.3


@dataclass(frozen=True)
class RobotLoop:
    """One direction of one kind of robot, from the law's velocity to the estimated output."""

    tick: float
    lead: float  # seconds by which the law reads its internal model ahead
    believed: Response
    lag: float  # the true one, like the next two
    delay: float
    pose_age: float
    turning: float = 0.0  # the heading loop's time constant; 0 along the track
    look_ahead: float = 0.0  # in seconds of travel
    bandwidth: float = BANDWIDTHS[-1]
    has_estimator: bool = True  # a joint has none, so its measurement's age is part of its delay

    @property
    def is_as_believed(self) -> bool:
        return (self.lag, self.delay) == self.believed[:2]

    def scaled(self, factor: float, later: float = 0.0) -> RobotLoop:
        """Return the loop of a robot whose lag and delay are `factor` times these, and `later`."""
        return replace(self, lag=factor * self.lag, delay=factor * self.delay + later)

    def as_believed(self) -> RobotLoop:
        """Return the loop as its controller imagines it."""
        return replace(
            self, lag=self.believed.lag, delay=self.believed.delay, pose_age=_USUAL_POSE_AGE
        )


def robot_loops(scenario: Scenario) -> tuple[RobotLoop, ...]:
    """Return the loops of each kind of robot in a fleet; none if its plants are ideal."""
    if scenario.settings.has_joints:
        kinds = (loops_of(member, 0.0) for member in expansion.agent_settings(scenario))
        return tuple(dict.fromkeys(loop for loops in kinds for loop in loops))
    reference = scenario.settings.reference
    speed = math.hypot(*reference.velocity) if reference else 0.0
    robots = {(member.plant, member.world): member for member in full_model_robots(scenario)}
    return tuple(
        dict.fromkeys(loop for member in robots.values() for loop in loops_of(member, speed))
    )


def full_model_robots(scenario: Scenario) -> list[AgentSettings]:
    """Return the agents that drive a robot with lag and latency."""
    if not isinstance(scenario.settings.plant, RobotSettings):
        return []
    return [member for member in expansion.agent_settings(scenario) if member.uses_full_model]


def at_every_bandwidth(loops: Iterable[RobotLoop]) -> tuple[RobotLoop, ...]:
    """An estimator whose model is right makes no error, however quick it is."""
    return tuple(
        replace(loop, bandwidth=bandwidth)
        for loop in loops
        for bandwidth in (
            BANDWIDTHS[-1:] if loop.is_as_believed or not loop.has_estimator else BANDWIDTHS
        )
    )


def loops_of(member: AgentSettings, speed: float) -> list[RobotLoop]:
    """Return one robot's loops, along and across its track, at a speed of travel."""
    if member.has_joints:
        return _joint_loops(member)
    assert isinstance(member.plant, RobotSettings)
    robot, believed, tick = member.plant.vehicle(), member.believed_response(), 1 / member.rate
    world, age = member.true_world(), _USUAL_POSE_AGE
    if member.world:
        age = (world.pose_delay or 0.0) + 0.5 / (world.pose_rate or member.rate)
    lead = robot.lead(believed, tick) * tick
    along = RobotLoop(tick, lead, believed, world.lag or 0.0, world.command_delay or 0.0, age)
    if not robot.steers:
        return [along]
    # A look-ahead point's heading loop is quickest at top speed, and a centre's slowest at a crawl.
    ahead, turning = robot.look_ahead / robot.top_speed, believed.turning_time(tick)
    if not ahead and 0 < speed < CRAWL:
        turning *= CRAWL / speed
    return [along, replace(along, turning=max(ahead, turning), look_ahead=ahead)]


def _joint_loops(member: AgentSettings) -> list[RobotLoop]:
    plant, world, tick, loops = member.joints(), member.world or World(), 1 / member.rate, []
    age = USUAL_AGE if world.pose_delay is None else world.pose_delay
    for lag, delay in zip(plant.lags, plant.delays, strict=True):
        believed = Response(lag, delay + USUAL_AGE, math.inf)
        true_lag = lag if world.lag is None else world.lag
        true_delay = (delay if world.command_delay is None else world.command_delay) + age
        lead = plant.lead(tick) * tick
        loops.append(
            RobotLoop(tick, lead, believed, true_lag, true_delay, 0.0, has_estimator=False)
        )
    return loops


@lru_cache(maxsize=1024)
def sampled_loop(loop: RobotLoop, period: float) -> Matrices:
    """Return one loop's (A, B, C). Across the track, a heading counts as its sideways velocity."""
    diagram = Diagram()
    nominal = diagram.delay(diagram.input, loop.tick)
    if not loop.turning:
        _, believed, missed = _response(diagram, loop, nominal)
        return diagram.sampled(diagram.integral(believed + missed), period)
    commanded = diagram.state()  # the heading that the commands so far will leave, by the model
    heading, believed, missed = _response(diagram, loop, commanded)
    diagram.drive(commanded, (nominal - commanded - missed) / loop.turning)
    return diagram.sampled(
        diagram.integral(heading) + loop.look_ahead * (believed + missed), period
    )


def _response(diagram: Diagram, loop: RobotLoop, command: Array) -> tuple[Array, Array, Array]:
    """Return the true response, the model's, and the estimator's correction of the model."""
    if loop.is_as_believed or not loop.has_estimator:
        true = diagram.lag(diagram.delay(command, loop.delay), loop.lag)
        return true, true, 0 * true
    believed = diagram.lag(diagram.delay(command, loop.believed.delay), loop.believed.lag)
    true = diagram.lag(diagram.delay(command, loop.delay), loop.lag)
    seen = diagram.delay(true - believed, loop.pose_age)
    error, drift = diagram.state(), diagram.state()  # the drift is in units of the bandwidth
    diagram.drive(error, loop.bandwidth * (drift + math.sqrt(2) * (seen - error)))
    diagram.drive(drift, loop.bandwidth * (seen - error))
    return true, believed, error + loop.pose_age * loop.bandwidth * drift
