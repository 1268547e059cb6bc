"""What the operator sees of an agent and its links."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sync_nodes.agent.exchange import Exchange
from sync_nodes.agent.network.link_health import LinkHealth
from sync_nodes.agent.pipeline import Pipeline
from sync_nodes.agent.supervisor.stops import Kind, Level, Reason, Stop
from sync_nodes.agent.timing.clock import Now
from sync_nodes.agent.timing.scheduler import TickScheduler
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.disturbance import DisturbanceBuffer
from sync_nodes.wire.formats import OUT_OF_FLIGHT

_NOTICE = 2.0  # s by which a change of shape may be ordered ahead
_SETTLING_IN = 3.0  # s in which a missing measurement is only discovery at work
_BLOCKED = (
    "blocked by a robot that stands in its path or on its slot: move that one, or take it away and "
    "clear it"
)
_INTERVAL = 1.0  # s over which ticks and lost messages are counted


class Status(NamedTuple):
    """One row of diagnostics. `part` tells a node's rows apart."""

    level: Level
    message: str
    values: Mapping[str, object]
    part: str = ""


class Reporter:
    """Describes an agent. Asking it changes nothing.

    Attributes:
        rivals: other nodes that publish on its command topic, as far as its own node can tell.
    """

    def __init__(
        self,
        pipeline: Pipeline,
        exchange: Exchange,
        scheduler: TickScheduler,
        disturbances: DisturbanceBuffer,
        now: Now,
    ) -> None:
        self._pipeline, self._exchange = pipeline, exchange
        self._scheduler, self._disturbances = scheduler, disturbances
        self._created = now.wall
        self.rivals: Sequence[str] = ()
        self._links = [LinkHealth(inbox) for inbox in exchange.inboxes]
        self._counts = deque([(now.steady, 0)], maxlen=2)  # when, and the ticks by then
        self._ticked_at = now.steady

    def count_tick(self, now: Now) -> None:
        """Keep the counts from which rates are found."""
        self._ticked_at = now.steady
        if now.steady >= self._counts[-1][0] + _INTERVAL:
            self._counts.append((now.steady, self._scheduler.ticks))
            for link in self._links:
                link.count(self._exchange.step)

    def statuses(self, has_begun: bool, now: Now) -> list[Status]:
        """Describe the agent, and then each of its links."""
        stop = self._pipeline.decision(now).stop or self._pipeline.last.action.wait
        values: dict[str, object] = {
            "state": self._state(stop) if has_begun else "waiting",
            "reason": stop.reason.label if stop and has_begun else "",
        }
        own = Status(
            *self._verdict(stop, now),
            values | self._pipeline.machine.figures() | self._figures(now),
        )
        if not has_begun or self._pipeline.is_down:
            return [own]
        return [own, *(self._link_status(link, now) for link in range(len(self._links)))]

    def _state(self, stop: Stop | None) -> str:
        if stop is None:
            return "parked" if self._pipeline.last.action.is_parked else "driving"
        if stop.reason.label in OUT_OF_FLIGHT:
            return stop.reason.label
        return "disabled" if stop.reason is Reason.DISABLED else "stopped"

    def _verdict(self, stop: Stop | None, now: Now) -> tuple[Level, str]:
        pipeline = self._pipeline
        if not stop or stop.reason in (Reason.DISABLED, Reason.ALONE, Reason.ON_GROUND):
            if fault := pipeline.reference and pipeline.reference.fault(now):
                return self._level(fault, now), fault.message
            if self._disturbances.rejected:
                return (
                    Level.WARN,
                    "the injector's samples do not fit this plant; check its `channels`",
                )
            if warning := self._warning():
                return Level.WARN, warning
        if stop is None:
            remarks = ["parked" if pipeline.last.action.is_parked else "running"]
            if waiting := sorted(each.name for each in pipeline.neighbours if each.is_waiting):
                remarks.append(f"the fleet waits for {some_of(waiting)}")
            if pipeline.governor.sharing.is_at_fence:
                remarks.append("the formation is at the fence")
            return Level.OK, "; ".join(remarks)
        if stop.reason.kind is Kind.WAIT or stop.reason.label in OUT_OF_FLIGHT:
            return self._level(stop, now), stop.message
        sent = pipeline.machine.sent_in_a_stop(now)
        return self._level(stop, now), f"{stop.message} (it is sent {sent})"

    def _level(self, stop: Stop, now: Now) -> Level:
        is_excused = stop.reason.is_usual_at_start and now.wall < self._created + _SETTLING_IN
        return Level.OK if is_excused else stop.level

    def _warning(self) -> str | None:
        """Return what the operator should know, though it is no reason to stop."""
        pipeline = self._pipeline
        if pipeline.last.action.is_blocked:
            silent = [f"{each.name} is silent" for each in pipeline.neighbours if each.is_silent]
            return "; ".join([_BLOCKED, *silent])
        if self.rivals:
            return (
                f"its command topic is also published by {', '.join(self.rivals)}; the plant obeys "
                "whichever spoke last, so stop that node, or put a multiplexer before the plant"
            )
        contacts = pipeline.contacts
        return pipeline.machine.warning() or (contacts.warning() if contacts else None)

    def _figures(self, now: Now) -> dict[str, object]:
        pipeline, scheduler, (since, ticks) = self._pipeline, self._scheduler, self._counts[0]
        settings, driven = pipeline.settings, self._exchange.driven_time
        is_ticking = now.steady + now.stood < self._ticked_at + max(_INTERVAL, 2 / settings.rate)
        values: dict[str, object] = {
            "error": math.hypot(*pipeline.law.error()) if pipeline.law.has_links() else None,
            "rate": (scheduler.ticks - ticks) / max(now.steady - since, 1e-9) * is_ticking,
            "step": self._exchange.step,
            "late_ticks": scheduler.late,
            "skipped_ticks": scheduler.skipped,
        }
        law = settings.controller.with_defaults()
        values |= {gain: getattr(law, gain) for gain in law.LIVE_GAINS}
        if self.rivals:
            values["rivals"] = ", ".join(self.rivals)
        if pipeline.has_no_majority:
            values["no_majority"] = True
        if law.reject.learn:
            values["learnt"] = ", ".join(f"{omega:.4g}" for omega in pipeline.law.learnt())
        if len(pipeline.machine.plant.channels) > 1 and not settings.has_joints:  # to plan a shape
            slot = pipeline.governor.formation.heading_for(driven + _NOTICE)[0]
            values["slot"], values["driven"] = _listed(slot.tolist()), driven
            values["max_speed"] = float(pipeline.machine.limits.speed)
            values["gentle"] = pipeline.machine.limits.start_acceleration
        if settings.is_pinned and settings.shares(settings.reference):
            values["leads"] = True
        return values | self._for_clients(now)

    def _for_clients(self, now: Now) -> dict[str, object]:
        """Return what a client needs to give an order, and to see what becomes of it."""
        pipeline, last = self._pipeline, self._pipeline.last
        decision, values = pipeline.decision(now), pipeline.task.figures()
        values |= {"enabled": decision.is_enabled, "disabled": decision.has(Reason.DISABLED)}
        if cleared := [each.name for each in pipeline.neighbours if each.is_cleared]:
            values["cleared"] = " ".join(cleared)
        if (relay := pipeline.governor.sharing.state) and relay.sample.term:
            values["reference"] = _listed(relay.sample.position[:-1])
            values["yaw"], offset = relay.sample.position[-1], last.goal.offset
            values["offset"] = _listed(offset)
            if box := pipeline.governor.sharing.own_bounds:  # for its slot, as a reference counts
                values["fence"] = _listed([*(box.low + offset), *(box.high + offset)])
        is_reshaping = pipeline.governor.formation.spare_speed < 1
        error = last.error
        if not last.goal.is_reference_known and pipeline.law.has_links():
            error = math.hypot(*pipeline.law.error())
        values["in_place"] = error < pipeline.machine.tolerance and not is_reshaping
        return values

    def _link_status(self, link: int, now: Now) -> Status:
        pipeline, health = self._pipeline, self._links[link]
        neighbour, settings = pipeline.neighbours.rows[link], pipeline.settings
        age = (self._exchange.tick - neighbour.sent) / settings.rate
        values: dict[str, object] = {
            "age": age if neighbour.sent >= 0 else None,
            "loss": health.loss,
            "skew": health.inbox.skew.offset(),
            **{f"dropped.{cause}": count for cause, count in health.inbox.dropped.items() if count},
            **pipeline.law.link_figures(link),
        }
        is_overdue = now.wall > self._created + settings.discovery_timeout
        return Status(*health.verdict(neighbour, is_overdue), values, f"link {neighbour.name}")


def _listed(values: Sequence[float]) -> str:
    return " ".join(repr(float(value)) for value in values)
