"""A progress line on standard error, for work that turns out to take a while."""

from __future__ import annotations

import sys
import time

from sync_nodes.terminal import show, wipe_line

_BAR = 30  # characters


class Progress:
    """Call it with the fraction done. A terminal gets one line, rewritten; a log gets a few."""

    def __init__(self, label: str, patience: float = 1.5, has_bar: bool = False) -> None:
        self._label, self._has_bar = label, has_bar
        self._terminal = sys.stderr.isatty()
        self._next = time.monotonic() + patience
        self._open_line = False

    def __call__(self, fraction: float | None, note: str = "") -> None:
        if (now := time.monotonic()) < self._next:
            return
        self._next = now + (0.2 if self._terminal else 5.0)
        if self._has_bar and fraction is not None:
            note = f"[{'#' * round(_BAR * fraction):{_BAR}}]"
        line = " ".join(
            filter(None, (self._label, "" if fraction is None else f"{fraction:4.0%}", note))
        )
        wipe_line()
        show(f"{line}\r" if self._terminal else f"{line}\n")
        self._open_line = self._terminal

    def close(self) -> None:
        """Wipe the line."""
        if self._open_line:
            wipe_line()
            self._open_line = False
