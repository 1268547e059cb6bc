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
        self._members, self._coupled, self._owner = members, coupled, links.owner[: len(coupled)]
        self._has_company = self._owners_of(coupled)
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
            form, own = around.form, around.own
            own[:, form.body], presence = self._body.footprints(outputs)
            own[:, form.presence] = np.minimum(presence, form.YIELDS - (self.codes > 0))
            for agent in range(len(self.switches)):
                if not self.codes[agent] and self._body.is_parked(agent):
                    self.codes[agent], own[agent, form.presence] = _CODES["parked"], form.STANDS
        return self.absent

    def review(self, step: int, now: Now) -> Array | None:
        """Return who must not drive at this tick; None if all may."""
        for switch in self.switches:
            switch.watch(now)
        if self._stops_fleet and self._robots:
            self._stop_together(self._robots, step, now)
        stops = self.stops(now)
        if self._around:
            self.codes = np.array([_CODES[stop.reason.value] if stop else 0 for stop in stops])
            # A pinned robot that has lost its pose can still lead those that drive on.
            company = self._in_company(~self._around.is_silent) if any(stops) else ()
            self.may_lead = [
                stop is None or (self.switches[i].is_on and company[i])
                for i, stop in enumerate(stops)
            ]
        if not any(stops):
            return self.absent
        stopped = np.array([stop is not None for stop in stops])
        return stopped if self.absent is None else stopped | self.absent

    def stops(self, now: Now) -> list[Stop | None]:
        """Return each agent's foremost reason not to drive."""
        alone, others = [False] * len(self.switches), {}
        if self._body.is_measured:
            in_company = self._in_company(self._links.up[: len(self._owner)])
            alone, others = (self._has_company & ~in_company).tolist(), self._among_others()
        stops: list[Stop | None] = []
        for agent, switch in enumerate(self.switches):
            if self.down[agent]:
                stops.append(_EVENT)
            elif switch.off is FROZEN:  # which also makes its poses stale
                stops.append(FROZEN)
            else:
                fault = self._fault(agent, now) or others.get(agent)
                stops.append(fault or switch.stop() or (_ALONE if alone[agent] else None))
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

    def _in_company(self, heard: Array) -> Array:
        """Say who hears an enabled neighbour.

        Disabled ones do not count, or an agent that had missed the word to stop would drive on.
        """
        return self._owners_of(heard & self._coupled & self.neighbour_enabled)

    def _owners_of(self, links: Array) -> Array:
        owners = np.zeros(len(self.down), bool)
        owners[self._owner[links]] = True
        return owners

    def _among_others(self) -> dict[int, Stop]:
        """Return the stops that come from where the neighbours are."""
        if not (around := self._robots):
            return {}
        stops, form = self._crowded(around), around.form
        if self._rejoined:
            for link in np.flatnonzero(
                np.isin(around.heard[:, form.presence], (form.UNPLACED, form.GUESSED))
            ):
                if (agent := int(self._owner[link])) in self._rejoined:
                    words = f"has restarted, and does not know where {self._names[link]} stands"
                    advice = "start it, or take it away and publish its name on fleet/clear"
                    stops[agent] = Stop(Reason.UNPLACED, f"{words}; {advice}", Level.WARN)
        return stops

    def _crowded(self, around: Neighbourhood) -> dict[int, Stop]:
        """Find robots that report the same spot as a neighbour."""
        point, up = around.form.point, self._links.up
        ours, theirs = around.own[:, point].tolist(), around.heard[:, point].tolist()
        return {
            agent: Stop(
                Reason.SAME_SPOT,
                f"reports the same spot as {self._names[link]}; if each robot has a map of its "
                "own, give each an odom_origin, or localize them all in one frame",
            )
            for link, agent in enumerate(self._owner.tolist())
            if math.dist(ours[agent], theirs[link]) < _ONE_SPOT and up[link]
        }

    def _stop_together(self, around: Neighbourhood, step: int, now: Now) -> None:
        """Pass on the last step at which any robot had a fault; trip if that is news."""
        form, halts = around.form, around.own[:, around.form.halt]
        np.maximum.at(halts, self._owner, around.heard[:, form.halt])
        bereft = self._owners_of(around.is_silent & (around.heard[:, form.presence] > 0))
        others = self._among_others()
        for agent, switch in enumerate(self.switches):
            fault = self._fault(agent, now) or others.get(agent)
            self._has_driven[agent] |= fault is None
            faulty = bool(fault) and agent not in self._cleared and self._has_driven[agent]
            if switch.off is not FLEET_STOP or agent in self._cleared:
                self._to_blame.discard(agent)
            if faulty or bereft[agent]:
                switch.trip(FLEET_STOP)
                self._to_blame.add(agent)
            # Even a brief fault stays news until the operator answers, so that no one misses it.
            if agent in self._to_blame:
                halts[agent] = step
            if halts[agent] > self._off_at[agent] + self._slack:
                switch.trip(FLEET_STOP)
            if not switch.is_on:
                self._off_at[agent] = step
