"""One live agent: serialized messages and the time go in, commands and messages come out."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from sync_nodes.agent.bodies.base import Body, Send
from sync_nodes.agent.bodies.external import ExternalBody
from sync_nodes.agent.bodies.robot import RobotBody
from sync_nodes.agent.changes import Changes
from sync_nodes.agent.clock import Now
from sync_nodes.agent.exchange import Exchange
from sync_nodes.agent.group import Group
from sync_nodes.agent.link_health import LinkHealth
from sync_nodes.agent.reference import Reference, TopicReference
from sync_nodes.agent.rehearsal import Outages
from sync_nodes.agent.scheduler import TickScheduler
from sync_nodes.agent.states import Level, Reason, State, Status, Stop
from sync_nodes.agent.switch import Switch
from sync_nodes.agent.wiring import link_timeouts
from sync_nodes.plants.base import Plant
from sync_nodes.plants.robot import Robot
from sync_nodes.samples import last_step
from sync_nodes.scenario.parameters import AgentSettings
from sync_nodes.wire.disturbance import DisturbanceBuffer
from sync_nodes.wire.formats import DOWN, DRIVING, HELD, ROBOT_NAMES
from sync_nodes.wire.reshape import read_reshape

_NOTICE = 2.0  # seconds by which a change of shape may be ordered ahead
_SETTLING_IN = 3.0  # seconds in which a missing measurement is only discovery at work


class Outlets(NamedTuple):
    """Where an agent's words go."""

    publish: Callable[[bytes], None]  # its output, to the neighbours
    warn: Callable[[str, str], None]  # a key for the kind of trouble, and the words


def external_body(settings: AgentSettings, plant: Plant, send: Send) -> Body:
    """Return the body of an agent whose plant is something else."""
    if isinstance(plant, Robot):
        return RobotBody([settings], plant, [send])
    return ExternalBody(settings, plant, send)


class Agent:
    """Everything that an agent does between its subscriptions and its publishers."""

    def __init__(self, settings: AgentSettings, body: Body, outlets: Outlets, now: Now) -> None:
        self.settings, self.body, self._outlets = settings, body, outlets
        channels = body.plant.channels
        self.switch = Switch(settings)
        self.reference: Reference | None = None
        if (target := settings.reference) and target.pinned and target.topic:
            self.reference = TopicReference(settings, target, len(channels))
        elif target:
            self.reference = Reference(target, len(channels), body.period)
        extras = {
            "reference": settings.is_pinned,
            "input": body.inputs is not None,
            "centre": body.twists is not None,
        }
        names = [f"{extra}.{c}" for extra, wanted in extras.items() if wanted for c in channels]
        names += ROBOT_NAMES * extras["centre"]
        law = settings.controller
        self._own_omega = law.reject.omega if law.IS_LOCAL else []
        names += [f"omega.{k}" for k in range(len(self._own_omega))]
        names += [f"learnt.{k}" for k in range(law.reject.learn)]
        self._timeouts = timeouts = link_timeouts(settings)
        self.changes = Changes(settings)
        self.group = self._new_group()
        notes = self.group.around.form.names if self.group.around else ()
        self.exchange = exchange = Exchange(settings, channels, timeouts, names, notes)
        self.has_begun = False
        self._created = now.steady
        self._scheduler = TickScheduler(exchange.period, timeouts, settings.use_sim_time, now)
        self._disturbances = DisturbanceBuffer(len(channels), exchange.period)
        self._link_health = LinkHealth(exchange)
        self._outages = Outages(settings)
        self._last_step = last_step(settings.duration, settings.rate)

    @property
    def has_finished(self) -> bool:
        """Whether the run's last message has gone out."""
        return self.has_begun and self.exchange.step >= self._last_step

    @property
    def driven_time(self) -> float:
        """The seconds for which the fleet has been enabled."""
        return self.exchange.driven * self.body.period

    # Messages.

    def hear_neighbour(self, link: int, raw: bytes, now: Now) -> None:
        """Take in the output of one of `settings.neighbours`."""
        self.exchange.inboxes[link].receive(raw, self._scheduler.receipt_time(now))

    def hear_disturbance(self, raw: bytes, run_start: int | None, now: Now) -> None:
        """Take in a block of the injector's samples."""
        start = self.exchange.tick - self.exchange.step if self.has_begun else run_start
        self._disturbances.receive(raw, None if self.settings.lockstep else now.ros, start)

    def hear_enable(self, enable: bool, now: Now, latched: bool = False) -> None:
        """Take in a message on fleet/enable."""
        self.group.safety.hear_enable(0, enable, now, latched)

    def hear_clear(self, name: str, now: Now) -> None:
        """Take in a message on fleet/clear."""
        self.group.safety.clear(name.strip().strip("/"), now)

    def hear_reshape(self, raw: bytes) -> None:
        """Take in a message on fleet/formation."""
        if order := read_reshape(raw, self.settings.name, len(self.body.plant.channels)):
            self.changes.order(order)

    # What drives the ticks: the clock, or in lockstep the arrival of all that a tick needs.

    def on_clock(self, run_start: int | None, now: Now) -> None:
        """Run the ticks that are due. `run_start` is the tick of step 0, if it has been set."""
        exchange, due = self.exchange, now.ros // self.exchange.period
        self.switch.watch(now)
        if not self.has_begun:
            self._try_to_begin(run_start, due, now)
        elif exchange.tick - due > self._timeouts.hold:
            self._outlets.warn("back", "time jumped back; starting again from the initial state")
            for inbox in exchange.inboxes:
                inbox.reset()
                inbox.skew.lags.clear()
            self.begin(due, exchange.step + 1, now)
        if self.has_begun:
            owed = self._scheduler.owed(due - exchange.tick, now)
            if owed.skip:
                self._skip(owed.skip, owed.passed)
            for _ in range(owed.run):
                if not self.has_finished:
                    self.tick(now)
        self.body.send(now)

    def run_in_lockstep(self, horizon: int, now: Now) -> None:
        """Run every tick up to step `horizon` for which all messages have come."""
        exchange = self.exchange
        if not self.has_begun:
            self.begin(0, 0, now)
        while (
            exchange.step < min(horizon, self._last_step)
            and all(inbox.newest >= exchange.tick for inbox in exchange.inboxes)
            and (self._disturbances.until > exchange.tick or not self.settings.is_disturbed)
        ):
            self._scheduler.ticks += 1
            self.tick(now)

    def begin(self, tick: int, step: int, now: Now) -> None:
        """Start afresh at `tick`. At a later `step` than 0, ease into a fleet that is running."""
        if self.has_begun:
            self.body.reset()
            self.group = self._new_group()
        self.has_begun = True
        self.group.start_at(tick)
        self.exchange.begin(tick, step)
        if step:
            self.exchange.restart(self.group)
        self.group.sense(tick, step, now)
        self._announce(now)

    def tick(self, now: Now) -> None:
        """Act on the last tick's messages, which have had a whole period to arrive."""
        exchange, enabled = self.exchange, self.switch.is_on
        exchange.deliver(self.group, enabled)
        self.changes.deliver(self.group, exchange.step, self.driven_time)
        self.group.control(exchange.tick, now, self._disturbances.at(exchange.tick))
        exchange.advance(1, 1, enabled)
        self._announce(now)

    def poll(self, now: Now) -> None:
        """Stop on a fault that no tick comes to notice, as while simulated time is paused."""
        self.switch.watch(now)
        if self.body.is_measured and (self.body.fault(0, now) or not self.switch.is_on):
            self.body.halt(0, now)

    def _new_group(self) -> Group:
        members = [self.changes.settings]
        group = Group(members, self.body, self.reference, [self.switch], self._timeouts)
        self.changes.restore(group)
        return group

    def _try_to_begin(self, start: int | None, due: int, now: Now) -> None:
        if start is None:
            heard = (inbox.run_start for inbox in self.exchange.inboxes)
            start = min((each for each in heard if each is not None), default=None)
        if start is not None and start <= due:
            just_now = due - start <= self._timeouts.timeout
            self.begin(*((start, 0) if just_now else (due, due - start)), now)

    def _skip(self, ticks: int, passed: int) -> None:
        seconds = (ticks + 1) * self.body.period
        self._outlets.warn("gap", f"{seconds:.3g} s passed without a tick; skipping ahead")
        self.group.law.coast(passed)
        self.group.links.drop(slice(None))
        self.exchange.advance(ticks, passed, self.switch.is_on)
        self.group.valid_from[0] = self.exchange.tick
        if self.has_finished:  # the last tick must still be announced
            self.exchange.step = self._last_step - 1

    def _announce(self, now: Now) -> None:
        exchange, group, body = self.exchange, self.group, self.body
        if (down := self._outages.is_down(exchange.step)) != group.safety.is_down(0):
            group.safety.set_down(0, down)
            if not down:
                exchange.restart(group)
        group.observe(exchange.tick, exchange.step, exchange.driven, now)
        # A robot says that it has no pose. Any other agent with no output is silent.
        silent = not self.settings.lockstep if down else body.twists is None
        if group.safety.absent is not None and silent:
            return
        extras = group.guidance.target().tolist() if self.settings.is_pinned else []
        if body.inputs is not None:
            extras += body.inputs[0].tolist()
        if body.twists is not None:
            extras += [*body.poses.tolist()[0], *body.twists.tolist()[0], group.safety.codes.item()]
        extras += self._own_omega
        if most := self.settings.controller.reject.learn:
            extras += (group.law.learnt(0) + [0.0] * most)[:most]
        state = DOWN if group.safety.absent is not None else DRIVING if self.switch.is_on else HELD
        self._outlets.publish(exchange.encode(group, state, extras))

    # What the operator sees.

    def stop(self, now: Now) -> Stop | None:
        """Return why this agent does not drive."""
        return self.group.safety.stops(now)[0]

    def state(self, stop: Stop | None) -> State:
        """Return what this agent is doing, given its `stop`."""
        if not self.has_begun:
            return State.WAITING
        if stop is None:
            return State.PARKED if self.body.is_parked(0) else State.DRIVING
        return State.DISABLED if stop.reason is Reason.DISABLED else State.STOPPED

    def statuses(self, now: Now) -> list[Status]:
        """Describe the agent, and then each of its links."""
        scheduler, stop, age = self._scheduler, self.stop(now), now.steady - self._created
        values = {
            "state": self.state(stop).value,
            "reason": stop.reason.value if stop and self.has_begun else "",
            "error": math.hypot(*self.group.error()[0]) if self.group.links.up.any() else None,
            "rate": scheduler.rate(now),
            "step": self.exchange.step,
            "late_ticks": scheduler.late,
            "skipped_ticks": scheduler.skipped,
        }
        law = self.changes.settings.controller.with_defaults()
        values |= {gain: getattr(law, gain) for gain in law.LIVE_GAINS}
        if law.reject.learn:
            values["learnt"] = ", ".join(f"{omega:.4g}" for omega in self.group.law.learnt(0))
        if len(self.body.plant.channels) > 1:  # what it takes to plan a change of shape
            speed, *_, gentle = self.body.capabilities()[0].tolist()
            slot = self.group.formation.heading_for(self.driven_time + _NOTICE)[0]
            values["slot"] = " ".join(map(repr, slot.tolist()))
            values |= {"driven": self.driven_time, "max_speed": speed, "gentle": gentle}
        if self.settings.is_pinned and self.settings.shares(self.settings.reference):
            values["leads"] = True
        own = Status(*self._condition(stop, now), values)
        if not self.has_begun or self.group.safety.is_down(0):
            return [own]
        return [own, *self._link_health.statuses(self.group, age > self.settings.discovery_timeout)]

    def _condition(self, stop: Stop | None, now: Now) -> tuple[Level, str]:
        if not stop or stop.reason in (Reason.DISABLED, Reason.ALONE):
            if fault := self.reference and self.reference.fault(now):
                stop = fault
            elif self._disturbances.rejected:
                words = "the injector's samples do not fit this plant; check its `channels`"
                return Level.WARN, words
            elif warning := self.body.warning(0):
                return Level.WARN, warning
        if stop is None:
            return Level.OK, "parked" if self.body.is_parked(0) else "running"
        excused = stop.reason.is_usual_at_start and now.steady < self._created + _SETTLING_IN
        return Level.OK if excused else stop.level, stop.words
