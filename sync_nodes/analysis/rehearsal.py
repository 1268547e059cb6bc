"""The part of `check` that simulates machines, for all that its linear model cannot show."""

from __future__ import annotations

from collections.abc import Callable

from sync_nodes.analysis.joint_watch import JointWatch
from sync_nodes.analysis.robot_watch import RobotWatch
from sync_nodes.analysis.watch import CALM
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.errors import SyncNodesError
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.scenario.world import FOR_EVER
from sync_nodes.simulation.cost import cpu_seconds
from sync_nodes.terminal import show

_LONG_WAIT = 3.0  # minutes
_LONGEST = 600.0  # s after the last event, for a scenario that has no end


def rehearse(scenario: Scenario, report: Report, progress: Callable[[float], None] | None) -> None:
    """Simulate a complete scenario of robots or joints, and add what that shows."""
    settings = scenario.settings
    planned = [move.start + move.seconds for move in expansion.planned_moves(scenario)]
    planned = [time for time in planned if time < FOR_EVER]
    planned += [event.time for event in settings.timed_events]
    planned += [fault.until or fault.time for fault in settings.faults]
    planned += [obstacle.until or obstacle.time for obstacle in scenario.scenery.obstacles]
    planned += [t for each in expansion.disturbances(scenario).values() for t in each.step_time]
    duration = settings.duration or max(planned, default=0.0) + _LONGEST
    no_window = {"world.window": False} if settings.shares_a_simulator else {}
    if (minutes := cpu_seconds(scenario, duration) / 60) > _LONG_WAIT:
        show(f"rehearsing up to {duration:g} s of this fleet may take {minutes:.0f} minutes\n")
    try:
        watch = (JointWatch if settings.has_joints else RobotWatch)(
            scenario.replace({"duration": duration} | no_window)
        )
        for block in watch.fleet.run():
            watch.add(block)
            if progress:
                progress(watch.time / duration)
            if watch.time > max([watch.unsettled_at, watch.busy_at, *planned]) + CALM:
                break
    except SyncNodesError as error:
        report.add("rehearsal", NOT_GUARANTEED, f"It could not be rehearsed: {error}")
        return
    flaws = list(watch.flaws())
    for message, advice in flaws:
        report.add("rehearsal", NOT_GUARANTEED, f"In a rehearsal, {message}", advice)
    untried = (
        [f"what comes on {settings.reference.topic}"]
        if settings.reference and settings.reference.topic
        else []
    )
    untried += ["what is planned for after the duration"] * (max(planned, default=0) > duration)
    untried += ["sensor noise and latency, since there is no `world`"] * (not settings.world)
    untried += ["the map, without world.simulator"] * bool(
        scenario.scenery.walls and not settings.simulator
    )
    report.add(
        "rehearsal",
        GUARANTEED,
        f"Stability comes from a linear model. {watch.TRIED} were "
        f"only simulated, for {watch.time:.0f} s with seed {settings.seed}"
        + f", and ended {watch.SUCCESS}" * (not flaws)
        + ". The reference was still moving then" * watch.is_moving
        + f". Not tried: {'; '.join(untried)}" * bool(untried),
    )
