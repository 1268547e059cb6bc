"""A process that hosts one node, or several of a kind, until they finish or it is told to stop."""

from __future__ import annotations

import argparse
import contextlib
import gc
import itertools
import time
from collections.abc import Iterator
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor, TimeoutObject
from rclpy.signals import SignalHandlerOptions

from sync_nodes.process import FAILED, StopRequest
from sync_nodes.ros.runtime.node import FleetNode
from sync_nodes.ros.runtime.overrun import WARNING, Overrun
from sync_nodes.ros.runtime.transport import see_every_topic, starting_ros, use_our_profile
from sync_nodes.settings.parameter_files import split_arguments
from sync_nodes.terminal import never_waiting
from sync_nodes.wire.cdr import NANOSECONDS

POLL_PERIOD = 0.25
_MOST_TURNS = 12  # in which many nodes do their slow work, so that it delays no tick
_EXECUTORS_SHARE = 0.25  # of the time that ticks take, however late they are: a stop must be heard


class FairExecutor(SingleThreadedExecutor):
    """Given a new timeout, rclpy's starts again at the first subscription, and starves the last."""

    def __init__(self, context: Any = None) -> None:
        super().__init__(context=context)
        self._patience = TimeoutObject(0.0)

    def spin_once(self, timeout_sec: float) -> None:
        self._patience.timeout = timeout_sec
        super().spin_once(self._patience)


def fastest_executor() -> Any:
    """Return the events executor where the distribution has it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return FairExecutor()
    return EventsExecutor()


def host(kind: type[FleetNode[Any]], arguments: list[str], stop: StopRequest) -> int:
    """Run nodes of one kind and return the process's exit code."""
    arguments, overrides = split_arguments(arguments)
    parser = argparse.ArgumentParser(
        kind.NAME, description=kind.__doc__, epilog="ROS arguments follow --ros-args."
    )
    parser.add_argument("--namespaces", nargs="+", default=[None], help="host one node in each")
    parser.add_argument("--simulated", action="store_true", help="no robot is at stake")
    own = arguments[: arguments.index("--ros-args")] if "--ros-args" in arguments else arguments
    options = parser.parse_args(own)
    use_our_profile(is_simulated=options.simulated)
    if kind.RECORDS:
        see_every_topic()
    with starting_ros():
        rclpy.init(
            args=[kind.NAME, *arguments[len(own) :]], signal_handler_options=SignalHandlerOptions.NO
        )

    nodes: list[FleetNode[Any]] = []
    try:
        with never_waiting(), _finishing(nodes):
            for namespace in options.namespaces:
                if not stop.made:
                    nodes.append(kind(overrides, namespace))
            if nodes:
                _spin(nodes, stop)
    finally:
        for node in nodes:
            node.close()
        rclpy.try_shutdown()
    return FAILED if any(node.failed for node in nodes) else 0


@contextlib.contextmanager
def _finishing(nodes: list[FleetNode[Any]]) -> Iterator[None]:
    """However the block ends, leave the world safe."""
    try:
        yield
    finally:
        for node in nodes:
            node.finish()


def _spin(nodes: list[FleetNode[Any]], stop: StopRequest) -> None:
    """Ticks run between turns of the executor: its timers cost three thread switches each."""
    executor, turns = fastest_executor(), min(len(nodes), _MOST_TURNS)
    is_over, overrun = False, Overrun()
    shares = itertools.cycle([nodes[k::turns] for k in range(turns)])

    def poll() -> None:
        nonlocal is_over
        stop.poll()
        for node in next(shares):
            node.poll()
        ended = [node.obeys_stop() if stop.made else node.may_exit() for node in nodes]
        is_over = all(ended)

    # On the steady clock, so that it runs while simulated time is absent or paused.
    nodes[0].create_timer(POLL_PERIOD / turns, poll, clock=Clock(clock_type=ClockType.STEADY_TIME))
    for node in nodes:
        node.stop_request = stop
        executor.add_node(node)
    gc.collect()
    gc.freeze()  # or a full collection, walking all that start-up built, would delay ticks
    while not is_over:
        began = time.monotonic()
        due = min([node.keep_time() for node in nodes])
        ended, spare = time.monotonic(), (due - time.time_ns()) / NANOSECONDS
        if spare < 0 and overrun.is_lasting(began, ended):
            nodes[0].complain("overrun", WARNING)
        # Without a timeout, the events executor of some builds spins and never calls back.
        end = ended + min(max(spare, _EXECUTORS_SHARE * (ended - began)), POLL_PERIOD)
        while (left := end - time.monotonic()) > 0 and not is_over:
            executor.spin_once(left)
    executor.shutdown()
