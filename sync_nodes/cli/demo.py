"""The demo: robots in wind, simulated, and the paper's oscillators, live. Each has a baseline."""

from __future__ import annotations

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sync_nodes import api, folders
from sync_nodes.analysis import text
from sync_nodes.analysis.result import Result
from sync_nodes.deploy import plan, runner
from sync_nodes.errors import SyncNodesError
from sync_nodes.process import INTERRUPTED
from sync_nodes.scenario.scenario import load

_SECONDS = 30
_INTERNAL_GAINS = {"proportional_only": 0, "internal_model": 1}
# The best gains that `make bench ONLY=robots` finds for this route without any frequency.
TOUR_BASELINE = {"controller": {"proportional": 0.5, "internal": 0.05}, "reference.weight": 4}


def run_demo(out: Path | None) -> int:
    """Run both live fleets at once, each in its own namespace, and the robots meanwhile."""
    runner.require_ros()
    out = folders.claim(
        out or folders.dated_folder("demo"), (*_INTERNAL_GAINS, "sync.png", "robots.png")
    )
    plans = []
    for name, gain in _INTERNAL_GAINS.items():
        scenario = load("goodwin_zero_sum", {"duration": _SECONDS, "controller.internal": gain})
        scenario.name = name
        plans.append(plan.plan_run(scenario, plan.Options(out=out / name, namespace=name)))
    print(
        f"running two fleets of Goodwin oscillators for {_SECONDS} s, and simulating robots",
        file=sys.stderr,
    )
    with ThreadPoolExecutor(1) as background:
        tours = [
            background.submit(_tour, *each)
            for each in (("PI, best gains", TOUR_BASELINE), ("observer law", {}))
        ]
        failures, interrupted = runner.run(plans)
        background.shutdown(cancel_futures=interrupted)
    if interrupted:
        return INTERRUPTED
    if failures:
        raise SyncNodesError(f"the demo failed: {'; '.join(failures)}")
    from sync_nodes.analysis.paths import plot_side_by_side

    robots = [tour.result() for tour in tours]
    oscillators = [api.analyze(each.out) for each in plans]
    plot_side_by_side(robots).savefig(out / "robots.png", dpi=110)
    api.plot(*oscillators).savefig(out / "sync.png", dpi=110)
    for results in (robots, oscillators):
        print(text.compare([result.summary for result in results]), end="\n\n")
    print(f"the plots are {out / 'robots.png'} and {out / 'sync.png'}")
    return 0


def _tour(name: str, changes: dict[str, object]) -> Result:
    scenario = load("formation_tour", changes)
    scenario.name = name
    return api.simulate(scenario)
