"""A vehicle's sensing: its estimate, and what is wrong with its poses, its motion or its scans."""

from __future__ import annotations

from collections.abc import Callable

from sync_nodes.agent.inputs.estimator import Estimate, Estimator
from sync_nodes.agent.inputs.floor import Floor
from sync_nodes.agent.inputs.scan_feed import ScanFeed
from sync_nodes.agent.supervisor.stops import Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.agent.vehicle.motion_monitor import MotionMonitor
from sync_nodes.scenario.parameters import AgentSettings


class Sensing:
    """The arguments are those of the `Estimator`.

    Attributes:
        feed, scans: the poses, and the lidar if there is one.
    """

    def __init__(
        self,
        settings: AgentSettings,
        on_bad_pose: Callable[[Now], None],
        may_be_carried: Callable[[], bool],
        floor: Floor | None = None,
    ) -> None:
        self._tolerance, self._vehicle = settings.motion_tolerance, settings.vehicle()
        self.estimator = Estimator(settings, self._vehicle, on_bad_pose, may_be_carried, floor)
        self.feed = self.estimator.reader.feed
        self.scans = ScanFeed(settings, self.estimator.reader.clock) if settings.obstacles else None
        self._monitor = MotionMonitor(self._tolerance, self._vehicle)

    def estimate(self, tick: Tick, error: float | None) -> Estimate:
        """Return the state. `error` is the distance from its goal; None near the floor."""
        estimate, monitor = self.estimator.estimate(tick), self._monitor
        fault = monitor.update(None if error is None else estimate.sample, error or 0.0)
        if not (fault or any(monitor.unseen)):
            return estimate
        faults = (*estimate.faults, fault) if fault else estimate.faults
        return estimate._replace(faults=faults, unseen=monitor.unseen)

    def stops(self, now: Now) -> list[Stop]:
        """Return what is wrong with the poses and the scans."""
        no_scan = self.scans and self.scans.fault(now)
        return self.estimator.stops(now) + ([no_scan] if no_scan else [])

    def warning(self) -> str | None:
        return self.estimator.reader.warning() or (self.scans.warning() if self.scans else None)

    def on_disable(self) -> None:
        self.estimator.reader.clock.reconsider()

    def turn_back(self, starts_again: bool) -> None:
        if starts_again:
            self.estimator.reset()
            self._monitor = MotionMonitor(self._tolerance, self._vehicle)
