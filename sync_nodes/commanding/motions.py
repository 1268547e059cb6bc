"""The commands that move the fleet: to a goal, along a route, or into another shape."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence

import numpy as np

from sync_nodes.analysis.status import Report
from sync_nodes.commanding.outcome import CANCELLED, DONE, FAILED, REFUSED, Feedback, Outcome, Steps
from sync_nodes.commanding.requests import PATIENCE, Link, causes, confirmed
from sync_nodes.control import Array
from sync_nodes.errors import SettingsError
from sync_nodes.scenario.formations import SHAPES, turned
from sync_nodes.settings.kinds import Choice, Number
from sync_nodes.wire.formats import OUT_OF_FLIGHT
from sync_nodes.wire.order import ARRIVED, FARTHEST, GIVEN_UP, ROLL_CALL, Order
from sync_nodes.wire.reshape import write_reshape

_AT_THE_FENCE = 0.005  # by which a goal may be beyond the bounds, which waver with the poses
_SETTLING = 30.0  # s of driving after a change of shape, in which all are to be in their slots


def move(link: Link, order: Order) -> Steps:
    """Give an order its number and its agents, and see it through. If one gives up, all stand.

    An agent that is dead, and not cleared, makes it a failure once the others have arrived.
    """
    outcome = yield from _ready(link)
    if not outcome:
        return outcome
    members = _heard(link)
    if not any("leads" in report.values for report in members.values()):
        advice = "that takes a pinned agent, and a shared reference, as from reference.share"
        return Outcome(REFUSED, f"no agent that is heard can lead; {advice}", _silent(link))
    points = _fitted(order.points, members)
    if order.yaw is not None and (points.shape[1] < 2 or link.status.joints):
        raise SettingsError("a yaw needs a formation in two or more channels")
    offsets = {
        name: report.numbers("offset")
        if order.yaw is None
        else _turned(report.numbers("slot"), order.yaw)
        for name, report in members.items()
    }
    if (refusal := _outside(points, offsets, members)) is not None:
        return refusal
    order = _addressed(link, order._replace(points=points.tolist()))
    outcome = yield from _followed(link, order, members)
    if outcome.state == FAILED:
        yield from stand(link)
    return outcome


def stand(link: Link) -> Steps:
    """Cancel any task, and the scenario's own route."""
    order = _addressed(link, Order(0, ()))

    def has_got_it(report: Report) -> bool:
        return report.task >= order.number or report.instance not in order.instances

    send = order.encode()
    return confirmed(link, "standing", lambda _: link.order(send), has_got_it, needs_all=False)


def reshape(link: Link, shape: str, spacing: float | None) -> Steps:
    """Without a `spacing`, it keeps the least distance that two slots have now."""
    shape = Choice(options=SHAPES).parse(shape, "the shape")
    spacing = None if spacing is None else Number(above=0, high=1e6).parse(spacing, "the spacing")
    outcome = yield from _ready(link)
    if not outcome:
        return outcome
    try:
        head, slots = link.status.reshaped(shape, spacing, link.now())
    except SettingsError as error:
        return Outcome(REFUSED, str(error))
    members = _heard(link)
    if here := next((each for each in members.values() if each.numbers("reference")), None):
        offsets = {name: _turned(slot, float(here.values["yaw"])) for name, slot in slots.items()}
        if (
            refusal := _outside(np.array([here.numbers("reference")]), offsets, members)
        ) is not None:
            return refusal
    message, (_, start, seconds) = write_reshape(time.time_ns(), head, slots), head

    def is_there(report: Report) -> bool:
        is_over = float(report.values["driven"]) >= start + seconds
        return is_over and has_it(report) and str(report.values["in_place"]) == "True"

    def has_it(report: Report) -> bool:
        slot = slots.get(report.name)  # one that was cleared may have come back since
        return slot is None or bool(np.allclose(report.numbers("slot"), slot))

    def is_busy(report: Report) -> bool:
        return report.is_enabled and float(report.values["driven"]) < start + seconds + _SETTLING

    def send(_: float) -> None:
        if not all(map(has_it, _heard(link).values())):
            link.reshape(message)

    return (yield from confirmed(link, f"a {shape}", send, is_there, is_busy))


def _ready(link: Link) -> Steps:
    """Get a new report from everyone, and refuse if the fleet would not move."""
    outcome = yield from confirmed(link, "heard", None, lambda report: True, needs_all=False)
    members = _heard(link)
    if old := {name: "is of an older release" for name, r in members.items() if not r.instance}:
        return Outcome(REFUSED, "not every agent takes orders", old)
    if idle := {name: report for name, report in members.items() if not report.is_enabled}:
        return Outcome(REFUSED, "the fleet is not enabled", causes(idle))
    if down := {n: r for n, r in members.items() if r.values.get("flight") in OUT_OF_FLIGHT}:
        return Outcome(REFUSED, "the drones are not in the air", causes(down))
    return outcome


def _heard(link: Link) -> dict[str, Report]:
    return {name: report for name, report in link.status.members(link.now()).items() if report}


def _silent(link: Link) -> dict[str, str]:
    members = link.status.members(link.now())
    return {name: "is not heard; restart or clear it" for name, each in members.items() if not each}


def _turned(slot: Sequence[float], yaw: float) -> list[float]:
    return list(turned(np.array([slot]), np.exp(1j * yaw))[0])


def _addressed(link: Link, order: Order) -> Order:
    """Its number is above any that the fleet has had, even if another client's clock is ahead."""
    reports = _heard(link).values()
    number = max([time.time_ns() // 1000, *(report.task + 1 for report in reports)])
    return order._replace(number=number, instances=[report.instance for report in reports])


def _fitted(points: Sequence[Sequence[float]], members: Mapping[str, Report]) -> Array:
    """Drones keep their height where the points have none, and ground robots ignore a z of 0."""
    here = next(filter(None, (report.numbers("reference") for report in members.values())), None)
    if not here:
        raise SettingsError("the fleet has no reference yet; check that a pinned agent has a pose")
    try:
        rows = np.array(points, float)
    except (TypeError, ValueError) as error:
        raise SettingsError("each point must be a list of numbers, all of one length") from error
    rows = rows[:, None] if rows.ndim == 1 == len(here) else rows
    if rows.ndim != 2 or not rows.size or not (np.abs(rows) < FARTHEST).all():
        raise SettingsError(
            "there must be a list of points, and each must be a list of finite values"
        )
    is_in_space = not any("joints" in report.values for report in members.values())
    if is_in_space and (rows.shape[1], len(here)) == (2, 3):
        rows = np.column_stack([rows, np.full(len(rows), here[2])])
    elif is_in_space and (rows.shape[1], len(here)) == (3, 2) and not rows[:, 2].any():
        rows = rows[:, :2]
    if rows.shape[1] != len(here):
        raise SettingsError(f"a point of this fleet has {len(here)} value(s), not {rows.shape[1]}")
    return rows


def _outside(
    points: Array, offsets: Mapping[str, Sequence[float]], members: Mapping[str, Report]
) -> Outcome | None:
    """Return a refusal if a slot would leave the fence at some point, or be too low to fly."""
    found = {}
    for name, report in members.items():
        if not offsets.get(name):
            continue
        slots, unbounded = points + offsets[name], np.repeat([-np.inf, np.inf], points.shape[1])
        low, high = np.reshape(report.numbers("fence") or unbounded, (2, -1))
        low[2:3] = np.maximum(low[2:3], report.numbers("lowest") or -np.inf)
        if (is_out := (np.abs(slots - slots.clip(low, high)) > _AT_THE_FENCE).any(axis=1)).any():
            slot, low, high = (each.round(3).tolist() for each in (slots[is_out][0], low, high))
            found[name] = f"its slot {slot} would not be between {low} and {high}"
    where = "inside safety.fence, less its margin, and for drones above the floor"
    return Outcome(REFUSED, f"the formation must stay {where}", found) if found else None


def _followed(link: Link, order: Order, members: Mapping[str, Report]) -> Steps:
    text, longest, start = order.encode(), 0.0, link.now()
    while True:
        heard = _heard(link)
        # Only the processes that it was for can report on it.
        own = {n: r for n, r in heard.items() if n in members and r.instance == members[n].instance}
        if any(report.task > order.number for report in own.values()):
            return Outcome(CANCELLED, "a newer order has replaced it")
        taken = {name: each.values for name, each in own.items() if each.task == order.number}
        link.order(text if len(taken) < len(own) else ROLL_CALL)
        states = {name: values["task_state"] for name, values in taken.items()}
        if gave_up := [name for name, state in states.items() if state == GIVEN_UP]:
            reasons = {name: str(taken[name]["task_reason"]) for name in gave_up}
            return Outcome(FAILED, "the task was given up", _silent(link) | reasons)
        if len(taken) < len(own) and link.now() > start + PATIENCE:
            deaf = dict.fromkeys(own.keys() - taken.keys(), "has not confirmed the order")
            return Outcome(FAILED, "the order did not reach everyone", deaf)
        if len(taken) == len(own) and set(states.values()) <= {ARRIVED}:
            restarted = dict.fromkeys(heard.keys() - own.keys(), "has restarted")
            if own and restarted:  # unlike a dead one, it is still followed
                message = "a restarted agent stands, and may hold the others off their slots"
                return Outcome(FAILED, message, restarted | _silent(link))
            if gone := restarted | _silent(link):
                return Outcome(FAILED, "the others have arrived" if own else "no one is left", gone)
            return (
                Outcome(DONE, "the fleet has arrived")
                if own
                else Outcome(FAILED, "all are cleared")
            )
        left = max((float(values["distance_left"]) for values in taken.values()), default=None)
        longest = max(longest, left or 0.0)
        yield (
            Feedback("waiting for the agents", has_acted=True)
            if left is None
            else Feedback(f"{left:.2f} left", left, 1 - left / longest if longest else None, True)
        )
