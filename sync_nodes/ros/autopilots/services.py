"""What the autopilots with services share: calls that never block, and never fail in silence."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from sync_nodes.agent.flight.autopilot import Autopilot
from sync_nodes.ros.io.commands import Commands
from sync_nodes.ros.runtime.node import FleetNode


class Call(NamedTuple):
    """One request."""

    client: Any
    request: Any
    timeout: float  # s
    flag: str | None = None  # the response's field that says yes, if it has one


class ServiceAutopilot(Autopilot):
    """Makes calls one after another. The first that fails ends its sequence.

    Attributes:
        is_streaming: setpoints are passed on.
    """

    def __init__(self, node: FleetNode[Any], commands: Commands, setpoint_topic: str) -> None:
        self.is_ready = self.is_streaming = False
        self._node, self._commands = node, commands
        self._prefix = commands.topic.removesuffix(setpoint_topic)
        self._calls: deque[Call] = deque()
        self._future: Any = None
        self._deadline = 0.0
        self._then: Callable[[bool], None] = lambda has_worked: None

    def client(self, kind: Any, name: str) -> Any:
        """Return a client of a service beside the setpoints' topic."""
        return self._node.create_client(kind, self._prefix + name)

    def call(self, *calls: Call, then: Callable[[bool], None] = lambda has_worked: None) -> None:
        """Begin a sequence in place of any other. `then` is told whether all of it has worked."""
        self._calls, self._then, self._future, self.is_busy = deque(calls), then, None, True
        self._deadline = time.monotonic() + calls[0].timeout
        self.poll()

    def poll(self) -> None:
        while self._calls:
            client, request, _, flag = self._calls[0]
            if self._future is None and client.service_is_ready():
                self._future = client.call_async(request)
            if not (self._future and self._future.done()):
                if time.monotonic() > self._deadline:
                    self._end("has not answered" if self._future else "is not offered")
                return
            if flag and not getattr(self._future.result(), flag):
                self._end("has refused")
                return
            self._calls.popleft()
            self._future = None
            if self._calls:
                self._deadline = time.monotonic() + self._calls[0].timeout
            else:
                self._end(None)

    def fail(self, message: str) -> None:
        """Report something that went wrong. The first is kept, as it explains the rest."""
        self.failure = self.failure or message
        self._node.complain(message, message, error=True)

    def _stream_unless(self, is_landing: bool) -> None:
        """If the autopilot will not land, our own descent must."""
        self.is_streaming = not is_landing

    def _end(self, trouble: str | None) -> None:
        if trouble:
            name = self._calls[0].client.srv_name
            self.fail(f"the service {name} {trouble}; check the autopilot and its log")
        self._calls, self._future, self.is_busy = deque(), None, False
        self._then(trouble is None)
