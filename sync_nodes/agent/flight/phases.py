"""The phases of a flight. They follow the supervisor's decision, and latch no stop of their own."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from enum import Enum, auto

from sync_nodes.agent.flight.takeoff import TakeOffRequest
from sync_nodes.agent.supervisor.decision import Decision
from sync_nodes.agent.supervisor.stops import DROPOUT, InAir, Level, Reason, Stop


class Phase(Enum):
    """The values are the `flight` entry of the diagnostics."""

    ON_GROUND = "on_ground"
    TAKING_OFF = "taking_off"
    HOLDING = "holding"
    IN_FORMATION = "in_formation"
    LANDING = "landing"


class Event(Enum):
    """What moves a drone from one phase to another."""

    TAKE_OFF = auto()  # it has been asked to, and nothing speaks against it
    AT_HEIGHT = auto()
    NO_STOP = auto()
    STOP = auto()
    LAND = auto()  # it has been asked to, or a stop demands it
    TOUCHDOWN = auto()
    KILL = auto()


# A step takes each row that applies, from the top.
FLIGHT_TRANSITIONS = (
    ((Phase.ON_GROUND,), Event.TAKE_OFF, Phase.TAKING_OFF),
    ((Phase.TAKING_OFF,), Event.AT_HEIGHT, Phase.HOLDING),
    ((Phase.HOLDING,), Event.NO_STOP, Phase.IN_FORMATION),
    ((Phase.IN_FORMATION,), Event.STOP, Phase.HOLDING),
    ((Phase.TAKING_OFF, Phase.HOLDING, Phase.IN_FORMATION), Event.LAND, Phase.LANDING),
    ((Phase.LANDING,), Event.TOUCHDOWN, Phase.ON_GROUND),
    (tuple(Phase), Event.KILL, Phase.ON_GROUND),
)


class FlightPhases:
    """Only `step` changes the phase.

    Args:
        starts_itself: it takes off as soon as it can, as a simulated drone does.
    """

    def __init__(self, hold_timeout: float, starts_itself: bool) -> None:
        self.phase = Phase.ON_GROUND
        self._patience = {
            InAir.HOLD: math.inf,
            InAir.HOLD_THEN_LAND: hold_timeout,
            InAir.LAND_UNLESS_BRIEF: DROPOUT,
            InAir.LAND: 0.0,
        }
        self._since: dict[InAir, float] = {}  # when each kind of stop that is present began
        self._cause: Stop | None = None  # of the last landing, unless it was asked for
        self._request, self._wants_landing = TakeOffRequest(starts_itself), False

    @property
    def is_airborne(self) -> bool:
        return self.phase is not Phase.ON_GROUND

    @property
    def is_at_height(self) -> bool:
        """Whether it is in formation, or only a stop keeps it from that."""
        return self.phase in (Phase.HOLDING, Phase.IN_FORMATION)

    def ask_to_take_off(self, decision: Decision) -> None:
        self._request.hear(decision)

    def ask_to_land(self) -> None:
        """This also cancels a take-off that has yet to begin."""
        self._wants_landing = True

    def step(
        self,
        time: float,
        decision: Decision,
        events: Collection[Event],
        delay: str | None,
        is_cut_off: bool,
    ) -> Phase:
        """Take in the decision, and the events that others have seen. Return the new phase.

        A `delay` says why it cannot take off or join the formation yet, although it has no stop.
        `is_cut_off`: it hears no neighbour.
        """
        stops = decision.stops
        # Neighbours that are heard need not be enabled, unless this drone wants to fly with them.
        if not (is_cut_off or (self.is_at_height and not decision.has(Reason.DISABLED))):
            stops = tuple(stop for stop in stops if stop.reason is not Reason.ALONE)
        events = {*events, Event.STOP if stops or delay else Event.NO_STOP}
        if self._request.is_granted(time, decision, delay, self._cancellation()):
            events.add(Event.TAKE_OFF)
            self._cause, self._since = None, {}
        if self.is_airborne:
            cause = self._overdue(time, stops)
            self._cause = self._cause or cause
            if cause or self._wants_landing:
                events.add(Event.LAND)
        self._wants_landing = False
        for sources, event, target in FLIGHT_TRANSITIONS:
            if self.phase in sources and event in events:
                self.phase = target
        return self.phase

    def turn_back(self) -> None:
        """Begin all waiting anew, as the drone's time has been set back."""
        self._since = {}
        self._request.turn_back()

    def stop(self, is_blind: bool) -> Stop | None:
        """Return the stop that the phase itself is."""
        if self.phase is Phase.TAKING_OFF:
            return Stop(Reason.TAKING_OFF, "taking off", Level.OK)
        if self.phase is Phase.ON_GROUND:
            return Stop(Reason.ON_GROUND, "on the ground until fleet/takeoff", Level.OK)
        if self.phase is not Phase.LANDING:
            return None
        reason = Reason.BLIND_LANDING if is_blind else Reason.LANDING
        if self._cause:
            return Stop(reason, f"landing: {self._cause.message}", Level.WARN)
        return Stop(reason, "landing", Level.OK)

    def warning(self) -> str | None:
        """Say why a drone that is on the ground has not taken off, or has landed unasked."""
        if self.is_airborne:
            return None
        if refusal := self._request.refusal:
            return f"did not take off: {refusal}"
        return self._cause and f"has landed by itself: {self._cause.message}"

    def _cancellation(self) -> str | None:
        """Return None if it could take off now. Otherwise return why not, if that needs saying."""
        if self.phase is Phase.LANDING:
            return "it was still landing; ask again"
        return "" if self.is_airborne or self._wants_landing else None

    def _overdue(self, time: float, stops: Sequence[Stop]) -> Stop | None:
        """Return a stop that has lasted for so long that the drone must land."""
        self._since = {s.reason.in_air: self._since.get(s.reason.in_air, time) for s in stops}
        for stop in stops:
            patience = self._patience[rule := stop.reason.in_air]
            if rule is InAir.LAND_UNLESS_BRIEF and self.phase is Phase.TAKING_OFF:
                patience = 0.0  # it does not know the wind yet, so it cannot hover blindly
            if time >= self._since[rule] + patience:
                return stop
        return None
