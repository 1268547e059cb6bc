"""What all our processes share: exit codes, and how they are asked to stop."""

import contextlib
import os
import signal

FAILED, REFUSED = 1, 2  # exit codes; REFUSED means that the node never started
INTERRUPTED = 130
NO_ROS = "this needs rclpy: source a ROS 2 install, or use `pip install '.[ros]'` in a venv"
_PARENT = "SYNC_NODES_PARENT"


def tied_to_us() -> dict[str, str]:
    """Return the environment with which a node ends when this process does, however it dies."""
    return {_PARENT: str(os.getpid())}


class StopRequest:
    """Notes Ctrl-C and SIGTERM, so that a node can stop its robot before the context closes.

    For a process that was started `tied_to_us`, so is the end of the one that started it.
    """

    def __init__(self) -> None:
        self.made = False
        parent = os.environ.pop(_PARENT, "")
        self.parent = int(parent) if parent.isdigit() else None
        self._is_child = self.parent == os.getppid()  # not so behind a launch prefix
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._handle)

    def poll(self) -> None:
        """Notice that the parent has gone."""
        if self.parent is None:
            return
        try:
            os.kill(self.parent, 0)
        except ProcessLookupError:
            self.made = True
        except PermissionError:
            pass
        self.made |= (self._is_child and self.parent != os.getppid()) or self._parent_state() == "Z"

    def parent_is_frozen(self) -> bool:
        """Say whether the parent is suspended, as by Ctrl-Z, so that Ctrl-C would not reach us."""
        return self._parent_state() == "T"

    def _parent_state(self) -> str:
        if self.parent is not None:
            with contextlib.suppress(OSError), open(f"/proc/{self.parent}/stat", "rb") as file:
                return file.read().rpartition(b")")[2][1:2].decode()
        return ""

    def _handle(self, *_: object) -> None:
        self.made = True
