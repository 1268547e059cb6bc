"""Writing to a terminal that may be paused, stalled or gone."""

from __future__ import annotations

import contextlib
import os
import stat
import sys
from collections.abc import Iterator

_STDOUT, _STDERR = 1, 2


@contextlib.contextmanager
def never_waiting() -> Iterator[None]:
    """Drop the log output that a terminal or a pipe cannot take at once.

    Otherwise rclpy's logger blocks the whole process, as after Ctrl-S, and no robot gets stopped.
    """
    logs_to_stdout = os.environ.get("RCUTILS_LOGGING_USE_STDOUT") == "1"
    with contextlib.ExitStack() as undo:
        for number in [_STDERR] + [_STDOUT] * logs_to_stdout:
            with contextlib.suppress(OSError):
                if os.isatty(number) or stat.S_ISFIFO(os.fstat(number).st_mode):
                    _reopen(number, undo)
        yield


def _reopen(number: int, undo: contextlib.ExitStack) -> None:
    """Open the stream anew, since the flags of the one that we inherited are also the shell's."""
    own = os.open(f"/proc/self/fd/{number}", os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
    inherited = os.dup(number)
    undo.callback(os.close, inherited)
    undo.callback(os.dup2, inherited, number)
    os.dup2(own, number)
    os.close(own)


def show(text: str) -> None:
    """Write to standard error, if that is possible."""
    if sys.stderr:
        with contextlib.suppress(OSError):
            os.write(sys.stderr.fileno(), text.encode(sys.stderr.encoding, "backslashreplace"))


def wipe_line() -> None:
    """Clear a terminal's line for a message. Another process may have left its progress there."""
    if sys.stderr and sys.stderr.isatty():
        show("\r\x1b[K")
