"""Which agents of a group must not drive, and why."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sync_nodes.agent.bodies.base import Body
from sync_nodes.agent.clock import Now
from sync_nodes.agent.neighbourhood import Neighbourhood
from sync_nodes.agent.states import Level, Reason, Stop
from sync_nodes.agent.switch import FLEET_STOP, FROZEN, Switch
from sync_nodes.control import Array
from sync_nodes.control.links import Links, ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import EVENT, STOPS

_ONE_SPOT = 0.05  # metres; no two robots' centres can be so close
_WORD_TRAVELS = 0.2  # seconds by which two agents may hear the operator apart
_CODES = {name: code for code, name in enumerate(STOPS)}
_EVENT = Stop(Reason.EVENT, "stopped by the scenario's events", Level.WARN)
_ALONE = Stop(Reason.ALONE, "stopped: no neighbour is heard that is enabled", Level.OK)


class Safety:
    """Puts together each agent's switch, its body's faults, and what its neighbours say.

    Attributes:
        down: (N,) who is stopped by the scenario's events.
        absent: whose output is not to be heard at this tick; None if nobody's.
        codes: (N,) what each robot last did, as an index into `STOPS`.
        may_lead: who may move a shared target on.
        neighbour_enabled: (E,) whether the neighbour on each link last said that it was.
    """

    def __init__(
        self,
        members: Sequence[AgentSettings],
        body: Body,
        switches: Sequence[Switch],
        links: Links,
        coupled: Array,
        around: Neighbourhood | None,
    ) -> None:
        self.switches, self._body, self._links, self._around = switches, body, links, around
        self.down, self.codes = np.zeros(len(members), bool), np.zeros(len(members))
        self.absent: Array | None = None
        self.may_lead = [False] * len(switches)
        self.neighbour_enabled = np.zeros(len(coupled), bool)
        self._members, self._owner = members, links.owner[: len(coupled)]
        # Of each agent that has a switch: its links, and those of them that it follows.
        self._links_of = [np.flatnonzero(self._owner == i).tolist() for i in range(len(switches))]
        self._company = [[link for link in links if coupled[link]] for links in self._links_of]
        self._down: Array | None = None  # `down`, unless nobody is
        self._robots = around if around and around.keeps_places else None
        self._cleared: set[int] = set()
        self._names = [name for member in members for name in member.neighbours] if switches else []
        self._rejoined: set[int] = set()  # after a restart, into a fleet that has moved
        # For safety.on_fault: stop.
        self._stops_fleet = members[0].safety.on_fault == "stop"
        self._slack = ticks_in(_WORD_TRAVELS, members[0].rate) + 1
        self._off_at = [0] * len(switches)  # the last step at which each was not enabled
        self._has_driven = [not member.starts_enabled for member in members[: len(switches)]]
        self._to_blame: set[int] = set()

    # The operator, and the scenario's events.

    def hear_enable(self, agent: int, enable: bool, now: Now, latched: bool = False) -> None:
        """Give an agent the operator's word. To stop takes effect at once."""
        self.switches[agent].hear_enable(enable, now, latched)
        if not enable:
            self._body.halt(agent, now)
            self._body.acknowledge(agent)

    def clear(self, name: str, now: Now) -> None:
        """Forget a robot that is silent or has a fault, as it is off the floor; "" for any."""
        for agent, member in enumerate(self._members):
            if name in ("", member.name) and self._body.fault(agent, now):
                self._cleared.add(agent)
                self._body.set_cleared(agent, True)
        if around := self._robots:
            named = [name in ("", other) for other in self._names]
            # One that is heard but not enabled says anew where it is, and is then believed.
            out = around.is_silent | ~self.neighbour_enabled
            around.clear(out & np.array(named, bool))

    def set_down(self, agent: int, down: bool) -> None:
        """Apply one of the scenario's events."""
        self.down[agent], self.codes[agent] = down, EVENT * down
        self._down = self.down.copy() if self.down.any() else None

    def is_down(self, agent: int) -> bool:
        return self._down is not None and bool(self._down[agent])

    def rejoin(self, agent: int) -> None:
        """Note that an agent has restarted after the fleet moved, so that it remembers nothing."""
        if self._members[agent].avoidance:
            self._rejoined.add(agent)

    # A tick.

    def observe(self, outputs: Array, step: int, now: Now) -> Array | None:
        """Find who is `absent`, and write into robots' notes where they are."""
        self.absent = self._down
        if self.switches:
            faults = [self._fault(agent, now) for agent in range(len(outputs))]
            if any(faults) and any(hidden := [bool(f and f.reason.hides_output) for f in faults]):
                self.absent = self.down | hidden
        if around := self._robots:
            body, form, codes = self._body, around.form, self.codes.tolist()
            for agent, (place, presence) in enumerate(body.footprints(outputs)):
                if not codes[agent] and body.is_parked(agent):
                    self.codes[agent] = codes[agent] = _CODES["parked"]
                around.place(agent, place, min(presence, form.STANDS) if codes[agent] else presence)
        return self.absent

    def review(self, step: int, now: Now) -> Array | None:
        """Return who must not drive at this tick; None if all may."""
        for switch in self.switches:
            switch.watch(now)
        if self._stops_fleet and self._robots:
            self._stop_together(self._robots, step, now)
        stops = self.stops(now)
        if self._around:
            for i, stop in enumerate(stops):
                self.codes[i] = _CODES[stop.reason.value] if stop else 0
                # A pinned robot that has lost its pose can still lead those that drive on.
                self.may_lead[i] = stop is None or (
                    self.switches[i].is_on and self._is_in_company(i, ~self._around.is_silent)
                )
        if not any(stops):
            return self.absent
        stopped = np.array([stop is not None for stop in stops])
        return stopped if self.absent is None else stopped | self.absent

    def stops(self, now: Now) -> list[Stop | None]:
        """Return each agent's foremost reason not to drive."""
        stops: list[Stop | None] = []
        for agent, switch in enumerate(self.switches):
            if self.is_down(agent):
                stops.append(_EVENT)
            elif switch.off is FROZEN:  # which also makes its poses stale
                stops.append(FROZEN)
            else:
                fault = self._fault(agent, now) or self._among_others(agent)
                stops.append(fault or switch.stop() or self._alone(agent))
        return stops

    def _fault(self, agent: int, now: Now) -> Stop | None:
        fault = self._body.fault(agent, now)
        if agent not in self._cleared:
            return fault
        if fault:
            return Stop(Reason.CLEARED, f"cleared by the operator; {fault.words}", Level.WARN)
        self._cleared.remove(agent)
        self._body.set_cleared(agent, False)
        return None

    def _alone(self, agent: int) -> Stop | None:
        needs_company = self._body.is_measured and self._company[agent]
        return _ALONE if needs_company and not self._is_in_company(agent, self._links.up) else None

    def _is_in_company(self, agent: int, heard: Array) -> bool:
        """Say whether an agent hears an enabled neighbour.

        Disabled ones do not count, or an agent that had missed the word to stop would drive on.
        """
        return any(heard[link] and self.neighbour_enabled[link] for link in self._company[agent])

    def _among_others(self, agent: int) -> Stop | None:
        """Return the stop that comes from where a real robot's neighbours are."""
        if not (around := self._robots) or not self._body.is_measured:
            return None
        form, links = around.form, self._links_of[agent]
        for link in links if agent in self._rejoined else ():
            if around.heard[link, form.presence] in (form.UNPLACED, form.GUESSED):
                words = f"has restarted, and does not know where {self._names[link]} stands"
                advice = "start it, or take it away and publish its name on fleet/clear"
                return Stop(Reason.UNPLACED, f"{words}; {advice}", Level.WARN)
        ours = around.own[agent, form.point].tolist()
        for link in links:
            theirs = around.heard[link, form.point].tolist()
            if math.dist(ours, theirs) < _ONE_SPOT and self._links.up[link]:
                return Stop(
                    Reason.SAME_SPOT,
                    f"reports the same spot as {self._names[link]}; if each robot has a map of its "
                    "own, give each an odom_origin, or localize them all in one frame",
                )
        return None

    def _stop_together(self, around: Neighbourhood, step: int, now: Now) -> None:
        """Pass on the last step at which any robot had a fault; trip if that is news."""
        form, halts = around.form, around.own[:, around.form.halt]
        np.maximum.at(halts, self._owner, around.heard[:, form.halt])
        bereft = self._owner[around.is_silent & (around.heard[:, form.presence] > 0)].tolist()
        for agent, switch in enumerate(self.switches):
            fault = self._fault(agent, now) or self._among_others(agent)
            self._has_driven[agent] |= fault is None
            faulty = bool(fault) and agent not in self._cleared and self._has_driven[agent]
            if switch.off is not FLEET_STOP or agent in self._cleared:
                self._to_blame.discard(agent)
            if faulty or agent in bereft:
                switch.trip(FLEET_STOP)
                self._to_blame.add(agent)
            # Even a brief fault stays news until the operator answers, so that no one misses it.
            if agent in self._to_blame:
                halts[agent] = step
            if halts[agent] > self._off_at[agent] + self._slack:
                switch.trip(FLEET_STOP)
            if not switch.is_on:
                self._off_at[agent] = step
