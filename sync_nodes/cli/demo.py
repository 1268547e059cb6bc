"""The demo: simulated robots, and the paper's oscillators as live nodes beside a baseline."""

from __future__ import annotations

import importlib.util
import multiprocessing
import signal
import sys
from pathlib import Path

from sync_nodes import api, folders
from sync_nodes.analysis import files, text
from sync_nodes.deploy import plan, runner
from sync_nodes.errors import SyncNodesError
from sync_nodes.process import INTERRUPTED
from sync_nodes.scenario.scenario import load

_SECONDS = 30
_INTERNAL_GAINS = {"proportional_only": 0, "internal_model": 1}
_CAPTION = (
    "The paper's example, run as live nodes: four disturbed oscillators are to keep in step.\n"
    "Proportional coupling alone leaves an error, and the internal model removes it."
)
# The best gains that `make bench ONLY=robots` finds for this route without any frequency.
TOUR_BASELINE = {"controller": {"proportional": 0.5, "internal": 0.05}, "reference.weight": 4}


def run_demo(out: Path | None) -> int:
    """Run both live fleets at once, each in its own namespace, and the robots meanwhile."""
    runner.require_ros()
    out = folders.claim(
        out or folders.dated_folder("demo"),
        (*_INTERNAL_GAINS, *folders.RESULTS, "robots.png", "robots.gif"),
    )
    plans = []
    for name, gain in _INTERNAL_GAINS.items():
        scenario = load("goodwin_zero_sum", {"duration": _SECONDS, "controller.internal": gain})
        scenario.name = name
        plans.append(plan.plan_run(scenario, plan.Options(out=out / name, namespace=name)))
    print(
        f"simulating robots, and running the paper's example as live nodes for {_SECONDS} s",
        file=sys.stderr,
    )
    simulate = _cross_a_room if importlib.util.find_spec("irsim") else _tour_in_gusts
    # Leaving the pool ends its process, so Ctrl-C does not wait for the simulation.
    with multiprocessing.Pool(1, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as background:
        simulation = background.apply_async(simulate, (out,))
        failures, interrupted = runner.run(plans)
        if interrupted:
            return INTERRUPTED
        if failures:
            raise SyncNodesError(f"the demo failed: {'; '.join(failures)}")
        oscillators = [api.analyze(each.out) for each in plans]
        files.save_comparison(oscillators, out)
        robots = simulation.get()
    table = text.compare([each.summary for each in oscillators])
    print(robots, f"{_CAPTION}\n{table}", sep="\n\n")
    print(f"\nthe pictures are in {out}")
    return 0


def _cross_a_room(out: Path) -> str:
    """Simulate robots in IR-SIM and draw them. Return what to print."""
    from sync_nodes.analysis import paths

    result = api.simulate(load("cluttered_room", {"world.window": False}))
    paths.plot_paths(result).savefig(out / "robots.png", dpi=110)
    paths.animate(result, out / "robots.gif")
    return text.describe(result.summary)


def _tour_in_gusts(out: Path) -> str:
    """The same on our own physics, beside a PI controller, for an install without IR-SIM."""
    from sync_nodes.analysis import paths

    results = []
    for name, changes in (("PI, best gains", TOUR_BASELINE), ("observer law", {})):
        scenario = load("formation_tour", changes)
        scenario.name = name
        results.append(api.simulate(scenario))
    paths.plot_side_by_side(results).savefig(out / "robots.png", dpi=110)
    return text.compare([result.summary for result in results])
