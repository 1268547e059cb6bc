"""What a person beside a rehearsal would note of any machines."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from sync_nodes.analysis.metrics import distances
from sync_nodes.analysis.robots import grounded
from sync_nodes.control import Array
from sync_nodes.samples import Samples
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.simulation.fleet import Fleet
from sync_nodes.wire.formats import OUT_OF_FLIGHT

CALM = 40.0  # s in step, with nothing left to come, after which more would show nothing new
_AT_REST = 0.02  # 1/s, times the tolerance
_LAST = 0.1  # of the run, for which it must end in step
_RESUMING = 5.0  # s after the start or an event, in which machines may pause to find each other
_PAUSES = ("alone", "no_contact", "no_scan")
Flaw = tuple[str, str]  # what went wrong, and advice


class Watch(ABC):
    """Follows a simulation, block by block.

    Attributes:
        unsettled_at: when the fleet was last out of step, or short of its route's end.
        busy_at: when it last moved on toward something that it has not met yet.
    """

    TRIED: str  # what only the rehearsal covers
    SUCCESS: str  # how a good one ends
    PLACE, UNIT = "its slot", " m"
    tolerance: float  # from that place

    def __init__(self, scenario: Scenario) -> None:
        self.fleet, self.time, self.unsettled_at = Fleet(scenario), 0.0, 0.0
        self.scenario, self.settings = scenario, scenario.settings
        self._worst, self._worst_agent, self._left = 0.0, "", 0.0
        self._has_flown, self._flown_until = False, 0.0
        self.busy_at, self.is_moving, self._travelled = 0.0, False, 0.0

    @abstractmethod
    def observe(self, block: Samples) -> Array:
        """Take in a block, and return its true outputs. NaN marks those that do not count."""

    @abstractmethod
    def stops(self) -> list[dict[str, Any]]:
        """Return all stops so far, as a summary lists them."""

    @abstractmethod
    def own_flaws(self) -> Iterator[Flaw]:
        """Yield what can go wrong only with this kind of machine."""

    def add(self, block: Samples) -> None:
        self.time = block.time.item(-1)
        offsets = self.scenario.offsets if block.offsets is None else block.offsets
        errors = np.nan_to_num(distances(self.observe(block) - offsets, block.reference))
        has_flown = np.logical_or.accumulate(~grounded(block)) | self._has_flown
        is_flown, self._has_flown = ~(grounded(block) & has_flown), has_flown.item(-1)
        is_off = (errors.max(axis=1) > self.tolerance) & is_flown
        if is_off.any():
            row = np.flatnonzero(is_off)[-1]
            self._worst_agent = self.scenario.agents[errors[row].argmax()]
            self._worst = float(errors[is_off][-max(len(block.time) // 4, 1) :].max())
        reference = self.settings.reference
        if reference and reference.waypoints and not reference.loop and block.reference is not None:
            end = np.reshape(reference.waypoints, (-1, len(self.scenario.channels)))[-1]
            left = np.nan_to_num(np.linalg.norm(block.reference - end, axis=1), nan=np.inf)
            is_off, self._left = is_off | (left > self.tolerance), left.item(-1)
        self._follow_reference(block)
        if is_flown.any():
            self._flown_until = block.time[is_flown].item(-1)
        self.unsettled_at = max(self.unsettled_at, block.time[is_off].max(initial=0.0))

    def _follow_reference(self, block: Samples) -> None:
        """On an empty floor, more of a straight line or a second lap would show nothing new."""
        reference, scenery = self.settings.reference, self.scenario.scenery
        if reference and block.reference is not None and len(block.time) > 1:
            steps = np.nan_to_num(np.linalg.norm(np.diff(block.reference, axis=0), axis=1))
            self._travelled += steps.sum()
            self.is_moving = bool(steps[-1] * self.settings.rate > _AT_REST * self.tolerance)
        if reference and reference.loop:
            points = np.reshape(reference.waypoints or [], (-1, len(self.scenario.channels)))
            lap = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
            is_busy = self.is_moving and self._travelled < lap
        else:
            is_busy = self.is_moving and any(scenery)
        walks = any(
            each.velocity and each.centre_at(self.time) is not None for each in scenery.obstacles
        )
        self.busy_at = self.time if is_busy or walks else self.busy_at

    def flaws(self) -> Iterator[Flaw]:
        """Yield all that went wrong."""
        stops = [each for each in self.stops() if not self._is_planned(each)]
        if stop := next((s for s in stops if s["reason"] != "fleet_stop"), stops and stops[0]):
            yield (
                "{agent} stopped as `{reason}` at {time:.1f} s".format(**stop),
                "See the table of stops in docs/reference/stops.md",
            )
        yield from self.own_flaws()
        end = self._flown_until
        if self.unsettled_at < (1 - _LAST) * end or self.unsettled_at < end - CALM / 2:
            return
        if self._worst_agent and self._left <= self.tolerance:
            message = f"{self._worst_agent} was {self._worst:.2g}{self.UNIT} from {self.PLACE}"
            advice = f"More than {self.tolerance:.2g}{self.UNIT} counts as out of step"
            when = f"near the end, at {self.unsettled_at:.0f} s"
            yield f"{message} {when}", f"{advice}; simulate it to see why"
        else:
            message = f"the route was not finished well before the end, at {self.time:.0f} s"
            yield message, "Raise the duration, or simulate it to see what holds the fleet up"

    def _is_planned(self, stop: dict[str, float | str | None]) -> bool:
        """A wait for an obstacle is no fault, unless it lasts to the end."""
        began, ended = stop["time"], stop["until"]
        assert isinstance(began, float)
        times = [0.0, *(event.time for event in self.settings.timed_events if event.agent)]
        is_brief = isinstance(ended, float) and any(
            t <= began <= ended < t + _RESUMING for t in times
        )
        is_usual = stop["reason"] in ("event", *OUT_OF_FLIGHT)
        is_usual |= stop["reason"] == "obstacle" and (
            ended is not None or began > self.time - _RESUMING
        )
        return is_usual or (stop["reason"] in _PAUSES and (is_brief or self.settings.flies))
