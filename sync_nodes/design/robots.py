"""The parts of `check` that are about robots: their limits, their room, and how calm they are."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from sync_nodes.agent.reference.trajectory import TOP_SPEED
from sync_nodes.control import Array
from sync_nodes.design.fence import check_fence
from sync_nodes.design.fleet_model import FleetModel
from sync_nodes.design.flight import check_flight
from sync_nodes.design.places import places, straight_legs
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.design.robot_loops import (
    BANDWIDTHS,
    WRONG_BY,
    at_every_bandwidth,
    full_model_robots,
)
from sync_nodes.design.variant import Design
from sync_nodes.plants.vehicles.base import Vehicle, as_complex
from sync_nodes.plants.vehicles.unicycle import CRAWL
from sync_nodes.scenario import expansion
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.scenario.scenario import Scenario

_CALM_DECAY = 0.1  # 1/s; a swing that dies more slowly looks as if it never did
_CALM_SWING = math.radians(10)


def calm_growth(fleet: FleetModel) -> float:
    """Return the growth above which robots count as swinging, though they may be stable."""
    as_believed = tuple(loop.as_believed() for loop in fleet.design.robots)
    growth = fleet.growth(replace(fleet.design, robots=as_believed), few=True) or 0.0
    return min(max(growth / 3, -_CALM_DECAY), 0.0)


def later(design: Design, seconds: float) -> list[Design]:
    """Return the robots with more delay that no one is told of: in commands, and in poses."""
    commands = [loop.scaled(1, seconds) for loop in design.robots]
    poses = [replace(loop, pose_age=loop.pose_age + seconds) for loop in design.robots]
    return [
        replace(design, robots=tuple(dict.fromkeys(at_every_bandwidth(loops))))
        for loops in (commands, poses)
        if loops
    ]


def is_guessed(members: list[AgentSettings]) -> bool:
    """Say whether any robot's lag is only the cautious default."""
    return any(m.is_external and not m.world and m.vehicle().settings.lag is None for m in members)


def might_be_stable(fleet: FleetModel) -> bool:
    """Say whether a loop that the model finds unstable might not be, since the model is wary."""
    if not fleet.design.robots:
        return False
    design = replace(fleet.design, delay=0.0)  # a shared reference is not late, as the model has it
    if is_guessed(full_model_robots(fleet.scenario)) and fleet.is_stable(
        replace(design, robots=())
    ):
        return True
    # The estimator may settle at any one of its bandwidths.
    trials = (
        dict.fromkeys(replace(loop, bandwidth=b) for loop in design.robots) for b in BANDWIDTHS
    )
    return any(fleet.is_stable(replace(design, robots=tuple(loops))) for loops in trials)


def check_robots(fleet: FleetModel, report: Report, stable: bool) -> None:
    """Add the findings on robots, if the agents are any."""
    scenario = fleet.scenario
    if not isinstance(scenario.plant, Vehicle):
        return
    reference = scenario.settings.reference
    speed = math.hypot(*reference.velocity) if reference else 0.0
    members = full_model_robots(scenario)
    slowest = (
        min(m.vehicle().settings.max_speed for m in members)
        if members
        else scenario.plant.top_speed
    )
    if scenario.settings.shares(reference) and speed > TOP_SPEED * slowest:
        message = (
            f"The reference will keep to {TOP_SPEED * slowest:.3g} m/s, so that all can follow"
        )
        report.add("limits", NOT_GUARANTEED, message, "Slow the reference, or raise the limit")
    _check_spacing(fleet, scenario.plant, speed, report)
    _check_hearing(scenario, bool(members), report)
    check_fence(scenario, report)
    check_flight(scenario, report)
    _check_bends(scenario, report)
    _check_obstacles(scenario, report)
    _check_origins(fleet, report)
    if (ahead := scenario.plant.look_ahead) and len(scenario.agents) > 1:
        message = (
            f"Look-ahead points keep the slots; the centres may be {ahead:g} m out of formation"
        )
        report.add("hold", GUARANTEED, message, "Set plant.hold to centre")
    if members and stable:
        _check_belief(fleet, members, report)
        _check_noise(fleet, members, speed, report)
    if scenario.settings.faults:
        message = "The scenario has faults. Only a simulation can show what they do"
        report.add("faults", NOT_GUARANTEED, message)


def _check_belief(fleet: FleetModel, members: list[AgentSettings], report: Report) -> None:
    loops, bar = fleet.design.robots, calm_growth(fleet)
    lag, delay = max(loop.lag for loop in loops), max(loop.delay for loop in loops)
    values = f"{lag:.3g} s of lag and {delay:.3g} s of command delay"
    guessed = is_guessed(members)
    for factor in (WRONG_BY, 1.0, 0.0 if guessed else 1 / WRONG_BY):
        wrong = tuple(dict.fromkeys(at_every_bandwidth(loop.scaled(factor) for loop in loops)))
        growth = fleet.growth(replace(fleet.design, robots=wrong), few=True)
        if growth is None or growth > bar:
            message = f"Robots with {values} may swing for long if either is 30% off"
            advice = "Give plant.lag and plant.command_delay as they are, and use gains: auto"
            report.add("robots", NOT_GUARANTEED, message, advice)
            return
    message = f"Robots with {values} stay calm, also if both are 30% off"
    advice = "That is a cautious guess; give plant.lag and plant.command_delay" if guessed else ""
    report.add("robots", GUARANTEED, message, advice)


def _check_noise(
    fleet: FleetModel, members: list[AgentSettings], speed: float, report: Report
) -> None:
    """A robot under way points along its nominal command, so noise in that wobbles its heading."""
    reference = fleet.scenario.settings.reference
    if not (speed or (reference and reference.topic)):
        return
    gain = fleet.own_gain()
    for member in members:
        robot = member.vehicle()
        world = member.true_world()
        pace = max(speed or robot.top_speed / 2, CRAWL) + robot.look_ahead * gain / 2
        # The factor and the exponents are fitted to simulations, and err on the high side.
        jitter = 0.45 * (world.pose_noise or 0.0) ** 0.6 * (world.pose_rate or member.rate) ** -0.25
        if robot.steers and (swing := jitter * max(gain, gain**2) / pace) > _CALM_SWING:
            message = (
                f"Pose noise will wobble the headings, by up to about {math.degrees(swing):.0f}°"
            )
            report.add("noise", NOT_GUARANTEED, message, "Drive faster, or lower the gains")
            return


def _check_spacing(fleet: FleetModel, robot: Vehicle, speed: float, report: Report) -> None:
    scenario = fleet.scenario
    if len(scenario.agents) < 2:
        return
    from scipy.spatial import cKDTree

    shapes = expansion.shapes(scenario)
    if (given := scenario.settings.avoidance) and scenario.settings.flies:
        shapes = [slots * [1, 1, given.distance / given.least_height] for slots in shapes]
    gap = min(cKDTree(slots).query(slots, 2)[0][:, 1].min() for slots in shapes)
    seen, avoidance = scenario.settings.obstacles, scenario.settings.avoidance
    if seen and (width := 2 * seen.radius) > min(gap, avoidance.distance if avoidance else gap):
        message = f"Robots are {width:g} m wide, more than the spacing or avoidance.distance"
        report.add("avoidance", NOT_GUARANTEED, message, "Widen both")
    if avoidance:
        room = avoidance.distance if fleet.design.robots else robot.clearance(avoidance.distance)
        room += scenario.settings.margin(avoidance) + 2 * speed / avoidance.gain
        room += speed * max((loop.lead for loop in fleet.design.robots), default=0.0)
        if gap <= room:
            message = f"Slots are {gap:.3g} m apart, so avoidance will act within the formation"
            advice = f"Space them more than {room:.3g} m apart"
            report.add("avoidance", NOT_GUARANTEED, message, advice)
    elif gap == 0:
        message = "Two robots share a slot and will collide"
        report.add("avoidance", NOT_GUARANTEED, message, "Give each an offset, or name a formation")


def _check_bends(scenario: Scenario, report: Report) -> None:
    """Slots on the inside of a corner draw together."""
    settings, count = scenario.settings, len(scenario.agents)
    if not (settings.reference and settings.reference.bend and count > 1) or settings.events:
        return
    room = (
        settings.avoidance.distance + settings.margin(settings.avoidance)
        if settings.avoidance
        else 0.2
    )
    first, second = np.triu_indices(count, 1)
    for centre, offsets in places(scenario, scenario.offsets):
        if (gap := np.linalg.norm(offsets[first] - offsets[second], axis=1).min()) < room:
            place = ", ".join(f"{value:.3g}" for value in centre)
            message = f"As the formation bends near ({place}), two slots are {gap:.2g} m apart"
            advice = "Round the route's corners, or choose a narrower or longer shape"
            report.add("bend", NOT_GUARANTEED, message, advice)
            return


def _check_obstacles(scenario: Scenario, report: Report) -> None:
    _check_map(scenario, report)
    if (scenario.scenery.obstacles or scenario.scenery.walls) and not scenario.settings.obstacles:
        message = "The room has obstacles, but the robots do not look for them"
        report.add("obstacles", NOT_GUARANTEED, message, "Set obstacles.radius")


def _check_map(scenario: Scenario, report: Report) -> None:
    """Where the fleet has several shapes, a place counts only if none of them fits there."""
    settings = scenario.settings
    if not (plan := settings.world and settings.world.floor_map):
        return
    radius = settings.obstacles.clearance if settings.obstacles else 0.1

    def meetings(slots: Array) -> Iterator[tuple[complex, str]]:
        for centre, offsets in chain(places(scenario, slots), straight_legs(scenario, slots)):
            points = as_complex(np.vstack([centre, centre + offsets]))
            room = plan.distances(points) - np.append(1e-9, np.full(len(offsets), radius))
            if room.min() < 0:
                k = 0 if room[0] < 0 else int(room.argmin())
                what = f"{scenario.agents[k - 1]}'s slot" if k else "The route"
                yield (
                    points[0],
                    f"{what} meets a wall at ({points[k].real:.2f}, {points[k].imag:.2f})",
                )

    first, *later = (list(meetings(slots)) for slots in expansion.shapes(scenario))
    for centre, message in first:
        if all(any(abs(centre - other) < radius for other, _ in each) for each in later):
            report.add("map", NOT_GUARANTEED, message, "Move the route, or choose a narrower shape")
            return
    report.add("map", GUARANTEED, "The route and its slots keep clear of the map's walls")


def _check_hearing(scenario: Scenario, are_real: bool, report: Report) -> None:
    """Robots avoid only those that they hear."""
    settings, count = scenario.settings, len(scenario.agents)
    if not settings.avoidance or count < 2:
        return
    graphs = [*scenario.graphs, *scenario.internal_graphs, scenario.avoidance_graph]
    pairs = {frozenset(edge) for graph in graphs if graph for edge in graph.edges.tolist()}
    deaf = (pair for pair in combinations(range(count), 2) if frozenset(pair) not in pairs)
    if pair := next(deaf, None):
        names = " and ".join(scenario.agents[k] for k in pair)
        message = f"Some robots do not hear each other, such as {names}, and so may collide"
        report.add("avoidance", NOT_GUARANTEED, message, "Set avoidance.hear to complete")
    elif are_real and 2 * len(expansion.down_at_end(scenario)) >= count:
        message = "The events leave no majority of the robots, so the rest will stand still"
        report.add("avoidance", NOT_GUARANTEED, message, "Clear those that have stopped, by name")
    elif are_real:
        report.add("avoidance", GUARANTEED, "Robots keep their distance whatever messages are lost")


def _check_origins(fleet: FleetModel, report: Report) -> None:
    """No pose can show a wrong origin, so look for the one mistake that the number itself shows."""
    for name, agent in fleet.scenario.settings.agents.items():
        if agent.odom_origin and abs(yaw := agent.odom_origin[2]) > math.tau:
            message = f"The yaw of {name}'s odom_origin is {yaw:g}, more than a full turn"
            advice = f"It is in radians: {yaw:g}° is {math.radians(yaw):.4f}"
            report.add("frames", NOT_GUARANTEED, message, advice)
