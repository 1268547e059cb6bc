"""One agent's tick, which is the same for every machine. `Pipeline.run` shows its order.

measurement → estimator → supervisor → reference governor → law → tracking → safety filter → command
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sync_nodes.agent.law.stage import Feedback, LawStage
from sync_nodes.agent.machine import Action, AnyEstimate, Context, Machine
from sync_nodes.agent.network import placement
from sync_nodes.agent.network.contact import ContactStatus, ContactTable
from sync_nodes.agent.network.fleet_stop import FleetStop
from sync_nodes.agent.network.neighbours import NeighbourTable, Sighting
from sync_nodes.agent.reference.assignment import SlotAssigner
from sync_nodes.agent.reference.governor import Goal, ReferenceGovernor, reference_for
from sync_nodes.agent.reference.sharing import Hindrance, Situation
from sync_nodes.agent.reference.task import Task
from sync_nodes.agent.reference.waypoint_events import WaypointEvents
from sync_nodes.agent.supervisor.decision import Decision, Supervisor
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.control.vector import Vector
from sync_nodes.plants.joints import Joints
from sync_nodes.plants.vehicles.base import Vehicle
from sync_nodes.scenario.emulation import Outages
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import PARKED
from sync_nodes.wire.state import Footprint

_EVENT = Stop(Reason.EVENT, "stopped by the scenario's events", Level.WARN)
CLOCK_PAUSED = Stop(
    Reason.CLOCK_PAUSED, "time stands still on /clock; is the simulator paused?", Level.WARN
)
_NO_LEADER = "no pinned agent moves the reference any more; restart one"
_NO_REFERENCE = Stop(Reason.NO_REFERENCE, _NO_LEADER)
_NO_REFERENCE_IN_AIR = Stop(Reason.NO_REFERENCE_IN_AIR, _NO_LEADER)
_ALONE = Stop(Reason.ALONE, "stopped: no neighbour is heard that is enabled", Level.OK)


class Perception(NamedTuple):
    """The first half of a tick: where the machine is, whether it may move, and where to."""

    estimate: AnyEstimate
    decision: Decision
    goal: Goal


class TickRecord(NamedTuple):
    """All that a tick has come to."""

    output: Vector
    decision: Decision
    goal: Goal
    action: Action
    footprint: Footprint | None = None
    telemetry: Sequence[float] = ()

    @property
    def is_engaged(self) -> bool:
        """Whether the neighbours are to count the agent as part of a fleet that is to drive."""
        return self.decision.is_enabled and self.action.is_in_fleet

    @property
    def error(self) -> float:
        """The distance from its slot."""
        return math.dist(self.output, self.goal.reference + self.goal.offset)

    @property
    def stop_code(self) -> int:
        """What the agent did, as an index into `STOPS`."""
        stop = self.decision.stop or self.action.wait
        return stop.reason.code if stop else PARKED if self.action.is_parked else 0


class Pipeline:
    """Takes a machine through the stages that all machines share.

    Args:
        machine_time: turns a time into the one by which the machine lives, if it is simulated.

    Attributes:
        last: the record of the last tick.
        is_down: the scenario's events have stopped this agent.
        born: the tick of its last restart, or 0.
        unreachable: why commands do not arrive, as far as whoever sends them can tell.
    """

    def __init__(
        self,
        settings: AgentSettings,
        machine: Machine[Any],
        supervisor: Supervisor,
        machine_time: Callable[[Now], Now] = lambda now: now,
    ) -> None:
        self.settings, self.machine, self.supervisor = settings, machine, supervisor
        self._machine_time, channels = machine_time, len(machine.plant.channels)
        self.reference = reference_for(settings, channels)
        self.neighbours = NeighbourTable(settings, channels, settings.timeout_ticks)
        self.governor = ReferenceGovernor(settings, self.reference, machine.limits, channels)
        self.governor.reset(self.neighbours)
        may_lead = settings.is_pinned and settings.shares(settings.reference)
        self.task = Task(self.reference if may_lead else None, machine.wraps)
        self._waypoint_events, self._is_abandoned = WaypointEvents(settings.at_waypoints), False
        self.assigner = SlotAssigner(settings, channels) if settings.roles else None
        may_stop = settings.is_external or settings.safety.on_fault == "stop"
        self.fleet_stop = FleetStop(settings) if may_stop else None
        self._outages, self._is_vehicle = Outages(settings), settings.uses_full_model
        self.unreachable: Stop | None = None
        self.is_down, self.born, self._is_cleared = False, 0, False
        self._start_links()
        zero = Vector.zero(channels)
        goal, action = Goal(zero, False, zero, None), Action(Feedback(zero))
        self.last = TickRecord(zero, supervisor.decision, goal, action)

    def run(self, tick: Tick, disturbance: Vector) -> TickRecord:
        """Take one tick."""
        perception = self.perceive(tick, self.last.action.hindrance)
        return self.conclude(tick, perception, self.act(tick, perception, disturbance))

    def perceive(self, tick: Tick, hindrance: Hindrance) -> Perception:
        """Run the estimator, the supervisor and the reference governor."""
        own_tick = tick._replace(now=self._machine_time(tick.now))
        estimate: AnyEstimate = self.machine.estimate(own_tick)
        decision = self._supervise(tick, estimate.faults)
        return Perception(estimate, decision, self._govern(tick, estimate, decision, hindrance))

    def act(self, tick: Tick, perception: Perception, disturbance: Vector) -> Action:
        """Run the law and the machine's tracking, and tell the law what became of its command."""
        estimate, decision, goal = perception
        context = Context(
            tick._replace(now=self._machine_time(tick.now)),
            decision,
            goal,
            self.law.command(tick.number),
            self.law.is_ready and (not self.assigner or self.assigner.has_assigned),
            self.neighbours,
            self._contact.confirmed,
            self.last.footprint,
            self.governor.sharing.state,
            disturbance,
        )
        action = self.machine.track(estimate, context)
        if action.gain_factor != 1 and (law := self.settings.controller.slower(action.gain_factor)):
            self.retune(law)
        self.law.advance(action.feedback)
        return action

    def conclude(self, tick: Tick, perception: Perception, action: Action) -> TickRecord:
        """Give the law this tick's values, which it answers at the next, and make the record."""
        (estimate, decision, goal), machine = perception, self.machine
        output = estimate.output - action.gap if action.gap else estimate.output
        self.law.observe(tick.number, output, goal, not decision.hides_output, action.drift)
        footprint = machine.locate(estimate, tick, decision, action)
        telemetry = machine.telemetry(estimate, action)
        if self._is_abandoned and not action.wait:
            action = action._replace(wait=_NO_REFERENCE)
        self.last = TickRecord(estimate.output, decision, goal, action, footprint, telemetry)
        if self.task.is_under_way:
            relay, time = self.governor.sharing.state, tick.step / self.settings.rate
            tolerance = machine.tolerance + 2 * estimate.spread
            self.task.update(
                time, relay and relay.sample, decision, action.wait, self.last.error, tolerance
            )
        return self.last

    # Between ticks.

    def decision(self, now: Now) -> Decision:
        """Return what the supervisor would decide now. Asking changes nothing."""
        return self.supervisor.preview([*self._causes(now), *self._fleet_stops()])

    def send(self, now: Now) -> None:
        """Pass on the newest command."""
        self.machine.send(self._machine_time(now))

    def halt(self, now: Now) -> None:
        """Stop the machine without waiting for the next tick."""
        self.machine.halt(self._machine_time(now))

    def clear(self, name: str, tick: int, now: Now) -> None:
        """Take in that a machine has been taken out of the fleet; "" for any with a fault."""

        def landed_by(last: Sighting) -> bool:
            seconds = self.machine.seconds_to_land(last.footprint.position.z)
            return tick - last.tick >= seconds * self.settings.rate

        if name or not self.has_no_majority:  # each half of a fleet would take "" to mean the other
            self.neighbours.clear(name, landed_by)
        if name in ("", self.settings.name) and not self.last.action.is_aloft:
            self._is_cleared |= any(stop.reason.is_clearable for stop in self.decision(now).stops)

    def retune(self, law: LawSettings) -> None:
        """Go on with other gains."""
        self.law.retune(law)
        self.settings = replace(self.settings, controller=law)

    def restart(self, tick: int, step: int) -> None:
        """Empty the controller. It eases back in when it hears its neighbours."""
        self._restart_law(tick)
        self.governor.sharing.restart(step)

    def skip(self, tick: int, ticks: int, passed: int) -> None:
        """Jump some `ticks` ahead to `tick`, of which only some have really `passed`."""
        self.law.skip_to(tick, passed)
        for neighbour in self.neighbours:
            neighbour.heard_at += ticks - passed
        if self.contacts:
            self.contacts.start_at(tick)

    def turn_back(self, tick: int, ticks: int, starts_again: bool) -> None:
        """Jump some `ticks` back to `tick`. Stops, gains, shapes and the others' places stay.

        If the run `starts_again`, the reference and the machine's motion are forgotten too.
        Events that have happened are not repeated.
        """
        self.neighbours.turn_back(ticks)
        self.machine.turn_back(starts_again)
        self._start_links()
        self.law.start_at(tick)
        self._restart_law(tick)
        if starts_again:
            self.governor.reset(self.neighbours)
        if self.settings.is_external:
            self.supervisor.operator.note_clock_reset()

    @property
    def shares_its_stops(self) -> bool:
        """Whether the others are told why it has stopped, so that it can also be cleared."""
        is_machine = isinstance(self.machine.plant, Vehicle | Joints)
        return is_machine or self.settings.safety.on_fault == "stop"

    @property
    def has_no_majority(self) -> bool:
        """Whether it uses avoidance, and hears at most half of the fleet, itself included."""
        return bool(self.contacts and not self.contacts.hears_a_majority())

    def _start_links(self) -> None:
        settings, machine = self.settings, self.machine
        self.law = LawStage(settings, machine.plant, machine.lead, self.neighbours)
        keeps_contact = self._is_vehicle and settings.avoidance
        self.contacts = ContactTable(settings, self.neighbours) if keeps_contact else None
        self._contact = ContactStatus(None)

    def _restart_law(self, tick: int) -> None:
        self.born = tick
        self.law.restart(tick)

    # The supervisor and the governor.

    def _supervise(self, tick: Tick, faults: Sequence[Stop]) -> Decision:
        was_down, self.is_down = self.is_down, self._outages.is_down(tick.step)
        if was_down and not self.is_down:
            self.restart(tick.number, tick.step)
        if self.contacts:
            self._contact = self.contacts.review(tick.number)
        found, supervisor = self._causes(tick.now, faults), self.supervisor
        if self.fleet_stop:
            coming = supervisor.preview(found)
            self.fleet_stop.update(tick, supervisor.decision, coming, self.neighbours)
        decision = supervisor.step([*found, *self._fleet_stops()], self.machine.is_airborne)
        self._is_cleared = self._is_cleared and decision.has(Reason.CLEARED)
        return decision

    def _causes(self, now: Now, faults: Sequence[Stop] = ()) -> list[Stop]:
        """Collect every cause for a stop but the operator's and the fleet's."""
        neighbours, footprint = self.neighbours, self.last.footprint
        is_alone = self.machine.stops_when_alone and self.law.is_ready and neighbours.is_alone()
        found = [
            *faults,
            *self.machine.stops(self._machine_time(now)),
            self.unreachable,
            self._contact.stop,
            placement.unplaced(neighbours) if self.contacts else None,
            placement.same_spot(footprint, neighbours) if self._is_vehicle and footprint else None,
            _EVENT if self.is_down else None,
            CLOCK_PAUSED if now.is_paused else None,
            _NO_REFERENCE_IN_AIR if self._is_abandoned and self.settings.flies else None,
            _ALONE if is_alone else None,
        ]
        stops = list(filter(None, found))
        in_force = self.supervisor.preview(stops).stops if self._is_cleared else ()
        if cause := next((stop for stop in in_force if stop.reason.is_clearable), None):
            stops.append(
                Stop(Reason.CLEARED, f"cleared by the operator; {cause.message}", Level.WARN)
            )
        return stops

    def _fleet_stops(self) -> list[Stop]:
        return [self.fleet_stop.stop] if self.fleet_stop and self.fleet_stop.stop else []

    def _govern(
        self, tick: Tick, estimate: AnyEstimate, decision: Decision, hindrance: Hindrance
    ) -> Goal:
        # A pinned robot that has lost its pose can still lead those that drive on.
        may_lead = not decision.stops or (
            decision.is_enabled and self.neighbours.has_an_enabled_neighbour()
        )
        is_located = not decision.hides_output
        if assigner := self.assigner:
            may_reassign = not (decision.is_enabled or self.governor.is_reshaped)
            position = estimate.output if is_located else None
            if assigner.update(position, self.last.goal.offset, may_reassign, self.neighbours):
                self.governor.formation.take_role(assigner.role)
            is_located = is_located and assigner.has_assigned
        situation = Situation(estimate.output, estimate.spread, is_located, may_lead, hindrance)
        goal = self.governor.update(tick, situation, estimate.floor)
        self._is_abandoned = self.governor.sharing.is_abandoned(tick.step)
        for action, is_old in self._waypoint_events.due(self.governor.sharing.state):
            self._happen(action, is_old, tick)
        return goal

    def _happen(self, action: str, is_old: bool, tick: Tick) -> None:
        if action == "formation":  # it takes the reference a second to slow down for that
            start = -math.inf if is_old else tick.driven / self.settings.rate + 1
            self.governor.formation.start_next(start)
        elif action == "land":
            self.machine.land()
        elif not is_old:
            self._outages.stop_at(tick.step + 1)
