"""A node's warnings and errors, which must never keep it from stopping a robot."""

from __future__ import annotations

from collections import deque
from typing import Any

from sync_nodes.process import can_write_at_once
from sync_nodes.progress import wipe_line

_MOST_HELD = 200


class Log:
    """rclpy's logger blocks the whole process while its terminal takes no output.

    So messages are held for as long as that lasts.
    """

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._held: deque[tuple[str, bool]] = deque(maxlen=_MOST_HELD)

    def write(self, message: str, *, error: bool = False) -> None:
        """Log a warning, or an error."""
        self._held.append((message, error))
        self.flush()

    def flush(self, *, may_wait: bool = False) -> None:
        """Pass on the messages that can be written now; or all of them, if it `may_wait`."""
        while self._held and (may_wait or can_write_at_once()):
            message, is_error = self._held.popleft()
            wipe_line()
            if is_error:
                self._logger.error(message)
            else:
                self._logger.warning(message)
