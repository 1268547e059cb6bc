"""Handing runs to an executor, or to processes of our own."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any

from sync_nodes.errors import SyncNodesError
from sync_nodes.scenario.scenario import Scenario
from sync_nodes.sweeps.run import Row, mishap, run_one

Job = tuple[int, Mapping[str, Any]]  # a run's number, and its changes
Rows = Generator[tuple[int, Row], None, None]

_MOST_QUEUED = 2000  # on an executor whose size is unknown


def on_executor(
    executor: Executor, scenario: Scenario, jobs: deque[Job], most: int = _MOST_QUEUED
) -> Rows:
    """Yield rows as they are finished. If the executor breaks, the rest stay first in `jobs`."""
    queued: dict[Future[Row], Job] = {}
    try:
        while jobs or queued:
            while jobs and len(queued) < most:
                future = executor.submit(run_one, scenario, jobs[0][1])
                queued[future] = jobs.popleft()
            for future in wait(queued, return_when=FIRST_COMPLETED).done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                yield queued.pop(future)[0], mishap(error) if error else future.result()
    finally:
        jobs.extendleft(reversed(queued.values()))
        for future in queued:
            future.cancel()


def on_all_cores(scenario: Scenario, jobs: deque[Job]) -> Rows:
    """Do the same on processes of our own. A run that kills its process is a row too."""
    cores = len(os.sched_getaffinity(0))
    while jobs:
        try:
            with _pool(min(cores, len(jobs))) as pool:
                yield from on_executor(pool, scenario, jobs, 2 * cores)
        except BrokenExecutor:  # any of the queued runs may be the cause, so each runs alone
            for job in [jobs.popleft() for _ in range(min(2 * cores, len(jobs)))]:
                try:
                    with _pool(1) as pool:
                        yield from on_executor(pool, scenario, deque([job]))
                except BrokenExecutor:
                    yield job[0], mishap(SyncNodesError("its process died"))


@contextmanager
def _pool(size: int) -> Iterator[Executor]:
    """Forking keeps the caller's plant classes, and needs no guard in the caller's script."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(size, multiprocessing.get_context("fork"), _serve_parent) as pool:
        try:
            yield pool
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            raise


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it."""

    def end_with_it() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_it, daemon=True).start()
