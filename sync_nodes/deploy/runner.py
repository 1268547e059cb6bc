"""Running plans as child processes, without `ros2 launch`."""

from __future__ import annotations

import importlib.util
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence

from sync_nodes.deploy.outcome import Outcome
from sync_nodes.deploy.plan import Plan, Process
from sync_nodes.errors import SettingsError
from sync_nodes.process import NO_ROS, StopRequest, tied_to_us
from sync_nodes.terminal import never_waiting, show, wipe_line


def require_ros() -> None:
    """Refuse early where rclpy is absent."""
    if importlib.util.find_spec("rclpy") is None:
        raise SettingsError(NO_ROS)


def run(plans: Sequence[Plan]) -> tuple[list[str], bool]:
    """Run until all have exited. Return what failed, and whether the user interrupted."""
    stop = StopRequest()
    families = [_Children(plan) for plan in plans]
    with never_waiting():
        while any(family.outcome.running for family in families):
            time.sleep(0.05)
            for family in families:
                family.tend(stop.made)
    return [failure for family in families for failure in family.outcome.failures], stop.made


class _Children:
    """One plan's processes."""

    def __init__(self, plan: Plan) -> None:
        self.outcome = Outcome(plan.processes, plan.lockstep)
        self._children = {
            each.label: (each, _start(each, plan.environment)) for each in plan.processes
        }
        self._deadlines: dict[str, float] = {}

    def tend(self, interrupted: bool) -> None:
        outcome = self.outcome
        if interrupted:
            outcome.stopping = True
            self._ask_to_stop(outcome.running)
        for label in list(outcome.running):
            process, child = self._children[label]
            if (code := child.poll()) is not None:
                known = len(outcome.failures)
                self._ask_to_stop(outcome.on_exit(process, code))
                for failure in outcome.failures[known:]:
                    wipe_line()
                    show(f"warning: {failure}\n")
            elif time.monotonic() > self._deadlines.get(label, math.inf):
                child.kill()

    def _ask_to_stop(self, labels: Iterable[str]) -> None:
        for label in set(labels) - set(self._deadlines):
            process, child = self._children[label]
            self._deadlines[label] = time.monotonic() + process.patience
            child.terminate()


def _start(process: Process, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [
            sys.executable,
            "-m",
            "sync_nodes.ros.executables",
            process.executable,
            *process.arguments,
        ],
        env=os.environ | environment | tied_to_us(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL if process.executable == "monitor" else sys.stderr,
        start_new_session=True,  # Ctrl-C comes to us alone, and we pass it on
    )
