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
from sync_nodes.scenario.formations import SHAPES
from sync_nodes.settings.kinds import Choice, Number
from sync_nodes.wire.formats import OUT_OF_FLIGHT
from sync_nodes.wire.order import ARRIVED, FARTHEST, GIVEN_UP, ROLL_CALL, Order
from sync_nodes.wire.reshape import write_reshape

_AT_THE_FENCE = 0.005  # by which a goal may be beyond the bounds, which waver with the poses
_SETTLING = 30.0  # s of driving after a change of shape, in which all are to be in their slots


def move(link: Link, order: Order) -> Steps:
    """Give an order its number and its agents, and see it through. If one gives up, all stand.

    An agent that dies meanwhile makes it a failure, but only once the others have arrived.
    """
    outcome = yield from _ready(link)
    if not outcome:
        return outcome
    members = _heard(link)
    if not any("leads" in report.values for report in members.values()):
        advice = "the scenario needs a shared reference, such as `reference: {share: true}`"
        return Outcome(REFUSED, f"no agent that is heard can lead; {advice}")
    points = _fitted(order.points, members)
    if outside := _outside(points, members):
        return Outcome(REFUSED, "the formation would leave safety.fence", outside)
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
    message, (_, start, seconds) = write_reshape(time.time_ns(), head, slots), head

    def is_there(report: Report) -> bool:
        is_over = float(report.values["driven"]) >= start + seconds
        return is_over and has_it(report) and str(report.values["in_place"]) == "True"

    def has_it(report: Report) -> bool:
        return bool(np.allclose(report.numbers("slot"), slots[report.name]))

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
    if rows.ndim != 2 or not rows.size or not (np.abs(rows) < FARTHEST).all():
        raise SettingsError("there must be at least one point, and each must have finite values")
    is_in_space = not any("joints" in report.values for report in members.values())
    if is_in_space and (rows.shape[1], len(here)) == (2, 3):
        rows = np.column_stack([rows, np.full(len(rows), here[2])])
    elif is_in_space and (rows.shape[1], len(here)) == (3, 2) and not rows[:, 2].any():
        rows = rows[:, :2]
    if rows.shape[1] != len(here):
        raise SettingsError(f"a point of this fleet has {len(here)} value(s), not {rows.shape[1]}")
    return rows


def _outside(points: Array, members: Mapping[str, Report]) -> dict[str, str]:
    found = {}
    for name, report in members.items():
        if bounds := report.numbers("bounds"):
            low, high = np.reshape(bounds, (2, -1))
            is_out = (np.abs(points - points.clip(low, high)) > _AT_THE_FENCE).any(axis=1)
            if is_out.any():
                point, low, high = (
                    each.round(3).tolist() for each in (points[is_out][0], low, high)
                )
                found[name] = f"{point} is not between {low} and {high}"
    return found


def _followed(link: Link, order: Order, members: Mapping[str, Report]) -> Steps:
    text, longest, start = order.encode(), 0.0, link.now()
    while True:
        heard, everyone = _heard(link), link.status.members(link.now())
        # Only the processes that it was for can report on it.
        own = {n: r for n, r in heard.items() if n in members and r.instance == members[n].instance}
        if any(report.task > order.number for report in own.values()):
            return Outcome(CANCELLED, "a newer order has replaced it")
        taken = {name: each.values for name, each in own.items() if each.task == order.number}
        link.order(text if len(taken) < len(own) else ROLL_CALL)
        states = {name: values["task_state"] for name, values in taken.items()}
        if gave_up := [name for name, state in states.items() if state == GIVEN_UP]:
            reasons = {name: str(taken[name]["task_reason"]) for name in gave_up}
            return Outcome(FAILED, "the task was given up", reasons)
        if len(taken) < len(own) and link.now() > start + PATIENCE:
            deaf = dict.fromkeys(own.keys() - taken.keys(), "has not confirmed the order")
            return Outcome(FAILED, "the order did not reach everyone", deaf)
        if len(taken) == len(own) and set(states.values()) <= {ARRIVED}:
            lost = (name for name in members if name in everyone and name not in own)
            if gone := {n: "has restarted" if n in heard else "has fallen silent" for n in lost}:
                return Outcome(FAILED, "the others have arrived" if own else "no one is left", gone)
            return (
                Outcome(DONE, "the fleet has arrived")
                if own
                else Outcome(FAILED, "all are cleared")
            )
        left = max((float(values["distance_left"]) for values in taken.values()), default=None)
        longest = max(longest, left or 0.0)
        yield (
            Feedback("waiting for the agents")
            if left is None
            else Feedback(f"{left:.2f} left", left, 1 - left / longest if longest else None)
        )
