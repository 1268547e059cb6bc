"""What all our processes share: exit codes, and how they are asked to stop."""

import codecs
import contextlib
import io
import math
import os
import signal
import sys
import time
import unicodedata
import warnings

FAILED, REFUSED = 1, 2  # exit codes; REFUSED means that the node never started
INTERRUPTED = 130
NO_ROS = "this needs rclpy: source a ROS 2 install, or use `pip install '.[ros]'` in a venv"
_PARENT = "SYNC_NODES_PARENT"
_DEBUG = "SYNC_NODES_DEBUG"
_SPELT_OUT = str.maketrans({"°": " deg", "²": "^2", "…": "...", "→": "->", "γ": "gamma", "μ": "mu"})
_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def speak_plainly() -> None:
    """Let any text be printed on any terminal, and keep NumPy's remarks from users."""
    codecs.register_error("sync_nodes.ascii", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="sync_nodes.ascii")
    if not os.environ.get(_DEBUG):
        warnings.simplefilter("ignore", RuntimeWarning)


def unforeseen(error: Exception) -> str:
    """Describe an error that is a defect of ours; or raise it, for someone who is debugging."""
    if os.environ.get(_DEBUG):
        raise error
    return f"unexpected {type(error).__name__}: {error}. Please report it; {_DEBUG}=1 shows where"


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize(
        "NFKC", error.object[error.start : error.end].translate(_SPELT_OUT)
    )
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tied_to_us() -> dict[str, str]:
    """Return the environment with which a node ends when this process does, however it dies."""
    return {_PARENT: str(os.getpid())}


class StopRequest:
    """Notes Ctrl-C and SIGTERM, so that a node can stop its robot before the context closes.

    For a process that was started `tied_to_us`, so is the end of the one that started it,
    `grace` seconds later.

    Attributes:
        parent_is_frozen: it is suspended, as by Ctrl-Z, so that Ctrl-C would not reach us.
    """

    def __init__(self, grace: float = 0.0) -> None:
        self.made = self.is_orphan = self.parent_is_frozen = False
        self._grace, self._deadline = grace, math.inf
        parent = os.environ.pop(_PARENT, "")
        self.parent = int(parent) if parent.isdigit() else None
        self._is_child = self.parent == os.getppid()  # not so behind a launch prefix
        for number in _SIGNALS:
            signal.signal(number, self._handle)

    def poll(self) -> None:
        """Notice that the parent has gone, or is frozen."""
        if self.parent is None:
            return
        try:
            os.kill(self.parent, 0)
        except ProcessLookupError:
            self.is_orphan = True
        except PermissionError:
            pass
        adopted, state = self._is_child and self.parent != os.getppid(), _state_of(self.parent)
        self.is_orphan |= adopted or state == "Z"
        self.parent_is_frozen = state == "T"
        if self.is_orphan:
            self._deadline = min(self._deadline, time.monotonic() + self._grace)
            self.made |= time.monotonic() >= self._deadline

    def close(self) -> None:
        """Ignore further requests; as Python ends, it would let one kill the process."""
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _handle(self, *_: object) -> None:
        self.made = True


def _state_of(process: int) -> str:
    """Return a process's state as Linux's letter, or nothing if that cannot be told."""
    with contextlib.suppress(OSError), open(f"/proc/{process}/stat", "rb") as file:
        return file.read().rpartition(b")")[2][1:2].decode()
    return ""
