"""What a command comes to."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sync_nodes.errors import SyncNodesError

DONE, REFUSED, FAILED, CANCELLED = "done", "refused", "failed", "cancelled"


@dataclass(frozen=True)
class Outcome:
    """It is true if the command was carried out.

    Attributes:
        state: `done`, `refused`, `failed` or `cancelled`.
        agents: those that have refused or failed, and why.
    """

    state: str
    message: str
    agents: Mapping[str, str] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.state == DONE

    def __str__(self) -> str:
        by_cause: dict[str, list[str]] = {}
        for name, cause in self.agents.items():
            by_cause.setdefault(cause, []).append(name)
        lines = [f"{', '.join(names)}: {cause}" for cause, names in by_cause.items()]
        return "\n".join([f"{self.state}: {self.message}", *lines])


class CommandError(SyncNodesError):
    """A command was refused, has failed or was cancelled. Its `outcome` says by whom, and why."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(str(outcome))
        self.outcome = outcome


class Feedback(NamedTuple):
    """How a command goes."""

    note: str
    distance_left: float | None = None
    fraction: float | None = None
    has_acted: bool = False  # it has changed something, which a cancellation must undo


Steps = Generator[Feedback, None, Outcome]
"""A command. Each step sends what is due, and looks at the agents' newest reports."""
