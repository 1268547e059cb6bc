"""What the pipelines of all plants share. A robot's is in `robot/`, and the others in `plant/`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

from sync_nodes.agent.avoidance import Avoidance, Surroundings
from sync_nodes.agent.inputs.feed import Feed
from sync_nodes.agent.law.stage import LawStage, Nominal
from sync_nodes.agent.network.contact import ContactTable, Standing
from sync_nodes.agent.network.emulation import Outages
from sync_nodes.agent.network.neighbours import NeighbourTable
from sync_nodes.agent.reference.assignment import SlotAssigner
from sync_nodes.agent.reference.governor import Goal, ReferenceGovernor
from sync_nodes.agent.reference.sharing import NO_DETOUR, Detour, Situation
from sync_nodes.agent.reference.source import reference_for
from sync_nodes.agent.supervisor.fleet_stop import FleetStop
from sync_nodes.agent.supervisor.machine import Decision, Supervisor
from sync_nodes.agent.supervisor.operator import Operator
from sync_nodes.agent.supervisor.stops import Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.control.laws.base import LawSettings
from sync_nodes.control.links import ticks_in
from sync_nodes.plants.base import Plant
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.state import Footprint, Limits, Request, Vector

Send = Callable[[Sequence[float]], None]
"""Passes a command to a plant: (vx, vy, vz, yaw rate) for a robot, else one value a channel."""

_EVENT = Stop(Reason.EVENT, "stopped by the scenario's events", Level.WARN)
_ALONE = Stop(Reason.ALONE, "stopped: no neighbour is heard that is enabled", Level.OK)


class Pipeline(ABC):
    """One agent's stages. `run` takes them through a tick, and leaves what is to be published.

    Args:
        lead: ticks between an output and the effect of the answer to it.

    Attributes:
        output, goal: those of the last tick.
        is_down: the scenario's events have stopped this agent.
        born: the tick of its last restart, or 0.
    """

    needs_company = False  # it drives something real, so it stops when it is alone
    avoidance_type = Avoidance
    feed: Feed | None = None  # the topic on which its plant reports
    unreachable: Stop | None = None  # why commands do not arrive, as far as the sender can tell
    rivals: Sequence[str] = ()  # other nodes that publish on its command topic
    footprint: Footprint | None = None  # only a robot has one
    assigner: SlotAssigner | None = None  # only with `formation.assign: nearest`
    contacts: ContactTable | None = None  # only a real robot that avoids others has them

    def __init__(self, settings: AgentSettings, plant: Plant, limits: Limits, lead: float) -> None:
        self.settings, self.plant, self.limits, self._lead = settings, plant, limits, lead
        channels = len(plant.channels)
        self.supervisor = Supervisor(Operator(settings))
        self.reference = reference_for(settings, channels)
        self.governor = ReferenceGovernor(settings, self.reference, limits, channels)
        avoidance = settings.avoidance
        self._avoidance = self.avoidance_type(settings, avoidance) if avoidance else None
        self._outages, self.fleet_stop = Outages(settings), FleetStop(settings)
        self.output: Vector = [0.0] * channels
        self.goal = Goal(self.output, False, self.output, None)
        self.reset()

    def reset(self) -> None:
        """Start again, as after time has jumped back. Stops, gains and shapes stay."""
        settings = self.settings
        timeout = ticks_in(settings.link_timeout, settings.rate)
        self.neighbours = NeighbourTable(settings, len(self.plant.channels), timeout)
        self.law = LawStage(settings, self.plant, self._lead, self.neighbours)
        self.governor.reset(self.neighbours)
        self.is_down, self.born, self._standing = False, 0, Standing(None)
        self._was_limited = self._was_displaced = False  # at the last tick; see `Situation`

    def restart(self, tick: int, step: int) -> None:
        """Empty the controller. It eases back in when it hears its neighbours."""
        self.born = tick
        self.law.restart(tick)
        self.governor.sharing.restart(step)

    def skip(self, tick: int, ticks: int, passed: int) -> None:
        """Jump some `ticks` ahead to `tick`, of which only some have really `passed`."""
        self.law.skip_to(tick, passed)
        for neighbour in self.neighbours:
            neighbour.heard_at += ticks - passed
        if self.contacts:
            self.contacts.start_at(tick)

    def retune(self, law: LawSettings) -> None:
        """Go on with other gains."""
        self.law.retune(law)
        self.settings = replace(self.settings, controller=law)

    @abstractmethod
    def run(self, tick: Tick, disturbance: Vector) -> None:
        """Take one tick. The injector's `disturbance` is for the plant; no controller reads it."""

    # Commands, for a plant that something else runs.

    def send(self, now: Now) -> None:
        """Pass on the newest command. Those of ticks that were caught up with are never sent."""
        return

    def halt(self, now: Now) -> None:
        """Send zero at once."""
        return

    def on_disable(self) -> None:
        """Take in that the operator has disabled the fleet."""
        return

    def clear(self, name: str, now: Now) -> None:
        """Take in that the operator has taken a robot off the floor; "" for any with a fault."""
        if name or not self.has_no_majority:  # each half of a fleet would take "" to mean the other
            self.neighbours.clear(name)

    def land(self) -> None:
        """Take in that a plant which flies is to land, as it must before its agent ends."""
        return

    # Queries. They change nothing.

    @property
    def may_end(self) -> bool:
        """Whether it is safe to stop commanding the plant."""
        return True

    @property
    def is_engaged(self) -> bool:
        """Whether the neighbours are to count it as part of a fleet that is to drive."""
        return self.supervisor.decision.is_enabled

    @property
    def has_no_majority(self) -> bool:
        """Whether it uses avoidance, and hears at most half of the fleet, itself included."""
        return bool(self.contacts and not self.contacts.hears_a_majority())

    def figures(self) -> dict[str, str]:
        """Return what the plant adds to the diagnostics."""
        return {}

    def own_stops(self, now: Now) -> list[Stop]:
        """Return the stops that come from this agent itself. With `on_fault: stop`, all follow."""
        return []

    def decision(self, now: Now) -> Decision:
        """Return what the supervisor would decide now."""
        return self.supervisor.preview(self._with_fleet_stops(self.own_stops(now), now))

    def warning(self) -> str | None:
        """Return what the operator should know, though it is no reason to stop."""
        if not self.rivals:
            return None
        return (
            f"its command topic is also published by {', '.join(self.rivals)}; the plant obeys "
            "whichever spoke last, so stop that node, or put a multiplexer before the plant"
        )

    @property
    def wait(self) -> Stop | None:
        """Why the plant got nowhere at the last tick, although the agent was running."""
        return None

    @property
    def is_on_detour(self) -> bool:
        """Whether something keeps it from its slot, so that no one should follow it."""
        return False

    @property
    def request(self) -> Request | None:
        """The lane that it asks the others to leave."""
        return None

    @property
    def is_parked(self) -> bool:
        return False

    @property
    def stop_code(self) -> int:
        """What the agent did at the last tick, as an index into `STOPS`."""
        stop = self.supervisor.decision.stop or self.wait
        return stop.reason.code if stop else int(self.is_parked)

    def telemetry_names(self) -> list[str]:
        """Name what the plant adds to each message, for analysis."""
        return []

    def telemetry(self) -> Sequence[float]:
        """Return the values that `telemetry_names` names."""
        return ()

    # Stages.

    def _supervise(self, tick: Tick) -> Decision:
        """Collect every cause for a stop, and step the supervisor."""
        was_down, self.is_down = self.is_down, self._outages.is_down(tick.step)
        if was_down and not self.is_down:
            self.restart(tick.number, tick.step)
        if self.contacts:
            self._standing = self.contacts.review(tick.number)
        own_stops = self.own_stops(tick.now)
        self.fleet_stop.update(tick.step - 1, own_stops, self.supervisor, self.neighbours)
        return self.supervisor.step(self._with_fleet_stops(own_stops, tick.now))

    def _govern(self, tick: Tick, output: Vector, decision: Decision, spread: float = 0.0) -> Goal:
        """Tell the reference governor how this agent is doing, and get the goal."""
        # A pinned robot that has lost its pose can still lead those that drive on.
        may_lead = not decision.stops or (decision.is_enabled and self.neighbours.has_company())
        is_located = not decision.hides_output
        if assigner := self.assigner:
            may_reassign = not (decision.is_enabled or self.governor.is_reshaped)
            position = output if is_located else None
            if assigner.update(position, self.goal.offset, may_reassign, self.neighbours):
                self.governor.formation.take_role(assigner.role)
            is_located = is_located and assigner.has_assigned
        hindrances = self._was_limited, self._was_displaced, self._detour()
        situation = Situation(output, is_located, may_lead, *hindrances, spread)
        self.output, self.goal = output, self.governor.update(tick, situation)
        return self.goal

    def _survey_robots(self, tick: Tick, nominal: Nominal, spread: float = 0.0) -> Surroundings:
        """Use the footprints of the last tick, so that both robots of a pair see the same."""
        if not (self._avoidance and self.footprint):
            return Surroundings()
        own, others = self.footprint, self.neighbours.sightings()
        found = self._avoidance.survey(own, others, tick.number - 1, nominal.error, spread)
        self._was_displaced = found.is_displaced
        return found

    def _detour(self) -> Detour:
        return NO_DETOUR

    def _with_fleet_stops(self, own_stops: list[Stop], now: Now) -> list[Stop]:
        stops = own_stops + self.fleet_stop.stops
        if self.is_down:
            stops.append(_EVENT)
        if self.needs_company and self.law.is_ready and self.neighbours.is_alone():
            stops.append(_ALONE)
        if self._standing.stop:
            stops.append(self._standing.stop)
        return stops
