"""The scenario's events that wait for the reference to pass a waypoint."""

from __future__ import annotations

from sync_nodes.scenario.parameters import OwnWaypointEvents
from sync_nodes.wire.state import RelayState


class WaypointEvents:
    """Each happens once, on the scenario's own route."""

    def __init__(self, events: OwnWaypointEvents) -> None:
        self._waiting = list(zip(events.waypoint, events.action, strict=True))
        self._passed: int | None = None  # at the last tick

    def due(self, relay: RelayState | None) -> list[tuple[str, bool]]:
        """Return each action, and whether it was due already when this agent joined the run."""
        if not (self._waiting and relay and relay.sample.term) or relay.sample.task:
            return []
        is_old, self._passed = self._passed is None, relay.sample.passed
        due = [(action, is_old) for waypoint, action in self._waiting if waypoint < self._passed]
        self._waiting = [each for each in self._waiting if each[0] >= self._passed]
        return due
