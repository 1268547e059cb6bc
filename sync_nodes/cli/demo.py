"""Two live fleets side by side: proportional coupling alone, and with the internal model."""

from __future__ import annotations

import sys
from pathlib import Path

from sync_nodes import api, folders
from sync_nodes.analysis import text
from sync_nodes.deploy import plan, runner
from sync_nodes.errors import SyncNodesError
from sync_nodes.process import INTERRUPTED
from sync_nodes.scenario.scenario import load

_SECONDS = 30
_INTERNAL_GAINS = {"proportional_only": 0, "internal_model": 1}


def run_demo(out: Path | None) -> int:
    """Run both fleets at once, each in its own namespace, and draw them in one plot."""
    runner.require_ros()
    out = folders.claim(out or folders.dated_folder("demo"), (*_INTERNAL_GAINS, "sync.png"))
    plans = []
    for name, gain in _INTERNAL_GAINS.items():
        scenario = load("goodwin_zero_sum", {"duration": _SECONDS, "controller.internal": gain})
        scenario.name = name
        plans.append(plan.plan_run(scenario, plan.Options(out=out / name, namespace=name)))
    print(f"running two fleets of four Goodwin oscillators for {_SECONDS} s", file=sys.stderr)
    failures, interrupted = runner.run(plans)
    if interrupted:
        return INTERRUPTED
    if failures:
        raise SyncNodesError(f"the demo failed: {'; '.join(failures)}")
    results = [api.analyze(each.out) for each in plans]
    api.plot(*results).savefig(out / "sync.png", dpi=110)
    print(text.compare([result.summary for result in results]))
    print(f"the plot is {out / 'sync.png'}")
    return 0
