"""The rows of a sweep, saved one by one, so that it can go on after an interruption."""

from __future__ import annotations

import contextlib
import fcntl
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sync_nodes import folders
from sync_nodes.errors import SettingsError
from sync_nodes.plants.custom import code_of
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.sweeps.run import Row

JOURNAL = "runs.jsonl"


class Journal:
    """Its first line says what is swept. Each other line has a run's changes and its figures."""

    def __init__(
        self, folder: Path, results: Iterable[str], scenario: Scenario, keys: Iterable[str]
    ) -> None:
        path = folder / JOURNAL
        folders.claim(folder, () if path.exists() else results)
        self._file = path.open("a+", encoding="utf-8", errors="replace")
        self._rows: dict[str, Row] = {}
        try:
            self._resume(json.dumps({"scenario": _fingerprint(scenario), "keys": sorted(keys)}))
        except SettingsError as error:
            self.close()
            raise SettingsError(f"{folder} {error}; choose another folder") from None

    def find(self, changes: Mapping[str, Any]) -> Row | None:
        return self._rows.get(_text(changes))

    def add(self, changes: Mapping[str, Any], figures: Row) -> None:
        print(
            "\n" + json.dumps([changes, figures], default=str), end="", file=self._file, flush=True
        )

    def close(self) -> None:
        self._file.close()

    def _resume(self, header: str) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SettingsError("is in use by a sweep that is still running") from None
        self._file.seek(0)
        if not (first := self._file.readline().strip()):
            print(header, end="", file=self._file, flush=True)
        elif first != header:
            raise SettingsError("holds a sweep of another scenario, or of other keys")
        for line in self._file:
            with contextlib.suppress(ValueError, TypeError):  # it was cut off
                changes, figures = json.loads(line)
                self._rows[_text(changes)] = dict(figures)


def _fingerprint(scenario: Scenario) -> str:
    """The code of a user's plant counts as a part of the scenario."""
    return hashlib.sha256(
        scenario.to_yaml().encode() + code_of(scenario.settings.plant)
    ).hexdigest()


def _text(data: Any) -> str:
    return json.dumps(data, sort_keys=True, default=str)
