"""The orders that a fleet was given in a run, from what its agents reported of them."""

from __future__ import annotations

import contextlib
from collections.abc import Collection
from typing import Any

from sync_nodes.wire.cdr import NANOSECONDS
from sync_nodes.wire.diagnostics import read_diagnostics
from sync_nodes.wire.order import ARRIVED, CANCELLED, GIVEN_UP, UNDER_WAY


class TaskLog:
    """Times are those of recording."""

    def __init__(self) -> None:
        # By order and node: when it first reported that, when it first reported the end, and how.
        self._reports: dict[int, dict[str, tuple[int, int, str, str]]] = {}

    def take(self, recorded: int, raw: bytes) -> None:
        """Take in a message on /diagnostics."""
        with contextlib.suppress(ValueError, KeyError):
            for node, values in read_diagnostics(raw)[:1] if b"task_state" in raw else ():
                reports = self._reports.setdefault(int(values["task"]), {})
                began, _, state, _ = reports.get(node, (recorded, 0, UNDER_WAY, ""))
                if state == UNDER_WAY:
                    reports[node] = began, recorded, values["task_state"], values["task_reason"]

    def listed(self, outputs: Collection[str], start: int) -> list[dict[str, Any]]:
        """Return the tasks of the agents that have some output topics, as a summary lists them."""
        nodes = {topic.rpartition("/")[0] + "/agent" for topic in outputs}
        orders = [
            ours
            for _, reports in sorted(self._reports.items())
            if (ours := {node.split("/")[-2]: r for node, r in reports.items() if node in nodes})
        ]
        tasks = []
        for k, reports in enumerate(orders):
            began, ended, states, reasons = zip(*reports.values(), strict=True)
            if CANCELLED in reasons:  # this order only ended the one before it
                continue
            outcome = "cancelled" if orders[k + 1 :] else "unfinished"
            if set(states) == {ARRIVED}:
                outcome = ARRIVED
            elif GIVEN_UP in states or ARRIVED in states:
                outcome = GIVEN_UP
            by_agent = zip(reports, states, reasons, strict=True)
            others = {
                name: why or "did not arrive" for name, state, why in by_agent if state != ARRIVED
            }
            tasks.append(
                {
                    "time": round((min(began) - start) / NANOSECONDS, 2),
                    "until": round((max(ended) - start) / NANOSECONDS, 2),
                    "outcome": outcome,
                    "agents": others if outcome == GIVEN_UP else {},
                }
            )
        return tasks
