"""Running a plan as child processes, without `ros2 launch`."""

from __future__ import annotations

import ctypes
import importlib.util
import os
import signal
import subprocess
import sys
import time

from sync_nodes.errors import SettingsError
from sync_nodes.ros.executables import NO_ROS, StopRequest
from sync_nodes.ros.outcome import Outcome
from sync_nodes.ros.plan import Plan, Process

_PATIENCE = {
    "monitor": 300.0
}  # seconds to obey a request to stop; the monitor has a bag to analyse
_USUAL_PATIENCE = 10.0
_PR_SET_PDEATHSIG = 1


def require_ros() -> None:
    """Refuse early where rclpy is absent."""
    if importlib.util.find_spec("rclpy") is None:
        raise SettingsError(NO_ROS)


def run(plan: Plan, lockstep: bool) -> tuple[list[str], bool]:
    """Run until all have exited. Return what failed, and whether the user interrupted."""
    stop, outcome = StopRequest(), Outcome(plan.processes, lockstep)
    children: dict[str, subprocess.Popen[bytes]] = {}
    deadlines: dict[str, float] = {}

    def ask_to_stop(labels: list[str]) -> None:
        for label in set(labels) - set(deadlines):
            deadlines[label] = time.monotonic() + _PATIENCE.get(label, _USUAL_PATIENCE)
            children[label].terminate()

    try:
        for process in plan.processes:
            children[process.label] = _start(process, plan.environment)
        while outcome.running:
            time.sleep(0.05)
            if stop.made:
                outcome.stopping = True
                ask_to_stop(list(outcome.running))
            for process in plan.processes:
                if process.label not in outcome.running:
                    continue
                if (code := children[process.label].poll()) is not None:
                    known = len(outcome.failures)
                    ask_to_stop(outcome.on_exit(process, code))
                    for failure in outcome.failures[known:]:
                        print(f"warning: {failure}", file=sys.stderr)
                elif time.monotonic() > deadlines.get(process.label, float("inf")):
                    children[process.label].kill()
    finally:
        for child in children.values():
            child.terminate()
    return outcome.failures, stop.made


def _start(process: Process, environment: dict[str, str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [
            sys.executable,
            "-m",
            "sync_nodes.ros.executables",
            process.executable,
            *process.arguments,
        ],
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL if process.executable == "monitor" else sys.stderr,
        start_new_session=True,  # Ctrl-C comes to us alone, and we pass it on
        preexec_fn=_die_with_parent if sys.platform == "linux" else None,
    )


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
