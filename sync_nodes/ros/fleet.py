"""A program's client of a running fleet."""

from __future__ import annotations

import atexit
import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sync_nodes.analysis.status import ROUND, as_data, no_agent_heard
from sync_nodes.commanding import motions, requests
from sync_nodes.commanding.outcome import CANCELLED, CommandError, Feedback, Outcome, Steps
from sync_nodes.deploy.plan import fleet_namespace
from sync_nodes.deploy.runner import require_ros
from sync_nodes.errors import SyncNodesError
from sync_nodes.scenario.route_file import read_route
from sync_nodes.settings.kinds import Number
from sync_nodes.wire.order import ROLL_CALL, Order

_BEAT = 0.1  # s between two heartbeats, and two steps of a command
_DISCOVERY = 20.0  # s for a fleet that is starting to be found


class Fleet:
    """Commands the fleet under a namespace. It sends the operator's heartbeat until it is closed.

    Each command waits until the agents confirm it, and returns an outcome. If it is refused or
    fails, it raises a `SyncNodesError`, whose `outcome.agents` says who and why. After a `timeout`
    in seconds, or Ctrl-C, the fleet stands. The timeout counts from when the fleet has been found.

    Args:
        progress: is given a `note`, and if they are known the `distance_left` and the `fraction`.
    """

    def __init__(
        self, namespace: str = "", progress: Callable[[Feedback], None] | None = None
    ) -> None:
        require_ros()
        from sync_nodes.ros.console_node import ConsoleNode

        self._node = ConsoleNode(fleet_namespace(namespace), commands=True)
        self._progress, self._is_found = progress or (lambda feedback: None), False
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._attend, daemon=True)
        self._thread.start()
        atexit.register(self.close)

    def __enter__(self) -> Fleet:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the heartbeat. The fleet stays as it is, unless it has `safety.operator_timeout`."""
        if not self._closing.is_set():
            self._closing.set()
            self._thread.join()
            self._node.close()
            atexit.unregister(self.close)

    def enable(self, timeout: float | None = None) -> Outcome:
        return self._run(requests.enable(self._node), timeout, requests.disable)

    def disable(self, timeout: float | None = None) -> Outcome:
        """Stop the fleet. A later `enable` then also acknowledges its faults."""
        if not self._closing.is_set():
            self._node.enable(False)  # a stop does not wait for discovery
        return self._run(requests.disable(self._node), timeout)

    def take_off(self, timeout: float | None = None) -> Outcome:
        """If it fails or is cancelled, the drones land."""
        return self._run(requests.take_off(self._node), timeout, requests.land)

    def land(self, timeout: float | None = None) -> Outcome:
        return self._run(requests.land(self._node), timeout)

    def clear(self, name: str, timeout: float | None = None) -> Outcome:
        """Tell the fleet that a faulty or silent machine has been taken away."""
        return self._run(requests.clear(self._node, name), timeout)

    def go_to(
        self, *position: Any, yaw: float | None = None, timeout: float | None = None
    ) -> Outcome:
        """Move the formation's centre to x, y and perhaps z; or joints to one position each."""
        yaw = None if yaw is None else Number(low=-1e6, high=1e6).parse(yaw, "yaw")
        point: Any = position[0] if len(position) == 1 and np.iterable(position[0]) else position
        return self._move(Order(0, (), [point], yaw), timeout)

    def follow(
        self, route: Sequence[Sequence[float]] | str | Path, timeout: float | None = None
    ) -> Outcome:
        """Pass some points, or those of a file, and stop on the last."""
        points = (
            read_route(Path(route).expanduser()) if isinstance(route, str | os.PathLike) else route
        )
        return self._move(Order(0, (), points), timeout)

    def reshape(
        self, shape: str, spacing: float | None = None, timeout: float | None = None
    ) -> Outcome:
        """Change to a named shape. One that has begun is completed, even if it is cancelled."""
        return self._run(motions.reshape(self._node, shape, spacing), timeout)

    def status(self) -> dict[str, Any]:
        """Return what `sync-nodes status --json` prints."""
        self._find(math.inf)
        with self._lock:
            return as_data(self._node.status.lines(time.monotonic()))

    def _move(
        self,
        order: Order,
        timeout: float | None,
        watch: Callable[[Feedback], bool] = lambda _: True,
    ) -> Outcome:
        return self._run(motions.move(self._node, order), timeout, motions.stand, watch)

    def _run(
        self,
        steps: Steps,
        timeout: float | None,
        undo: Callable[[requests.Link], Steps] | None = None,
        watch: Callable[[Feedback], bool] = lambda _: True,
    ) -> Outcome:
        """`watch` cancels the command by returning false. That, or any exception, runs `undo`."""
        seconds = math.inf if timeout is None else Number(above=0).parse(timeout, "the timeout")
        self._find(seconds)
        deadline, has_acted = time.monotonic() + seconds, False

        def goes_on(feedback: Feedback) -> bool:
            nonlocal has_acted
            has_acted |= feedback.has_acted
            self._progress(feedback)
            return watch(feedback) and time.monotonic() < deadline

        outcome = undone = None
        try:
            outcome = self._step(steps, goes_on)
        finally:
            if outcome is None and undo and has_acted and not self._closing.is_set():
                undone = self._step(undo(self._node), lambda _: True)
        if outcome is None:
            why = (
                f"it was not done in {seconds:g} s" if time.monotonic() >= deadline else "as asked"
            )
            outcome = Outcome(CANCELLED, why)
            if undone is not None:
                outcome = replace(undone, state=CANCELLED, message=f"{why}; {undone.message}")
        if not outcome:
            raise CommandError(outcome)
        return outcome

    def _step(self, steps: Steps, goes_on: Callable[[Feedback], bool]) -> Outcome | None:
        while not self._closing.is_set():
            try:
                with self._lock:
                    feedback = next(steps)
            except StopIteration as end:
                return end.value
            if not goes_on(feedback):
                return None
            time.sleep(_BEAT)
        raise SyncNodesError("this Fleet has been closed")

    def _find(self, timeout: float) -> None:
        """Wait until the run has begun, and every agent that the others name is heard."""
        start = changed = time.monotonic()
        node, count = self._node, 0
        while not self._is_found:
            if self._closing.is_set():
                raise SyncNodesError("this Fleet has been closed")
            with self._lock:
                node.order(ROLL_CALL)
                lines, is_whole = node.status.lines(now := time.monotonic()), node.status.is_whole
                is_ready = node.reaches_all() and all(line.state != "waiting" for line in lines)
            changed, count = now if len(lines) != count else changed, len(lines)
            is_late = now > start + _DISCOVERY
            if not lines and (is_late or now > start + max(timeout, 3 * ROUND)):
                raise no_agent_heard(now - start)
            settled = now > changed + (ROUND if is_whole else 3 * ROUND)
            self._is_found = bool(lines) and (is_late or (is_ready and settled))
            time.sleep(_BEAT)

    def _attend(self) -> None:
        while not self._closing.wait(_BEAT / 2):
            with self._lock:
                self._node.heartbeat()
                self._node.listen()
