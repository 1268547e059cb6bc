"""One live agent: messages and the time go in, commands and messages come out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from sync_nodes.agent.diagnostics import Reporter, Status
from sync_nodes.agent.exchange import Exchange
from sync_nodes.agent.law.linked import link_timeouts
from sync_nodes.agent.machines.drone import Drone
from sync_nodes.agent.pipeline import Pipeline, TickRecord
from sync_nodes.agent.publisher import Publisher
from sync_nodes.agent.reference.reshaping import ReshapeOrders
from sync_nodes.agent.supervisor.stops import Reason
from sync_nodes.agent.timing.clock import Now, Tick
from sync_nodes.agent.timing.scheduler import TickScheduler
from sync_nodes.control.vector import Vector
from sync_nodes.samples import last_step
from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.disturbance import DisturbanceBuffer
from sync_nodes.wire.order import read_order
from sync_nodes.wire.reshape import read_reshape


class Callbacks(NamedTuple):
    """How an agent speaks."""

    publish: Callable[[bytes], None] | None = None  # its serialized state, to the neighbours
    warn: Callable[[str, str], None] = lambda kind, message: None


class Simulation(Protocol):
    """Wraps the tick of an agent that simulates its own plant."""

    pipeline: Pipeline

    def run(self, tick: Tick, disturbance: Vector) -> TickRecord:
        """Move the plant on, and run the pipeline. The command goes out with the tick."""

    def reset(self) -> None:
        """Put the plant back into its initial state."""


class Agent:
    """Decides when its pipeline ticks, and carries messages to and from it.

    Args:
        has_own_clock: its time is not the system's, so it may be that of a simulator.

    Attributes:
        record: that of the last tick, with a simulated plant's true state.
    """

    def __init__(
        self,
        runs: Pipeline | Simulation,
        callbacks: Callbacks,
        now: Now,
        has_own_clock: bool = False,
    ) -> None:
        self._has_own_clock = has_own_clock
        self._simulation = None if isinstance(runs, Pipeline) else runs
        self.pipeline = pipeline = runs if isinstance(runs, Pipeline) else runs.pipeline
        self.machine, self.operator = pipeline.machine, pipeline.supervisor.operator
        self._run_tick, self.record = runs.run, pipeline.last
        self.settings = settings = pipeline.settings
        self.has_begun, self._began_at = False, 0
        self._timeouts = timeouts = link_timeouts(settings)
        self.exchange = exchange = Exchange(settings, pipeline, timeouts)
        self._publisher = callbacks.publish and Publisher(pipeline, exchange, callbacks.publish)
        self._warn = callbacks.warn
        self._scheduler = TickScheduler(exchange.period, timeouts, settings.use_sim_time, now)
        self._disturbances = DisturbanceBuffer(len(self.machine.plant.channels), exchange.period)
        self._orders = ReshapeOrders(settings.rate)
        self.reporter = Reporter(pipeline, exchange, self._scheduler, self._disturbances, now)
        self._last_step = last_step(settings.duration, settings.rate)

    @property
    def has_finished(self) -> bool:
        """Whether the run's last message has gone out, and any drone has landed."""
        return self.has_begun and self.exchange.step >= self._last_step and self.machine.may_end

    def statuses(self, now: Now) -> list[Status]:
        """Describe the agent, and then each of its links."""
        return self.reporter.statuses(self.has_begun, now)

    # Messages.

    def hear_neighbour(self, link: int, raw: bytes, now: Now) -> None:
        """Take in the state of one of `settings.neighbours`."""
        self.exchange.inboxes[link].receive(raw, self._scheduler.receipt_time(now))

    def hear_disturbance(self, raw: bytes, run_start: int | None, now: Now) -> None:
        """Take in a block of the injector's samples."""
        start = self.exchange.tick - self.exchange.step if self.has_begun else run_start
        self._disturbances.receive(raw, None if self.settings.lockstep else now.ros, start)

    def hear_enable(self, enable: bool, now: Now, latched: bool = False) -> None:
        """Take in a message on fleet/enable. A false does not wait for the next tick."""
        self._follow_clock_back(now)  # a true that comes after that answers it
        self.operator.hear_enable(enable, now, latched)
        if not enable:
            self.pipeline.halt(now)
            self.machine.on_disable()
            if self.pipeline.reference:
                self.pipeline.reference.ignores_topic = False

    def hear_takeoff(self, now: Now) -> None:
        """Take in a message on fleet/takeoff, unless it has waited in a queue."""
        if isinstance(self.machine, Drone) and not self.operator.may_have_waited(now):
            self.machine.take_off(now)

    def hear_clear(self, name: str, now: Now) -> None:
        """Take in a message on fleet/clear."""
        self.pipeline.clear(name.strip().strip("/"), self.exchange.tick, now)

    def hear_order(self, text: str) -> None:
        """Take in a message on fleet/order."""
        if order := read_order(text, len(self.machine.plant.channels)):
            self.pipeline.task.hear(order)

    def hear_reshape(self, raw: bytes) -> None:
        """Take in a message on fleet/formation."""
        if order := read_reshape(raw, self.settings.name, len(self.machine.plant.channels)):
            self._orders.hear(order)

    # What drives the ticks: the clock, or in lockstep the arrival of all that a tick needs.

    def on_clock(self, run_start: int | None, now: Now) -> None:
        """Run the ticks that are due. `run_start` is the tick of step 0, if it has been set."""
        exchange, due = self.exchange, now.ros // self.exchange.period
        self.operator.watch(now)
        if not self.has_begun:
            self._try_to_begin(run_start, due, now)
        self._follow_clock_back(now)
        if self.has_begun:
            owed = self._scheduler.owed(due - exchange.tick, now)
            if owed.skip:
                self._skip(owed.skip, owed.passed)
            for _ in range(owed.run):
                if not self.has_finished:
                    self.tick(now)
        if not self._simulation:
            self.pipeline.send(now)

    def run_in_lockstep(self, horizon: int, now: Now) -> None:
        """Run every tick up to step `horizon` for which all messages have come."""
        exchange, disturbances = self.exchange, self._disturbances
        self.operator.watch(now)
        is_disturbed = self.settings.is_disturbed
        if not self.has_begun and (disturbances.until or not is_disturbed):
            self.begin(0, 0, now)
        while (
            self.has_begun
            and exchange.step < min(horizon, self._last_step)
            and all(inbox.newest >= exchange.tick for inbox in exchange.inboxes)
            and (disturbances.until > exchange.tick or not is_disturbed)
        ):
            self._scheduler.ticks += 1
            self.tick(now)

    def begin(self, tick: int, step: int, now: Now, disturbance: Sequence[float] = ()) -> None:
        """Run the first tick. At a later `step` than 0, ease into a fleet that is running."""
        self.has_begun, self._began_at = True, tick
        self.exchange.begin(tick, step)
        self.pipeline.law.start_at(tick)
        if step:
            self.pipeline.restart(tick, step)
        self._run(now, disturbance or self._disturbances.at(tick))

    def tick(self, now: Now, disturbance: Sequence[float] = ()) -> None:
        """Act on the last tick's messages, which have had a whole period to arrive.

        The `disturbance` is the injector's, unless it is given.
        """
        exchange = self.exchange
        disturbance = disturbance or self._disturbances.at(exchange.tick)
        exchange.deliver()
        for move in self._orders.take(exchange.step, exchange.driven_time):
            self.pipeline.governor.reshape(move)
        exchange.advance(1, 1)
        self._run(now, disturbance)

    def poll(self, now: Now) -> None:
        """Stop on a fault that no tick comes to notice, as while simulated time is paused."""
        self.operator.watch(now)
        if self.pipeline.decision(now).stops:
            self.pipeline.halt(now)

    def _run(self, now: Now, disturbance: Sequence[float]) -> None:
        exchange = self.exchange
        if exchange.step > self._last_step:
            self.machine.land()
        lateness = (now.ros - exchange.tick * exchange.period) / NANOSECONDS
        tick = Tick(exchange.tick, exchange.step, exchange.driven, now, lateness)
        before, self.record = self.record.decision, self._run_tick(tick, Vector(disturbance))
        stop = self.record.decision.stop
        if stop and stop.reason is Reason.FLEET_STOP and not before.has(stop.reason):
            self._warn("fleet_stop", stop.message)  # its cause may be over before a status shows it
        self.reporter.count_tick(now)
        if self._publisher:
            self._publisher.publish(self.record)

    def _try_to_begin(self, start: int | None, due: int, now: Now) -> None:
        if start is None:
            heard = (inbox.run_start for inbox in self.exchange.inboxes)
            start = min((each for each in heard if each is not None), default=None)
        if start is not None and start <= due:
            tick = start if due - start <= self._timeouts.timeout else due
            self.begin(tick, tick - start, now)

    def _follow_clock_back(self, now: Now) -> None:
        """Follow a clock that has been set back. A simulator's reset also starts the run again."""
        exchange, settings, due = self.exchange, self.settings, now.ros // self.exchange.period
        if not self.has_begun or settings.lockstep or exchange.tick - due <= self._timeouts.hold:
            return
        is_reset = self._has_own_clock and due < self._began_at
        starts_again = bool(self._simulation) or settings.use_sim_time or is_reset
        outcome = "starting the run again" if starts_again else "the run goes on from where it was"
        self._warn("back", f"time jumped back; {outcome}")
        for inbox in exchange.inboxes:
            inbox.reset()
            inbox.skew.lags.clear()
        if self._simulation:
            self._simulation.reset()
        self.pipeline.turn_back(due, exchange.tick + 1 - due, starts_again)
        if starts_again:
            self.begin(due, exchange.step + 1, now)
        else:
            exchange.begin(due, exchange.step + 1, exchange.driven)
            self._run(now, self._disturbances.at(due))

    def _skip(self, ticks: int, passed: int) -> None:
        seconds = (ticks + 1) / self.settings.rate
        self._warn("gap", f"{seconds:.3g} s passed without a tick; skipping ahead")
        self.pipeline.skip(self.exchange.tick + ticks, ticks, passed)
        self.exchange.advance(ticks, passed)
        if self.has_finished:  # the last tick must still be announced
            self.exchange.step = self._last_step - 1
