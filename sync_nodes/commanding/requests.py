"""The commands that change what state the agents are in. Each is repeated until all confirm it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

from sync_nodes.agent.supervisor.operator import REPEAT_INTERVAL
from sync_nodes.analysis.status import FleetStatus, Report
from sync_nodes.commanding.outcome import DONE, FAILED, REFUSED, Feedback, Outcome, Steps
from sync_nodes.settings.kinds import some_of
from sync_nodes.wire.formats import LAND, TAKEOFF
from sync_nodes.wire.order import ROLL_CALL

PATIENCE = 8.0  # s in which an agent is to confirm, although messages are lost
_ROUND_TRIP = 0.3  # s after which a report counts as an answer
_BURST = 0.8  # s for which a request is repeated that counts only if it is new
_NO_DRONES = Outcome(REFUSED, "the fleet has no drones")
_UP = "holding", "in_formation"
_NO_TROUBLE = "", "on_ground", "taking_off", "landing", "obstacle", "held"  # reasons, when enabled


class Link(Protocol):
    """The fleet's topics, and what has come from it. Any message may be lost."""

    status: FleetStatus

    def now(self) -> float: ...
    def enable(self, value: bool) -> None: ...
    def request(self, topic: str) -> None: ...
    def clear(self, name: str) -> None: ...
    def order(self, text: str) -> None: ...
    def reshape(self, message: bytes) -> None: ...


def enable(link: Link) -> Steps:
    """A fault is not acknowledged by this; it takes `disable` first."""

    def send(seconds: float) -> None:
        if seconds % (_BURST + 1.2 * REPEAT_INTERVAL) < _BURST:
            link.enable(True)

    def runs(report: Report) -> bool:
        return report.is_enabled and report.values.get("reason") in _NO_TROUBLE

    is_off = any(each and not each.is_enabled for each in link.status.members(link.now()).values())
    return (yield from confirmed(link, "enabled", send, runs, acts=is_off))


def disable(link: Link) -> Steps:
    return confirmed(link, "disabled", lambda _: link.enable(False), lambda r: r.is_disabled)


def take_off(link: Link) -> Steps:
    """If it fails, all land again, so that none is left hovering."""
    if not link.status.flies:
        return _NO_DRONES

    def send(seconds: float) -> None:
        if seconds < 2 * _BURST:
            link.request(TAKEOFF)

    def is_in(*phases: str) -> Callable[[Report], bool]:
        return lambda report: report.values.get("flight") in phases

    is_up, climbs = is_in(*_UP), is_in("taking_off")
    acts = not all(each and is_up(each) for each in link.status.members(link.now()).values())
    outcome = yield from confirmed(link, "taking off", send, is_in("taking_off", *_UP), acts=acts)
    if outcome:
        outcome = yield from confirmed(link, "in the air", None, is_up, climbs, acts=acts)
    if not outcome:
        yield from land(link)
    return outcome


def land(link: Link) -> Steps:
    if not link.status.flies:
        return _NO_DRONES
    return (
        yield from confirmed(
            link,
            "on the ground",
            lambda _: link.request(LAND),
            lambda report: report.values.get("flight") == "on_ground",
            lambda report: report.values.get("flight") == "landing",
        )
    )


def clear(link: Link, name: str) -> Steps:
    if name not in (names := link.status.names):
        return Outcome(REFUSED, f"there is no agent '{name}', only {some_of(names)}")

    def has_cleared(report: Report) -> bool:
        if report.name == name:
            return report.values.get("reason") == "cleared"
        return name not in report.neighbours or name in report.cleared

    def send(_: float) -> None:
        link.clear(name)

    outcome = yield from confirmed(link, f"without {name}", send, has_cleared, needs_all=False)
    why = "only an agent with a fault, or a silent one, can be cleared; and no drone in the air"
    return outcome or Outcome(
        REFUSED, why, dict.fromkeys(outcome.agents, f"has not cleared {name}")
    )


def confirmed(
    link: Link,
    goal: str,
    send: Callable[[float], None] | None,
    is_done: Callable[[Report], bool],
    is_busy: Callable[[Report], bool] = lambda report: False,
    needs_all: bool = True,
    acts: bool = False,
) -> Steps:
    """Wait until every agent that has not been cleared reports that it is done.

    Args:
        send: is given the seconds since the start.
        is_busy: an agent is on its way, and so is waited for without a limit.
        needs_all: an agent that is not heard counts as a failure.
        acts: as `Feedback.has_acted`.
    """
    start = link.now()
    deadline = start + PATIENCE
    while True:
        now = link.now()
        link.order(ROLL_CALL)
        if send:
            send(now - start)
        reports = link.status.members(now)
        waiting = {
            name: report
            for name, report in reports.items()
            if (
                not is_done(report) or report.heard_at < start + _ROUND_TRIP
                if report
                else needs_all
            )
        }
        if not waiting and any(reports.values()):
            return Outcome(DONE, f"the fleet is {goal}")
        if any(report and is_busy(report) for report in waiting.values()):
            deadline = max(deadline, now + 3 * _ROUND_TRIP)
        if now > deadline:
            return Outcome(FAILED, f"the fleet is not {goal}", causes(waiting))
        yield Feedback(f"waiting for {some_of(list(waiting))}", has_acted=acts)


def causes(reports: Mapping[str, Report | None]) -> dict[str, str]:
    return {name: each.message if each else "is not heard" for name, each in reports.items()}
