"""The fleet as its agents' diagnostics describe it: a line for each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sync_nodes.agent.diagnostics import Status
from sync_nodes.analysis.text import table
from sync_nodes.errors import SettingsError, SyncNodesError
from sync_nodes.folders import natural_order
from sync_nodes.scenario import formations
from sync_nodes.settings.common import FORMAT_VERSION
from sync_nodes.wire.order import UNDER_WAY

ROUND = 1.3  # seconds in which every agent that has been discovered reports
SILENT = 3.0  # seconds without diagnostics
_NOTICE = 1.5  # seconds by which a change of shape is ordered ahead, since the figures are old


@dataclass
class AgentLine:
    """One agent. `links` says how each neighbour is heard."""

    name: str
    state: str
    reason: str = ""
    message: str = ""
    level: str = "error"
    error: float | None = None
    links: dict[str, str] = field(default_factory=dict)
    joints: dict[str, dict[str, Any]] = field(default_factory=dict)  # each `position` and `unit`
    task: dict[str, Any] | None = None  # the last order's `state`, `reason` and `distance_left`

    def cells(self) -> list[str]:
        troubled = {name: words for name, words in self.links.items() if words != "up"}
        said = [self.message] * (self.message not in ("running", self.state))
        said += [f"{name}: {words}" for name, words in troubled.items() if words != "out of range"]
        said += [f"{name} {j['position']:.4g} {j['unit']}" for name, j in self.joints.items()]
        if task := self.task:
            how = (
                f"{task['distance_left']:.2f} left"
                if task["state"] == UNDER_WAY
                else task["reason"]
            )
            said.append(f"task {task['state'].replace('_', ' ')}{': ' * bool(how)}{how}")
        error = "-" if self.error is None else f"{self.error:.3g}"
        up = sum(words.startswith("up") for words in self.links.values())
        return [
            self.name,
            self.state,
            self.reason or "-",
            error,
            f"{up}/{len(self.links)}",
            "; ".join(said),
        ]


class Report(NamedTuple):
    """What one agent last said, for a client that commands it."""

    name: str
    heard_at: float
    message: str
    values: Mapping[str, Any]
    neighbours: Sequence[str]

    @property
    def is_enabled(self) -> bool:
        """An older release says it only by its reason, and then only if it has no other."""
        return str(self.values.get("enabled", self.values.get("reason") != "disabled")) == "True"

    @property
    def is_disabled(self) -> bool:
        """Unlike a trip, this lets the next enable answer a fault."""
        return str(self.values.get("disabled", self.values.get("reason") == "disabled")) == "True"

    @property
    def instance(self) -> str:
        return str(self.values.get("instance", ""))

    @property
    def task(self) -> int:
        return int(self.values.get("task", 0))

    @property
    def cleared(self) -> list[str]:
        return str(self.values.get("cleared", "")).split()

    def numbers(self, key: str) -> list[float]:
        return [float(word) for word in str(self.values.get(key, "")).split()]


class FleetStatus:
    """Keeps the last status of each agent under a namespace. Times are on the steady clock."""

    def __init__(self, namespace: str) -> None:
        self._prefix = f"{namespace}/"
        self._heard: dict[str, tuple[float, Status, dict[str, Status]]] = {}
        self._ordered: dict[str, list[float]] = {}
        self._ordered_at = -math.inf

    def hear(self, statuses: Iterable[Status], now: float) -> None:
        """Take in one diagnostic message, with each status's full name as its `part`."""
        for status in statuses:
            node, _, link = status.part.partition(" link ")
            name, _, kind = node.removeprefix(self._prefix).partition("/")
            if kind != "agent":
                continue
            if not link:
                self._heard[name] = now, status, {}
            elif name in self._heard:
                self._heard[name][2][link] = status

    @property
    def is_whole(self) -> bool:
        """Whether some agent is heard, and so is every neighbour that any has named."""
        return bool(self._heard) and self._names() == self._heard.keys()

    @property
    def can_be_driven(self) -> bool:
        return any("leads" in status.values for _, status, _ in self._heard.values())

    @property
    def joints(self) -> list[str]:
        """The fleet's joints, if it has any."""
        named = (str(own.values.get("joints", "")).split() for _, own, _ in self._heard.values())
        return next(named, [])

    @property
    def flies(self) -> bool:
        return any("flight" in status.values for _, status, _ in self._heard.values())

    @property
    def names(self) -> list[str]:
        """Every agent that is heard, or that a neighbour has named."""
        return sorted(self._names(), key=natural_order)

    def members(self, now: float) -> dict[str, Report | None]:
        """Return the report of each agent that has not been cleared; None if it is silent."""
        heard = {
            name: Report(name, heard_at, own.message, own.values, list(links))
            for name, (heard_at, own, links) in self._heard.copy().items()
            if now <= heard_at + SILENT
        }
        gone = {name for report in heard.values() for name in report.cleared} - heard.keys()
        gone |= {name for name, report in heard.items() if report.values.get("reason") == "cleared"}
        return {name: heard.get(name) for name in self.names if name not in gone}

    def clears_only_by_name(self, now: float) -> bool:
        """Say whether every agent that is heard lacks a majority, and so ignores an empty name."""
        heard = (own for heard_at, own, _ in self._heard.values() if now <= heard_at + SILENT)
        return all("no_majority" in own.values for own in heard)

    def lines(self, now: float) -> list[AgentLine]:
        """Describe every agent that is heard, or that a neighbour has named."""
        return [self._line(name, now) for name in self.names]

    def reshaped(
        self, shape: str, spacing: float | None, now: float
    ) -> tuple[tuple[float, float, float], dict[str, list[float]]]:
        """Plan a change of shape. Return its step, start and seconds, and each agent's slot."""
        names = self.members(now).keys()
        if (missing := sorted(names - self._heard.keys())) or not names:
            raise SettingsError(
                f"{missing[0] if missing else 'the fleet'} is not heard, so its slot is unknown"
            )
        values: Mapping[str, Mapping[str, Any]] = {
            name: status.values for name, (_, status, _) in self._heard.items() if name in names
        }
        if any("slot" not in each for each in values.values()):
            raise SettingsError("a shape needs robots, or other plants with two channels")

        def figures(key: str) -> list[float]:
            return [float(each[key]) for each in values.values()]

        slots = {name: [float(v) for v in each["slot"].split()] for name, each in values.items()}
        slots |= self._ordered if now < self._ordered_at + SILENT else {}  # not yet reported back
        present = np.array(list(slots.values()))
        gaps = np.linalg.norm(present[:, None] - present, axis=2)
        least = float(gaps[gaps > 0].min()) if gaps.any() else 1.0
        wanted = formations.assigned(present, shape, spacing or least)
        seconds = formations.reshaping_time(
            wanted - present, min(figures("max_speed")), min(figures("gentle"))
        )
        self._ordered, self._ordered_at = dict(zip(slots, wanted.tolist(), strict=True)), now
        return (max(figures("step")), max(figures("driven")) + _NOTICE, seconds), self._ordered

    def _names(self) -> set[str]:
        return {*self._heard, *(link for _, _, links in self._heard.values() for link in links)}

    def _line(self, name: str, now: float) -> AgentLine:
        if name not in self._heard:
            return AgentLine(name, "silent", message="its neighbours list it, but it is not heard")
        heard_at, own, links = self._heard[name]
        if now > heard_at + SILENT:
            return AgentLine(name, "silent", message=f"not heard for {now - heard_at:.0f} s")
        error = str(own.values.get("error", "unknown"))
        state = str(own.values.get("state", "unknown"))
        return AgentLine(
            name,
            str(own.values.get("flight", state)) if state in ("driving", "disabled") else state,
            str(own.values.get("reason", "")),
            own.message,
            max(status.level for status in (own, *links.values())).name.lower(),
            None if error in ("unknown", "nan") else float(error),
            {link: status.message for link, status in links.items()},
            _joints(own.values),
            _task(own.values),
        )


def _joints(values: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    columns = (str(values.get(key, "")).split() for key in ("joints", "positions", "units"))
    rows = zip(*columns, strict=False)
    return {name: {"position": float(position), "unit": unit} for name, position, unit in rows}


def _task(values: Mapping[str, Any]) -> dict[str, Any] | None:
    if "task_state" not in values:
        return None
    left = float(values["distance_left"])
    return {"state": values["task_state"], "reason": values["task_reason"], "distance_left": left}


def as_table(lines: list[AgentLine]) -> list[str]:
    """Return a heading, and a row for each agent."""
    return table(
        ["agent", "state", "reason", "error", "links", ""], [each.cells() for each in lines]
    )


def as_data(lines: list[AgentLine]) -> dict[str, Any]:
    """Return what `status --json` prints."""
    return {"format_version": FORMAT_VERSION, "agents": [asdict(each) for each in lines]}


def no_agent_heard(seconds: float) -> SyncNodesError:
    return SyncNodesError(
        f"no agent was heard in {seconds:.2g} s; check that the fleet runs, and --namespace, "
        "ROS_DOMAIN_ID and, on Humble, ROS_LOCALHOST_ONLY"
    )
