"""The part of `check` that simulates robots, for all that its linear model cannot show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from sync_nodes.analysis.metrics import distances
from sync_nodes.analysis.robots import RobotFigures, closest_pairs, grounded
from sync_nodes.control import Array
from sync_nodes.design.report import GUARANTEED, NOT_GUARANTEED, Report
from sync_nodes.errors import SyncNodesError
from sync_nodes.samples import Samples
from sync_nodes.scenario import expansion
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.simulation.live_agents import LiveAgents
from sync_nodes.wire.formats import OUT_OF_FLIGHT

_LONGEST = 600.0  # s after the last event, for a scenario that has no end
_CALM = 40.0  # s in formation, with nothing left to come, after which more would show nothing new
_LAST = 0.1  # of the run, for which it must end in formation
_IN_FORMATION, _NOISE = 0.05, 2.5  # m for a small robot; or times the poses' noise, if more
_NEAR_MISS = 0.15  # m between centres, without avoidance
_RESUMING = 5.0  # s after the start or an event, in which robots may pause to find each other
_PAUSES = ("alone", "no_contact", "no_scan")


def rehearse(scenario: Scenario, report: Report, progress: Callable[[float], None] | None) -> None:
    """Simulate a complete scenario of robots, and add what that shows."""
    settings = scenario.settings
    planned = [move.start + move.seconds for move in expansion.planned_moves(scenario)]
    planned += [event.time for event in settings.events]
    planned += [fault.until or fault.time for fault in settings.faults]
    planned += [obstacle.until or obstacle.time for obstacle in scenario.scenery.obstacles]
    planned += [t for each in expansion.disturbances(scenario).values() for t in each.step_time]
    duration = settings.duration or max(planned, default=0.0) + _LONGEST
    try:
        watch = _Watch(scenario.replace({"duration": duration}))
        for block in watch.fleet.run():
            watch.add(block)
            if progress:
                progress(watch.time / duration)
            if watch.time > max([watch.unsettled_at, *planned]) + _CALM:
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
    untried += ["pose noise and latency, since there is no `world`"] * (not settings.world)
    report.add(
        "rehearsal",
        GUARANTEED,
        f"Stability comes from a linear model. Gathering, limits, avoidance and events were "
        f"only simulated, for {watch.time:.0f} s with seed {settings.seed}"
        + ", and ended in formation with no stop, swing or near miss" * (not flaws)
        + f". Not tried: {'; '.join(untried)}" * bool(untried),
    )


class _Watch:
    """What a person beside the floor would note.

    Attributes:
        unsettled_at: when the fleet was last out of formation, or short of its route's end.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.fleet, self.time, self.unsettled_at = Fleet(scenario), 0.0, 0.0
        self._scenario, self._settings = scenario, scenario.settings
        self._robots, self._ticks = RobotFigures(scenario.agents, 0), 0
        self._worst, self._worst_robot, self._left, self._first_gap = 0.0, "", 0.0, math.inf
        self._has_flown, self._flown_until = False, 0.0
        members = expansion.agent_settings(scenario)
        self._tolerance = max(
            _IN_FORMATION * max(each.vehicle().scale for each in members),
            _NOISE * max(each.true_world().pose_noise or 0.0 for each in members),
            *(2 * (each.vehicle().settings.park_within or 0.0) for each in members),
        )

    def add(self, block: Samples) -> None:
        assert block.robots is not None
        ticks = self._ticks + np.arange(len(block.time))
        if not self._ticks and len(self._scenario.agents) > 1:
            self._first_gap = closest_pairs(block.robots.centres[:1])[0].item()
        self._robots.add(ticks, block.time, block.robots, ticks < 0)
        self._ticks, self.time = self._ticks + len(ticks), block.time.item(-1)
        errors = np.nan_to_num(distances(self._aligned(block), block.reference))
        has_flown = np.logical_or.accumulate(~grounded(block)) | self._has_flown
        is_flown, self._has_flown = ~(grounded(block) & has_flown), has_flown.item(-1)
        is_off = (errors.max(axis=1) > self._tolerance) & is_flown
        if is_off.any():
            row = np.flatnonzero(is_off)[-1]
            self._worst_robot = self._scenario.agents[errors[row].argmax()]
            self._worst = float(errors[is_off][-max(len(ticks) // 4, 1) :].max())
        reference = self._settings.reference
        if reference and reference.waypoints and block.reference is not None:
            end = np.reshape(reference.waypoints, (-1, len(self._scenario.channels)))[-1]
            left = np.nan_to_num(np.linalg.norm(block.reference - end, axis=1), nan=np.inf)
            is_off, self._left = is_off | (left > self._tolerance), left.item(-1)
        if is_flown.any():
            self._flown_until = block.time[is_flown].item(-1)
        self.unsettled_at = max(self.unsettled_at, block.time[is_off].max(initial=0.0))

    def _aligned(self, block: Samples) -> Array:
        """Return true outputs less their offsets. NaN marks a robot that has no pose."""
        assert block.robots is not None
        points = block.outputs.copy()
        if isinstance(agents := self.fleet.agents, LiveAgents):
            assert block.robots.headings is not None
            ahead = np.exp(1j * block.robots.headings) * [
                each.driver.vehicle.look_ahead for each in agents.robots
            ]
            points = block.robots.centres + 0 * points
            points[..., :2] += np.stack([ahead.real, ahead.imag], axis=-1)
        return points - (self._scenario.offsets if block.offsets is None else block.offsets)

    def flaws(self) -> Iterator[tuple[str, str]]:
        """Yield what went wrong, each with advice."""
        figures, settings = self._robots.figures(), self._settings
        for contact in self.fleet.physics.contacts[:1] if self.fleet.physics else ():
            yield "{agent} touched {with} at {time:.1f} s".format(**contact), "Leave more room"
        if stop := next((each for each in figures["stops"] if not self._is_planned(each)), None):
            yield (
                "{agent} stopped as `{reason}` at {time:.1f} s".format(**stop),
                "See the table of stops in docs/stops.md",
            )
        least = _NEAR_MISS
        if settings.avoidance:
            least = settings.avoidance.distance + settings.margin(settings.avoidance) / 4
        closest = figures["closest"]
        if closest and closest["distance"] < min(least, 0.9 * self._first_gap):
            yield (
                f"{' and '.join(closest['agents'])} came within {closest['distance']:.2f} m",
                "Raise avoidance.margin" if settings.avoidance else "Set avoidance.distance",
            )
        if swinging := list(self.fleet.swings()):
            yield (
                f"{swinging[0]} swung, and lowered its gains",
                "Give each robot's lag and delay as they are, and use gains: auto",
            )
        end = self._flown_until
        if self.unsettled_at < (1 - _LAST) * end or self.unsettled_at < end - _CALM / 2:
            return
        if self._worst_robot and self._left <= self._tolerance:
            message = f"{self._worst_robot} was {self._worst:.2f} m from its slot near the end"
            advice = f"More than {self._tolerance:.2g} m counts as out of formation"
            yield f"{message}, at {self.unsettled_at:.0f} s", f"{advice}; simulate it to see why"
        else:
            message = f"the route was not finished well before the end, at {self.time:.0f} s"
            yield message, "Raise the duration, or simulate it to see what holds the fleet up"

    def _is_planned(self, stop: dict[str, float | str | None]) -> bool:
        """A wait for an obstacle is no fault. If it lasts, the fleet does not arrive."""
        began, ended = stop["time"], stop["until"]
        assert isinstance(began, float)
        times = [0.0, *(event.time for event in self._settings.events if event.agent)]
        is_brief = isinstance(ended, float) and any(
            t <= began <= ended < t + _RESUMING for t in times
        )
        is_usual = stop["reason"] in ("event", "obstacle", *OUT_OF_FLIGHT)
        return is_usual or (stop["reason"] in _PAUSES and (is_brief or self._settings.flies))
