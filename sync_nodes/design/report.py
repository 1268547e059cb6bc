"""The answer of `check`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sync_nodes.settings.common import FORMAT_VERSION

GUARANTEED, NOT_GUARANTEED, CANNOT_WORK = VERDICTS = ("guaranteed", "not guaranteed", "cannot work")
IDLE_KEYS = "keys"  # the topic of warnings that leave the verdict as it is


@dataclass(frozen=True)
class Finding:
    """One thing that was looked at, the verdict that it allows, and what to change."""

    topic: str
    verdict: str
    message: str
    advice: str = ""
    # Where the advice was tried on the loop: each way to follow it, as values for `--set`.
    changes: Sequence[Mapping[str, Any]] = ()

    def __str__(self) -> str:
        return f"{self.message}. {self.advice}." if self.advice else f"{self.message}."


@dataclass
class Report:
    """Whether a scenario will synchronize. `figures` holds the numbers behind the findings."""

    findings: list[Finding] = field(default_factory=list)
    figures: dict[str, float | None] = field(default_factory=dict)
    chosen: dict[str, Any] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        """The worst of the findings: guaranteed, not guaranteed or cannot work."""
        return max((finding.verdict for finding in self.findings), key=VERDICTS.index)

    def add(
        self,
        topic: str,
        verdict: str,
        message: str,
        advice: str = "",
        changes: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """Record a finding."""
        self.findings.append(Finding(topic, verdict, message, advice, changes))

    def with_verdict(self, verdict: str) -> list[Finding]:
        """Return the findings of one kind."""
        return [finding for finding in self.findings if finding.verdict == verdict]

    def to_dict(self) -> dict[str, Any]:
        """Return what `check --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            **self.figures,
            "chosen": self.chosen,
            "findings": [asdict(finding) for finding in self.findings],
        }

    def __str__(self) -> str:
        marks = dict(zip(VERDICTS, ("ok", "warning", "error"), strict=True))
        lines = [f"{'chose':8}{key}: {value}" for key, value in self.chosen.items()]
        for finding in self.findings:
            lines.append(
                f"{'warning' if finding.topic == IDLE_KEYS else marks[finding.verdict]:8}{finding}"
            )
        return "\n".join([*lines, f"verdict: {self.verdict}"])
