"""One agent's side of the exchange with its neighbours: its inboxes, and its place in the run."""

from __future__ import annotations

from sync_nodes.agent.network.inbox import Arrival, Inbox
from sync_nodes.agent.pipeline import Pipeline, TickRecord
from sync_nodes.control.links import LinkTimeouts, ticks_in
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.formats import DOWN, DRIVING, STANDBY, OutputFormat, identity, period_of
from sync_nodes.wire.state import AgentState, LinkReport


class Exchange:
    """Hands the neighbours' messages to the pipeline, and keeps the run's counters.

    `tick` is ROS time in periods. `step` counts from the start of the run, and `driven` only the
    steps for which the fleet was enabled. Each agent takes the largest `step` and `driven` that it
    hears, so the fleet agrees on both with no central clock.
    """

    def __init__(self, settings: AgentSettings, pipeline: Pipeline, timeouts: LinkTimeouts) -> None:
        law, channels = settings.controller, pipeline.machine.plant.channels
        states = [law.state_names(channel) for channel in channels]
        self.form = OutputFormat(channels, states, settings.rate, law.common_omega, law.law)
        self.period = period_of(settings.rate)
        self.inboxes = [Inbox(name, settings, self.form, timeouts) for name in settings.neighbours]
        self._pipeline, self._timeouts = pipeline, timeouts
        self._identity = identity(settings.name)
        self._slack = ticks_in(settings.links.max_skew, settings.rate) + 2
        self.begin(0, 0)

    @property
    def driven_time(self) -> float:
        """The seconds for which the fleet has been enabled."""
        return self.driven / self._pipeline.settings.rate

    def begin(self, tick: int, step: int, driven: int = 0) -> None:
        """Start afresh at `tick`."""
        self.tick, self.step, self.driven = tick, step, driven

    def advance(self, ticks: int, steps: int) -> None:
        """Move `ticks` ahead on the grid, in which `steps` periods really passed."""
        self.tick += ticks
        self.step += steps
        self.driven += steps * self._pipeline.last.is_engaged
        self._pipeline.neighbours.expire(self.tick)

    def deliver(self) -> None:
        """Hand over each neighbour's newest message that is due."""
        pipeline, tick = self._pipeline, self.tick
        oldest, is_down = tick - self._timeouts.history, pipeline.is_down
        for link, neighbour in enumerate(pipeline.neighbours.rows):
            if not (arrival := self.inboxes[link].take(tick, oldest)) or is_down:
                continue
            sent, _, state = arrival
            steps_ahead = state.step + tick - sent - self.step
            if steps_ahead > 0 or state.driven + tick - sent > self.driven:
                self._catch_up(link, arrival, steps_ahead)
            neighbour.hear(state, sent, tick, is_in_step=-steps_ahead <= self._timeouts.timeout)
            if pipeline.contacts:
                pipeline.contacts.hear(link, state, sent)
            pipeline.law.hear(link, tick, sent, state, state.link.peer == self._identity)

    def own_state(self, record: TickRecord) -> AgentState:
        """Return what the neighbours are to be told of this tick."""
        pipeline = self._pipeline
        return AgentState(
            self.tick,
            self.step,
            self.driven,
            pipeline.born,
            DOWN if not pipeline.law.is_ready else DRIVING if record.is_engaged else STANDBY,
            record.stop_code,
            record.output,
            record.goal.offset,
            pipeline.law.shared_state(),
            self._link_report(),
            pipeline.governor.sharing.state,
            record.footprint,
            pipeline.fleet_stop.fault_step if pipeline.fleet_stop else 0,
            pipeline.contacts.report(self.tick) if pipeline.contacts else None,
            record.action.is_on_detour,
            record.action.request,
            pipeline.assigner.assignment if pipeline.assigner else None,
            record.action.is_aloft,
            record.action.gap,
        )

    def _link_report(self) -> LinkReport:
        """Return our view of the link whose turn it is."""
        if not self.inboxes:
            return LinkReport()
        link = self.step % len(self.inboxes)
        inbox, growth = self.inboxes[link], self._pipeline.law.link_state(link)
        if inbox.skew.lags:
            return LinkReport(inbox.identity, inbox.skew.lag(), inbox.skew.shift, growth)
        return LinkReport(inbox.identity, 0, 0, growth) if inbox.newest >= 0 else LinkReport()

    def _catch_up(self, link: int, arrival: Arrival, steps_ahead: int) -> None:
        """Take over the counters of a neighbour that is further into the run."""
        pipeline, state = self._pipeline, arrival.state
        # Realigned grids may be a tick out around a cycle; that must not ratchet the counters.
        slack = self._slack if self.inboxes[link].skew.shift else 0
        if steps_ahead > slack:
            self.step += steps_ahead
            if steps_ahead > self._timeouts.timeout:  # we are not starting a run, but joining one
                pipeline.restart(self.tick, self.step)
        both_drive = state.mode == DRIVING and pipeline.last.is_engaged
        driven = state.driven + (self.tick - arrival.sent) * both_drive
        if driven > self.driven + slack:
            pipeline.neighbours.is_incomplete |= bool(pipeline.born)
            self.driven = driven
